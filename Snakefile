# The whole study:     snakemake -j 16
# With other settings: snakemake -j 16 --config overrides="draws=50 seed=3 experiments=[outage,storm]"
# The study is in conf/. Rules of your own may follow below.

from tidebeam.workflow import include_rules

include_rules(workflow)

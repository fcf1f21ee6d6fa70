# The whole study:     snakemake -j 16
# With other settings: snakemake -j 16 --config overrides="draws=50 seed=3 experiments=[outage,storm]"

from pathlib import Path

from tidebeam.pipeline.launch import prepare_run

ROOT = Path(workflow.basedir)
RUN = prepare_run(ROOT / "conf", config, workflow)


include: "workflow/rules/common.smk"
include: "workflow/rules/site.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        RUN.outdated(),
        [OUTPUT / f"{name}.csv" for name in PLAN.experiments],
        [OUTPUT / "figures" / f"{name}.pdf" for name in PLAN.experiments],
        [OUTPUT / "figures" / f"{name}.png" for name in PLAN.experiments],
        [RUN.result(name) for name in PLAN.experiments],
        OUTPUT / "report.html",


onstart:
    RUN.start()


onsuccess:
    print(RUN.finish(), flush=True)


onerror:
    print(RUN.explain_failure(), flush=True)

# What tidebeam.workflow.include_rules adds to a Snakefile.

from pathlib import Path

from tidebeam.pipeline.launch import prepare_run

RUN = prepare_run(Path(workflow.basedir) / "conf", config, workflow)


include: "common.smk"
include: "site.smk"
include: "solve.smk"
include: "report.smk"


rule all:
    default_target: True
    input:
        RUN.outdated(),
        [RUN.result(name) for name in PLAN.experiments],
        [path.format(result=name) for name in PLAN.experiments for path in rules.summary.output],
        OUTPUT / "report.html",

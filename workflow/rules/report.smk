rule summary:
    """A result's tables, its overview figure, and each panel by itself."""
    input:
        OUTPUT / "{result}.nc",
    output:
        csv=OUTPUT / "{result}.csv",
        pdf=OUTPUT / "figures" / "{result}.pdf",
        png=OUTPUT / "figures" / "{result}.png",
        points=OUTPUT / "figures" / "{result}.csv",
        caption=OUTPUT / "figures" / "{result}.txt",
        table=OUTPUT / "figures" / "{result}.tex",
        # Not the folder itself, which Snakemake would empty of the user's own files too.
        panels=touch(OUTPUT / "figures" / "{result}" / ".written"),
    log:
        LOGS / "summary" / "{result}.log",
    conda:
        ENVIRONMENT
    resources:
        machine_cores=1,
    params:
        code=REPORT_CODE,
    shell:
        "job summary {input:q} {output.csv:q} {output.pdf:q} {output.png:q} 2> {log:q}"


rule report:
    """The report covers every result in the output folder, so a partial run gives a partial report."""
    input:
        results=[RUN.result(name) for name in REPORTED],
        figures=[OUTPUT / "figures" / f"{name}.png" for name in REPORTED],
        captions=[OUTPUT / "figures" / f"{name}.txt" for name in REPORTED],
    output:
        OUTPUT / "report.html",
    log:
        LOGS / "report.log",
    conda:
        ENVIRONMENT
    resources:
        machine_cores=1,
    params:
        code=REPORT_CODE,
    shell:
        "job report {output:q} {input.results:q} 2> {log:q}"

rule site:
    """Cut the ship and buoy files to the station's area. The key is a hash of their contents and of the settings."""
    output:
        WORK / "sites" / "{key}.nc",
    log:
        LOGS / "site" / "{key}.log",
    conda:
        ENVIRONMENT
    resources:
        machine_cores=1,
    shell:
        "job site {output:q} 2> {log:q}"


rule ships:
    """Stop before any solve if a grid point needs more ships than the files have."""
    input:
        ancient(extract_of),
    output:
        touch(WORK / "shards" / "{experiment}" / "{key}" / "enough_ships"),
    log:
        LOGS / "ships" / "{experiment}" / "{key}.log",
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "job ships {wildcards.experiment:q} {input:q} 2> {log:q}"

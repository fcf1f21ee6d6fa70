rule shard:
    """Solve a range of draws. The key is a hash of all that decides their numbers."""
    input:
        ancient(checked_site_of),
    output:
        WORK / "shards" / "{experiment}" / "{key}" / "{start}-{stop}.npz",
    log:
        LOGS / "shard" / "{experiment}" / "{key}" / "{start}-{stop}.log",
    # Longest first, so that no core idles at the end.
    priority: lambda wildcards: math.ceil(shard_seconds(wildcards))
    retries: 2
    conda:
        ENVIRONMENT
    threads: lambda wildcards: min(max(CORES // 4, 1), 4, shard_draws(wildcards))
    resources:
        machine_cores=machine_cores,
        runtime=shard_minutes,
    shell:
        "job shard {output:q} {threads} 2> {log:q}"


rule merge:
    input:
        shards_of,
        ancient(extract_of),
    output:
        WORK / "merged" / "{experiment}" / "{key}.nc",
    log:
        LOGS / "merge" / "{experiment}" / "{key}.log",
    # At once, so that an interrupted study has whole experiments to show.
    priority: 10**9
    conda:
        ENVIRONMENT
    resources:
        machine_cores=1,
    shell:
        "job merge {wildcards.experiment:q} {output:q} 2> {log:q}"


rule publish:
    """Snakemake deletes a rule's output before it starts, so the result is left to a step that needs no disk space."""
    input:
        lambda wildcards: RUN.merged(wildcards.experiment),
    output:
        OUTPUT / "{experiment}.nc",
    log:
        LOGS / "publish" / "{experiment}.log",
    priority: 10**9
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "ln -- {input:q} {output:q} || cp -- {input:q} {output:q} 2> {log:q}"

"""Internal: all that knows Snakemake or processes."""

# Snakemake finds this through the link `profiles` beside the Snakefile, and applies it to every run.

# One experiment's error does not stop the others.
keep-going: true
# After a kill, the same command continues. The workflow holds a lock of its own, which ends with the process.
rerun-incomplete: true
nolock: true
# Jobs differ only in length, so solving an integer program to choose among them gains nothing.
scheduler: greedy

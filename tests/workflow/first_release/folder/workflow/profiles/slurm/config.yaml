# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
# Without this, no job gets more threads than the login node has cores.
cores: 10000
local-cores: 2
latency-wait: 60
retries: 2
show-failed-logs: true

# sacct needs the accounting daemon, and does not notice a job that was cancelled with scancel.
slurm-status-command: squeue
# A script keeps one shell from reading the paths in a job's command.
slurm-pass-command-as-script: true

default-resources:
  mem_mb: 2000 * attempt
  runtime: 30 * attempt
  # slurm_account: my_account
  # slurm_partition: my_partition

set-threads:
  shard: 4

# Memory in MB and run time in minutes. A shard's run time follows from its size: see rules/common.smk.
set-resources:
  site:
    mem_mb: 3000 * attempt
    runtime: 60 * attempt
  shard:
    mem_mb: 1000 * (threads + 1) * attempt
  merge:
    mem_mb: 2000 * attempt
    runtime: 60 * attempt
  summary:
    mem_mb: (2000 + 10 * input.size_mb) * attempt
    runtime: 60 * attempt
  report:
    mem_mb: (2000 + 10 * input.size_mb) * attempt
    runtime: 60 * attempt

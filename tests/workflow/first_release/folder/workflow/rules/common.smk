# Names and functions that the rules share.

import math
import re

from joblib import cpu_count

from tidebeam.experiment.fingerprint import code_digest

PLAN = RUN.plan
OUTPUT = PLAN.output
WORK = PLAN.work
LOGS = WORK / "logs"
# Names the software that a rule needs. Jobs run under Snakemake's own Python, whose libraries the plan has hashed.
ENVIRONMENT = str(ROOT / "environment.yml")
REPORTED = RUN.reported()
REPORT_CODE = code_digest("report")

shell.prefix("{RUN.shell_prefix}")

# Jobs on this machine share its cores, however high -j is. Being local in scope, the limit does not bind a cluster.
CORES = cpu_count()
workflow.register_resource("machine_cores", CORES)


resource_scopes:
    machine_cores="local",


wildcard_constraints:
    experiment="|".join(map(re.escape, PLAN.experiments)),
    result="|".join(map(re.escape, REPORTED)),
    key="[0-9a-f]+",
    start=r"\d+",
    stop=r"\d+",


def machine_cores(wildcards, threads):
    return min(threads, CORES)


def shards_of(wildcards):
    name = wildcards.experiment
    return [path for key in PLAN.experiments[name].parts for path in PLAN.shard_paths(name, key)]


def extract_of(wildcards):
    return PLAN.site_path(wildcards.experiment) or []


def checked_site_of(wildcards):
    if extract := PLAN.site_path(wildcards.experiment):
        return [extract, WORK / "shards" / wildcards.experiment / wildcards.key / "enough_ships"]
    return []


def shard_draws(wildcards):
    return int(wildcards.stop) - int(wildcards.start)


def shard_seconds(wildcards):
    """The plan's rough estimate, on one core."""
    return PLAN.experiments[wildcards.experiment].parts[wildcards.key].seconds_per_draw * shard_draws(wildcards)


def shard_minutes(wildcards, threads, attempt):
    """Five times the estimate and room to compile the engine, doubled at each retry."""
    workers = min(threads, shard_draws(wildcards))
    return math.ceil(15 + 5 * shard_seconds(wildcards) / workers / 60) * 2 ** (attempt - 1)

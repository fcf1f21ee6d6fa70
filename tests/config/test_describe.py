import re

import yaml

from tidebeam.config.compose import load_study
from tidebeam.config.describe import as_yaml, listing


def test_the_listing_has_the_users_files_beside_ours(conf):
    (conf / "design/nulling.yaml").write_text("label: Nulling\nsolver: {_target_: mine.nulling}\n")
    (conf / "scenario/calm.yaml").write_text("# No waves. None at all.\nheave_m: 0\n")
    lines = {re.sub(" +", " ", line.strip()) for line in listing(conf).splitlines()}
    assert {"nulling Nulling", "calm No waves", "robust Robust, ball"} <= lines
    assert "outage Outage of robust and non-robust designs (rate × tidal_factor)" in lines


def test_the_yaml_has_shared_keys_at_the_top_and_the_rest_under_each_experiment(conf):
    words = [
        "draws=7",
        "experiment.outage.seed=3",
        "scenario.heave_m=1,2",
        "designs=robust",
        "design.robust.slow=no,yes",
    ]
    shown = yaml.safe_load(as_yaml(load_study(conf, [*words, "+design.robust.solver.x=0.5,1"])))
    outage, antennas = (shown["experiment"][name] for name in shown["experiments"])
    assert (shown["draws"], outage["seed"], antennas["seed"]) == (7, 3, 0) and "seed" not in shown
    assert outage["axes"]["heave_m"]["values"] == [1, 2] and "heave_m" not in shown["scenario"]
    assert outage["scenario"]["shore"] == {"antennas": 8} and "shore" not in antennas["scenario"]
    assert shown["design"]["robust_slow_True_x_0.5"]["solver"]["x"] == 0.5

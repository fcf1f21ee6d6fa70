"""Shards, however they were cut, merge into the same file."""

import json

import numpy as np
import pytest
import xarray as xr
from harness import SMALL, assert_same_numbers, jobs_for, missing_shards, plan_study, run_here

from tidebeam.experiment.rebuild import rebuild_problem
from tidebeam.pipeline import merge


@pytest.mark.parametrize(("size", "order", "workers"), [(1, reversed, 1), (4, list, 1), (6, list, 2)])
def test_shard_size_order_and_workers_change_no_bit(size, order, workers, unbroken, tmp_path):
    result = run_here(tmp_path, *SMALL, "draws=6", f"run.shard_draws={size}", order=order, workers=workers)
    assert_same_numbers(result, unbroken)


def test_order_changes_no_bit_in_the_baselines(tmp_path):
    study = (
        "experiments=comparison",
        "designs=[wcpo,robust_arc]",
        "experiment.comparison.axes.rate.values=[0.1]",
        "scenario.off_shore.users=2",
        "draws=2",
    )
    whole = run_here(tmp_path / "whole", *study, "run.shard_draws=3")
    assert whole.total_power.notnull().any(["rate", "draw"]).all()
    assert_same_numbers(run_here(tmp_path / "backwards", *study, "run.shard_draws=1", order=reversed), whole)


def test_block_size_changes_no_bit(unbroken, tmp_path, monkeypatch):
    monkeypatch.setattr(merge, "BLOCK_BYTES", 3000)
    assert_same_numbers(run_here(tmp_path, *SMALL, "draws=6", "run.shard_draws=2"), unbroken)


def test_draws_can_be_raised_and_lowered(unbroken, tmp_path):
    run_here(tmp_path, *SMALL, "draws=4")
    assert [p.name for p in missing_shards(plan_study(tmp_path, *SMALL, "draws=6", "run.shard_draws=1"))] == [
        "4-5.npz",
        "5-6.npz",
    ]
    assert_same_numbers(run_here(tmp_path, *SMALL, "draws=6"), unbroken)
    assert missing_shards(plan_study(tmp_path, *SMALL, "draws=3")) == []
    assert_same_numbers(run_here(tmp_path, *SMALL, "draws=3"), unbroken.isel(draw=slice(3)))


def test_overlapping_shards_give_each_draw_once(unbroken, tmp_path):
    run_here(tmp_path / "a", *SMALL, "draws=4")
    run_here(tmp_path / "b", *SMALL, "draws=6", "run.shard_draws=3")
    (first,), (late,) = (tmp_path / "a").rglob("0-4.npz"), (tmp_path / "b").rglob("3-6.npz")
    late.rename(first.with_name(late.name))
    assert missing_shards(plan_study(tmp_path / "a", *SMALL, "draws=6")) == []
    assert_same_numbers(run_here(tmp_path / "a", *SMALL, "draws=6"), unbroken)


def flip(place):
    return lambda content: content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[:-1], flip(1000), flip(80)],
    ids=["empty", "cut short", "a bit of the data", "a bit of the header"],
)
def test_a_damaged_shard_is_planned_again_and_left_alone(damage, unbroken, tmp_path):
    study = (*SMALL, "draws=2", "run.shard_draws=2")
    run_here(tmp_path, *study)
    (shard,) = tmp_path.rglob("0-2.npz")
    shard.write_bytes(damaged := damage(shard.read_bytes()))
    assert [path.name for path in missing_shards(plan_study(tmp_path, *study))] == [shard.name]
    assert shard.read_bytes() == damaged
    assert_same_numbers(run_here(tmp_path, *study), unbroken.isel(draw=slice(2)))
    assert missing_shards(plan_study(tmp_path, *study)) == []


def test_the_merge_recomputes_a_shard_that_was_damaged_since_the_plan(unbroken, tmp_path):
    run_here(tmp_path, *SMALL, "draws=6")
    plan = plan_study(tmp_path, *SMALL, "draws=6", "experiment.outage.designs=[non_robust]")
    (shard,) = tmp_path.rglob("*.npz")
    shard.write_bytes(flip(1000)(shard.read_bytes()))
    jobs_for(plan).merge("outage", str(tmp_path / "healed.nc"))
    assert_same_numbers(tmp_path / "healed.nc", unbroken.sel(design=["non_robust"]))


def test_a_slow_design_is_not_run_past_its_cap_until_that_is_raised(unbroken, tmp_path):
    study = (*SMALL, "draws=6", "design.robust.slow=true")
    result = run_here(tmp_path, *study, "slow_draws=2")
    beyond = result.sel(design="robust", draw=slice(2, None))
    assert (beyond.status == 4).all() and beyond.total_power.isnull().all()
    assert result.attrs["not_run_count"] == 8
    assert [p.name for p in missing_shards(plan_study(tmp_path, *study))] == ["2-6.npz"]
    assert_same_numbers(run_here(tmp_path, *study), unbroken)


def test_the_file_describes_itself(unbroken):
    assert unbroken.total_power.dims == ("design", "rate", "tidal_factor", "draw")
    assert unbroken.near_shore_outage.dims == (*unbroken.total_power.dims, "near_shore_user")
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in unbroken.variables.values())
    assert unbroken.status.dtype == np.int8
    assert unbroken.status.flag_meanings == "optimal feasible infeasible failed not_run"
    for value, meaning in zip(unbroken.status.flag_values, unbroken.status.flag_meanings.split(), strict=True):
        assert unbroken.attrs[f"{meaning}_count"] == (unbroken.status == value).sum()
    xr.testing.assert_equal(unbroken.total_power, unbroken.shore_power + unbroken.satellite_power)
    assert json.loads(unbroken.attrs["config"])["draws"] == 6
    assert json.loads(unbroken.attrs["versions"])["numpy"] == np.__version__
    assert "reconstruction" in unbroken.design_label.sel(design="non_robust").item()


def test_stored_beams_are_padded_and_meet_the_rate_on_the_stored_channels(tmp_path):
    axes = ("experiment.off_shore_users.axes.users.values=[2,3]", "experiment.off_shore_users.axes.rate.values=[0.2]")
    result = run_here(
        tmp_path, "experiments=off_shore_users", *axes, "designs=non_robust", "draws=2", "store_beams=true"
    )
    point = result.sel(design="non_robust", rate=0.2, users=2, draw=1)
    assert point.satellite_beams[2].isnull().all() and point.off_shore_outage[2].isnull()
    beams, channels = (point[name].values[:2] @ [1, 1j] for name in ("satellite_beams", "off_shore_channels"))
    assert np.sum(abs(beams) ** 2) == pytest.approx(point.satellite_power.item(), rel=1e-12, abs=0)
    received = abs(channels @ beams.T) ** 2
    noise = rebuild_problem(point, design="non_robust", draw=1).off_shore.noise
    rates = np.log2(1 + received.diagonal() / (received.sum(axis=1) - received.diagonal() + noise))
    assert rates == pytest.approx(0.2, rel=1e-3)


def test_an_empty_tier_and_an_axis_of_words(tmp_path):
    axis = "experiment.outage.axes.radius={keys: [scenario.radius], values: [first_order, enclosing]}"
    result = run_here(tmp_path, *SMALL, axis, "draws=1", "scenario.near_shore.users=0", "store_beams=true")
    assert list(result.radius.values) == ["first_order", "enclosing"]
    assert result.sizes["near_shore_user"] == 0
    assert (result.shore_power == 0).all() and (result.satellite_power > 0).all()


def test_an_axis_keeps_a_name_that_a_later_variable_has(tmp_path):
    axis = "experiment.outage.axes.quantile={keys: [scenario.heave_m], values: [0, 1]}"
    result = run_here(tmp_path, *SMALL, axis, "draws=1")
    assert result.total_power.sizes["quantile"] == 2 and "achieved_rate" not in result

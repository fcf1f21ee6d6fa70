"""The reverse questions, asked through an experiment's file."""

import numpy as np
import pytest
from own_study import words

from tidebeam import admit, max_rate
from tidebeam.analysis import rebuild_problem

FEW = "scenario: {near_shore: {users: 3}, off_shore: {users: 2}}\ndraws: 2\n"


def test_max_rate_is_stored_and_outage_is_counted_at_that_rate(study):
    axis = "axes: {limit: {keys: [shore.power_limit_dbm], values: [-60, -45]}}"
    study.write("conf/experiment/small.yaml", f"goal: max_rate\n{FEW}{axis}")
    result = study.run("designs=robust_arc,non_robust,time_sharing,zero_forcing")
    assert (result.max_rate > 0).all() and (result.max_rate.diff("limit") > 0).all()
    assert (result.max_rate.sel(design="zero_forcing") <= result.max_rate.sel(design="non_robust")).all()
    where = {"design": "robust_arc", "limit": -45, "draw": 1}
    assert max_rate(rebuild_problem(result, **where))[0] == result.max_rate.sel(where)
    robust, naive = result.sel(design=["robust_arc", "time_sharing"]), result.sel(design="non_robust")
    assert (robust.outage_probability == 0).all() and (naive.outage_probability > 0.5).all()
    np.testing.assert_allclose(robust.achieved_rate.sel(quantile=0), robust.max_rate, rtol=0.02)


def test_admit_stores_who_is_served_and_counts_outage_over_them(study):
    axis = "axes: {rate: {keys: [near_shore.rate, off_shore.rate], values: [0.1, 3, 30]}}"
    study.write("conf/experiment/small.yaml", f"goal: admit\n{FEW}{axis}")
    result = study.run(
        "designs=robust_arc,time_sharing,zero_forcing",
        "scenario.shore.power_limit_dbm=-45",
        "scenario.satellite.power_limit_dbm=-30",
    )
    near, off = result.near_shore_admitted, result.off_shore_admitted
    np.testing.assert_allclose(result.served_share, (near.sum("near_shore_user") + off.sum("off_shore_user")) / 5)
    assert (result.served_share.sel(rate=0.1) == 1).all() and (result.served_share.sel(rate=30) == 0).all()
    assert (result.near_shore_outage.notnull() == (near == 1)).all()
    some = result.sel(design=["robust_arc", "time_sharing"], rate=3)
    assert ((some.served_share > 0) & (some.served_share < 1)).any()
    assert (some.outage_probability == 0).all() and (some.achieved_rate >= 3 * (1 - 1e-9)).all()
    assert result.achieved_rate.sel(rate=30).isnull().all() and result.outage_probability.sel(rate=30).isnull().all()
    where = {"design": "robust_arc", "rate": 3, "draw": 0}
    assert admit(rebuild_problem(result, **where))[0].tolist() == [*near.sel(where).values, *off.sel(where).values]


@pytest.mark.parametrize(("goal", "variable"), [("admit", "served_share"), ("max_rate", "max_rate")])
def test_a_failed_search_stores_no_answer(goal, variable, study):
    study.write("conf/experiment/small.yaml", f"goal: {goal}\n{FEW}axes: {{heave: {{keys: [heave_m], values: [0]}}}}")
    study.add_design("mine", "def beams(problem): raise OSError('no licence')")
    result = study.run("designs=mine")
    assert words(result.status) == {"failed"} and result[variable].isnull().all() and "no licence" in result.error

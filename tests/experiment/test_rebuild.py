import itertools

import numpy as np
import pytest
from harness import run_here

from tidebeam import solve
from tidebeam.errors import InputError
from tidebeam.experiment.rebuild import rebuild_problem


def assert_solving_again_gives_the_stored_power(result):
    axes = result.attrs["axes"].split()
    assert result.objective.notnull().any()
    for design, draw, *values in itertools.product(*(result[name].values for name in ("design", "draw", *axes))):
        where = {"design": design, "draw": draw, **dict(zip(axes, values, strict=True))}
        solution = solve(rebuild_problem(result, **where))
        np.testing.assert_equal(solution.objective, result.objective.sel(where).item())


def test_every_stored_solve_can_be_rebuilt(unbroken):
    assert_solving_again_gives_the_stored_power(unbroken)


def test_a_site_solve_is_rebuilt_from_the_result_alone(tmp_path):
    result = run_here(tmp_path, "scenario=site", "draws=2")
    assert result.wave_height.dims == ("rate", "draw") and result.wave_height.notnull().all()
    assert all({"units", "long_name"} <= {*v.attrs, *v.encoding} for v in result.variables.values())
    assert_solving_again_gives_the_stored_power(result)


def test_values_may_be_rounded_selected_or_implied(unbroken):
    exact = rebuild_problem(unbroken, design="robust", draw=2, rate=0.2, tidal_factor=0.01)
    point = unbroken.sel(design="robust", draw=2, rate=0.2)
    for problem in (
        rebuild_problem(unbroken, design="robust", draw=2, rate=0.3 - 0.1),
        rebuild_problem(point, design=point.design, draw=point.draw),
    ):
        np.testing.assert_array_equal(problem.near_shore.rate, exact.near_shore.rate)
        np.testing.assert_array_equal(problem.off_shore.channels.radius, exact.off_shore.channels.radius)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"design": "wcpo"}, "design must be one of robust, non_robust"),
        ({"draw": 6}, "draw must be from 0 to 5"),
        ({"draw": -1}, "draw must be from 0 to 5"),
        ({"draw": 1.5}, "whole number"),
        ({"rate": 0.15}, "rate must be one of 0.1, 0.2"),
        ({"rate": [0.1, 0.2]}, "rate must be one of"),
        ({"users": 4}, "users: no such axis"),
    ],
)
def test_a_point_that_is_not_stored_is_named(unbroken, change, message):
    with pytest.raises(InputError, match=message):
        rebuild_problem(unbroken, **{"design": "robust", "draw": 0, "rate": 0.1} | change)


def test_a_missing_axis_or_config_is_named(unbroken):
    with pytest.raises(InputError, match="rate"):
        rebuild_problem(unbroken, design="robust", draw=0)
    with pytest.raises(InputError, match="no config attribute"):
        rebuild_problem(unbroken.total_power, design="robust", draw=0, rate=0.1)

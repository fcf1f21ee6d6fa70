"""Channels from a user's file or function, through to the result and back to the problem."""

import numpy as np
import pytest
from harness import assert_same_numbers
from own_study import words

from tidebeam import solve
from tidebeam.analysis import rebuild_problem
from tidebeam.errors import InputError

FILE = ("channels=file", "channels.path=h.npz")
NOISE_W = 1e-14
MODEL = """
    def channels(scenario, rng, error):
        h = 1e-5 * rng.standard_normal((scenario.near_shore.users, scenario.shore.antennas, 2)) @ [1, 1j]
        return {"near_shore": h, "near_shore_radius": error * 1e-5}
"""


def arrays(draws=3, seed=0):
    rng = np.random.default_rng(seed)
    shapes = {"near_shore": (2, 3), "off_shore": (3, 5), "leakage": (2, 5)}
    channels = {name: 1e-5 * rng.standard_normal((draws, *shape, 2)) @ [1, 1j] for name, shape in shapes.items()}
    return channels | {f"{name}_radius": 1e-6 * rng.random((draws, shapes[name][0])) for name in list(shapes)[:2]}


def add_model(study, code=MODEL):
    study.write("model.py", code)
    study.write("conf/channels/mine.yaml", "_target_: model.channels\nerror: 0.1")


def test_a_file_decides_the_sizes_and_is_rebuilt_without_it(study):
    given = arrays(draws=5)
    np.savez("h.npz", **given)
    result = study.run(*FILE, "designs=robust,non_robust,zero_forcing", "store_beams=true")
    (study.path / "h.npz").unlink()
    assert [result.sizes[name] for name in ("draw", "near_shore_user", "off_shore_user")] == [3, 2, 3]
    assert (result.outage_probability.sel(design="robust") == 0).all()
    assert (result.outage_probability.sel(design="non_robust") > 0.5).all()
    point = result.sel(design="robust", rate=0.2, draw=2)
    for dataset in (result, point):
        problem = rebuild_problem(dataset, design="robust", rate=0.2, draw=2)
        np.testing.assert_array_equal(problem.near_shore.channels.center, given["near_shore"][2])
        np.testing.assert_array_equal(problem.off_shore.channels.radius, given["off_shore_radius"][2])
        np.testing.assert_array_equal(problem.leakage, given["leakage"][2])
    assert solve(problem).objective == point.objective
    with pytest.raises(InputError, match="draw=1; pass the whole result"):
        rebuild_problem(point, design="robust", draw=1)


def test_a_channel_is_a_row_that_is_not_conjugated(study):
    h = 1e-5 * np.array([1, 1j, -1 + 1j])
    np.savez("h.npz", near_shore=h[None, None], near_shore_radius=[[1e-6]])
    point = study.run(*FILE, "draws=1", "store_beams=true").sel(design="robust", rate=0.1, draw=0)
    beam = point.shore_beams.values[0] @ [1, 1j]
    assert abs(h @ beam) == pytest.approx(np.linalg.norm(h) * np.linalg.norm(beam), rel=1e-6, abs=0)
    assert point.total_power == pytest.approx((2**0.1 - 1) * NOISE_W / (2e-5 - 1e-6) ** 2, rel=1e-4, abs=0)
    assert solve(rebuild_problem(point, design="robust", draw=0)).objective == point.objective


def test_a_file_is_keyed_by_its_contents_and_not_its_name(study):
    np.savez("h.npz", **arrays())
    study.run(*FILE)
    (study.path / "h.npz").rename("renamed.npz")
    assert study.to_solve("channels=file", "channels.path=renamed.npz") == set()
    np.savez("h.npz", **arrays(seed=1))
    assert study.to_solve(*FILE) == {"robust"}


def test_too_few_draws_or_too_many_users_stop_the_plan(study):
    np.savez("h.npz", **arrays(draws=2))
    with pytest.raises(InputError, match=r"h\.npz holds 2 draws, but small needs 3; set draws=2"):
        study.plan(*FILE)
    np.savez("h.npz", near_shore=np.ones((3, 200, 2)), near_shore_radius=0)
    with pytest.raises(InputError, match=r"h\.npz: the channels give scenario.near_shore.users=200"):
        study.plan(*FILE)


def test_a_function_is_swept_and_rebuilt_without_its_code(study):
    add_model(study)
    swept = ("channels=mine", "scenario.shore.antennas=3,5", "designs=robust,non_robust")
    result = study.run(*swept)
    assert_same_numbers(study.run(*swept, "run.shard_draws=1", "output=cut"), result)
    assert words(result.status) == {"optimal"} and result.sizes["off_shore_user"] == 0
    assert len(np.unique(result.total_power)) == result.total_power.size
    study.write("model.py", MODEL + "    # edited")
    assert study.to_solve(*swept) == {"robust", "non_robust"}
    (study.path / "model.py").unlink()
    for where in ({"design": "robust", "shore_antennas": 3}, {"design": "non_robust", "shore_antennas": 5}):
        problem = rebuild_problem(result, rate=0.2, draw=1, **where)
        assert problem.near_shore.channels.shape == (4, where["shore_antennas"])
        assert solve(problem).objective == result.objective.sel(rate=0.2, draw=1, **where)


def test_the_shipped_example_has_the_mean_gain_that_it_is_given(study):
    result = study.run("channels=rayleigh", "channels.gain_db=-80", "draws=20", "designs=non_robust")
    assert (result.given_near_shore**2).sum("part").mean() == pytest.approx(1e-8, rel=0.15, abs=0)


@pytest.mark.parametrize(
    ("old", "new", "override", "message"),
    [
        ("", "", "scenario.heave_m=0,2", "the axis heave.* has no effect.*scenario.heave_m"),
        ("scenario.shore.antennas", "4", "scenario.shore.antennas=4,6", "the axis shore_antennas has no effect"),
        ("error * 1e-5", "1 / 0", "seed=0", r"(?s)raised ZeroDivisionError.*model.py\", line 4"),
        ("error * 1e-5", "-1", "seed=0", "near_shore_radius must be finite and not negative"),
        ("error * 1e-5", "[1, 2]", "seed=0", r"near_shore_radius \[K1\]"),
        ("return {", "return h, {", "seed=0", "must return a dict"),
        ("rng.standard", "__import__('numpy').random.default_rng().standard", "seed=0", "other channels the second"),
    ],
)
def test_a_mistake_in_a_function_stops_the_plan(old, new, override, message, study):
    add_model(study, MODEL.replace(old, new))
    with pytest.raises(InputError, match=message) as raised:
        study.plan("channels=mine", override)
    assert "channels mine (conf/channels/mine.yaml)" in str(raised.value)


def test_sizes_that_change_from_draw_to_draw_stop_the_job(study):
    add_model(study, MODEL.replace("scenario.near_shore.users", "rng.integers(1, 8)"))
    with pytest.raises(InputError, match=r"on draw \d, model.channels in .* where scenario.near_shore.users is"):
        study.run("channels=mine")

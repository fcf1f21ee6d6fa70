from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tidebeam import Solution, Status
from tidebeam.channel import streams
from tidebeam.channel.links import build_links
from tidebeam.config.schema import OutageSettings, Scenario
from tidebeam.experiment import outage
from tidebeam.experiment.channels import draw_links
from tidebeam.experiment.outage import TrueChannels, channels_in_ball, sample_outage
from tidebeam.results.variables import QUANTILES

MANY = OutageSettings(samples=20_000)
LONE_SHIP = {
    "near_shore.users": 1,
    "off_shore.users": 0,
    "near_shore.min_range_km": 30,
    "near_shore.max_range_km": 30,
    "near_shore.tidal_factor": 0,
}
GAMMA = 2**0.1 - 1


def beams(shore, satellite):
    return Solution(status=Status.FEASIBLE, shore_beams=shore, satellite_beams=satellite)


def matched(links, headroom):
    """A matched beam per user, with `headroom` times the power it would need alone."""
    channels = (links.near_shore.estimate, links.off_shore.estimate)
    scale = np.sqrt(headroom * GAMMA * links.near_shore_need.noise_w)
    return beams(*(scale * h.conj() / (np.abs(h) ** 2).sum(axis=1, keepdims=True) for h in channels))


def shares(result):
    return np.array([result.any_user, *result.near_shore, *result.off_shore])


def test_agrees_with_the_rate_formula_on_other_samples():
    scenario = Scenario().with_values({"near_shore.tidal_factor": 0.06, "off_shore.tidal_factor": 0.04, "heave_m": 2})
    links, rng, count = draw_links(scenario, 0, 1), np.random.default_rng(0), MANY.samples

    def balanced(channels, noise):
        """Matched beams, whose powers give each user an SINR 10% above its target on the estimate."""
        gain = np.abs(channels @ channels.conj().T) ** 2
        own = np.diag(np.diag(gain))
        return np.sqrt(np.linalg.solve(own / (1.1 * GAMMA) - (gain - own), noise))[:, None] * channels.conj()

    satellite = balanced(links.off_shore.estimate, np.full(6, links.near_shore_need.noise_w))
    leakage = (np.abs(links.leakage @ satellite.T) ** 2).sum(axis=1)
    solution = beams(balanced(links.near_shore.estimate, links.near_shore_need.noise_w + leakage), satellite)
    phase = 2 * np.pi * 50 * 160e6 / (299_792_458 * links.geometry.near_shore_range_m)
    rates = []
    for tier, w in ((links.near_shore, solution.shore_beams), (links.off_shore, solution.satellite_beams)):
        for i in range(len(w)):
            angle = tier.angle[i] + rng.uniform(-1, 1, (count, 1)) * tier.max_error[i]
            h = tier.line_of_sight[i] * np.exp(-1j * np.pi * np.arange(8) * np.cos(angle)) + tier.scatter[i]
            noise = links.near_shore_need.noise_w
            if tier is links.near_shore:
                h *= np.sin(phase[i] * rng.uniform(8, 12, (count, 1))) / np.sin(phase[i] * 10)
                noise += leakage[i]
            power = np.abs(h @ w.T) ** 2
            rates.append(np.log2(1 + power[:, i] / (power.sum(axis=1) - power[:, i] + noise)))
    missed = np.array(rates) < 0.1
    expected = np.array([np.any(missed, axis=0).mean(), *np.mean(missed, axis=1)])
    assert ((expected > 0.05) & (expected < 0.95)).sum() >= 4
    result = sample_outage(links, scenario, solution, MANY, 0, 1)
    assert shares(result) == pytest.approx(expected, abs=0.02)
    assert result.achieved_rate[1:-1] == pytest.approx(np.quantile(rates, QUANTILES[1:-1]), rel=0.02)


@pytest.mark.parametrize("errors", ["angle", "ball"])
@pytest.mark.parametrize(("headroom", "expected"), [(1, 0), (1 - 1e-12, 0), (1 - 1e-7, 1)])
def test_rounding_is_no_outage_but_a_real_shortfall_is(errors, headroom, expected):
    scenario = Scenario().with_values(LONE_SHIP)
    links = draw_links(scenario, 0, 0)
    result = sample_outage(links, scenario, matched(links, headroom), OutageSettings(errors=errors), 0, 0)
    assert shares(result).tolist() == [expected, expected]


@pytest.mark.parametrize(
    ("heave_std_m", "expected"),
    [(None, 0.25), (2.0, stats.norm.cdf(-1)), (20.0, stats.norm.cdf(-0.1))],
    ids=["uniform", "gaussian", "below the surface"],
)
def test_outage_under_heave_is_the_chance_of_sinking_below_the_design_height(heave_std_m, expected):
    scenario = Scenario().with_values(LONE_SHIP | {"heave_m": 4})
    links = build_links(scenario, replace(draw_links(scenario, 0, 0).geometry, heave_std_m=heave_std_m), 0, 0)
    at_8_m = draw_links(scenario.with_values({"ship.height_m": 8}), 0, 0)
    result = sample_outage(links, scenario, matched(at_8_m, 1), MANY, 0, 0)
    assert result.any_user == pytest.approx(expected, abs=0.012)


def test_ball_errors_cause_outage_only_for_beams_that_do_not_cover_the_ball():
    scenario = Scenario().with_values(LONE_SHIP | {"near_shore.tidal_factor": 0.02})
    links, settings = draw_links(scenario, 0, 0), OutageSettings(samples=5000, errors="ball")
    shrink = 1 - links.near_shore.radius("first_order")[0] / np.linalg.norm(links.near_shore.estimate)
    assert sample_outage(links, scenario, matched(links, shrink**-2), settings, 0, 0).any_user == 0
    assert sample_outage(links, scenario, matched(links, 1), settings, 0, 0).any_user == pytest.approx(0.5, abs=0.05)


def test_ball_samples_fill_the_volume_evenly():
    rng, center = np.random.default_rng(0), np.array([[1, 2j, 3]])
    points = channels_in_ball(center, np.array([0.5]), rng.random((1, 4000)), rng.standard_normal((1, 6, 4000)))
    distance = np.linalg.norm(points[0].T - center, axis=1) / 0.5
    assert distance.max() <= 1
    assert stats.kstest(distance**6, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("errors", ["angle", "ball"])
def test_results_do_not_depend_on_the_caches_or_the_order_of_work(errors, monkeypatch):
    settings = OutageSettings(samples=300, errors=errors)
    keys = ("off_shore.tidal_factor", "satellite.antennas", "satellite.spacing_wavelengths")
    cases = [(0.03, 8, 0.5, 0, 0), (0.04, 8, 0.5, 0, 0), (0.03, 9, 0.5, 0, 0), (0.03, 8, 0.6, 0, 0)]
    cases += [(0.03, 8, 0.5, 1, 0), (0.03, 8, 0.5, 0, 1)]

    def run(*case):
        scenario = Scenario().with_values(dict(zip(keys, case[:3], strict=True)))
        links = draw_links(scenario, 0, 0)
        return tuple(shares(sample_outage(links, scenario, matched(links, 1.15), settings, *case[3:])))

    warm = [run(*case) for case in cases]
    assert len(set(warm)) == len(cases)
    monkeypatch.setattr(outage, "KEPT_CHANNELS", 0)
    for case, expected in reversed(list(zip(cases, warm, strict=True))):
        streams.uniforms.cache_clear()
        streams.normals.cache_clear()
        assert run(*case) == expected


def test_a_solution_without_beams_has_unknown_outage():
    links = draw_links(Scenario(), 0, 0)
    result = shares(sample_outage(links, Scenario(), Solution.failure("none"), MANY, 0, 0))
    assert result.shape == (11,) and np.isnan(result).all()


def test_the_least_and_greatest_rate_come_from_every_sample(monkeypatch):
    scenario = Scenario().with_values({"near_shore.tidal_factor": 0.05})
    links, settings = draw_links(scenario, 0, 0), OutageSettings(samples=3000)
    whole = sample_outage(links, scenario, matched(links, 1), settings, 0, 0).achieved_rate
    monkeypatch.setattr(outage, "KEPT_RATES", 1)
    bounded = sample_outage(links, scenario, matched(links, 1), settings, 0, 0).achieved_rate
    assert (np.diff(bounded) >= 0).all() and (bounded != whole).any()
    assert bounded[[0, -1]].tolist() == whole[[0, -1]].tolist()


def test_ships_served_in_turn_share_the_time_and_not_the_air():
    calm = {"near_shore.tidal_factor": 0, "off_shore.tidal_factor": 0}
    scenario = Scenario().with_values(calm)
    links, served = draw_links(scenario, 0, 0), np.array([True, False, True, False] + [True] * 5 + [False])
    alone = matched(links, 4)
    shore, satellite = alone.shore_beams * served[:4, None], alone.satellite_beams * served[4:, None]
    leakage = (abs(links.leakage @ satellite.T) ** 2).max(axis=1) / links.near_shore_need.noise_w
    rates = np.array([*np.log2(1 + 4 * GAMMA / (1 + leakage[served[:4]])) / 2, *[np.log2(1 + 4 * GAMMA) / 5] * 5])
    true_channels = TrueChannels(links, scenario, OutageSettings(), 0, 0)
    for target in (0.01, 0.1):
        result = true_channels.outage(replace(beams(shore, satellite), time_shared=True), (target, target), served)
        assert np.isnan(shares(result)[1:][~served]).all()
        assert shares(result)[1:][served].tolist() == (rates < target).tolist()
        assert result.achieved_rate[[0, -1]] == pytest.approx([rates.min(), rates.max()], rel=1e-9)

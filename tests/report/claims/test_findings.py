"""Every claim is shown a world in which it is true, one in which it is false, and one with too few draws."""

import json

import numpy as np
import pytest
from report import synthetic
from report.synthetic import FAILED, INFEASIBLE, NOT_RUN, RATES, result

from tidebeam.report.claims.findings import further_findings, own_findings, paper_findings
from tidebeam.report.claims.verdicts import Effect, Outcome, Verdict
from tidebeam.report.results import as_grid

ANTENNAS = {"antennas": [8, 10, 12, 14, 16], "rate": RATES}
BASELINES = ("lagrange_duality", "wcpo", "uncoordinated")
COULD_FAIL = {"convergence", "shore_antennas", "satellite_antennas", "near_over_off", "robust_outage"}


def findings(*datasets):
    study = {dataset.attrs["experiment"]: as_grid(dataset) for dataset in datasets}
    return {
        finding.key: finding for finding in (*paper_findings(study), *further_findings(study), *own_findings(study))
    }


def world(true, draws):
    sign = 1 if true else -1
    tide = {"tidal_factor": [0, 0.01, 0.02], "rate": RATES}

    def sweep(name, axes, effect, designs=("robust",), **more):
        return result(name, axes, designs, draws, effect=lambda at: sign * (at.rate + effect(at)), **more)

    return [
        synthetic.convergence(lambda at: 15 if true else 16, draws=draws),
        sweep("near_shore_users", {"rate": RATES, "users": [4, 6, 8]}, lambda at: at.users - 4),
        sweep("off_shore_users", {"rate": RATES, "users": [6, 8, 10]}, lambda at: (at.users - 6) / 4),
        *(sweep(f"{tier}_antennas", ANTENNAS, lambda at: -at.antennas) for tier in ("shore", "satellite")),
        *(sweep(f"{tier}_tide", tide, lambda at: at.tidal_factor) for tier in ("shore", "satellite")),
        sweep("heave", {"heave": [0, 1], "rate": RATES}, lambda at: at.heave),
        sweep("comparison", {"rate": RATES}, lambda at: at.design != "robust", ("robust", *BASELINES)),
        sweep(
            "outage",
            {"rate": RATES},
            lambda at: at.design != "robust_arc",
            ("robust", "robust_arc", "non_robust", "robust_centered", "margin"),
            outage=lambda at: 0.5 * ((at.design == "non_robust") == true),
        ),
    ]


def test_only_claims_that_could_fail_can_hold():
    for key, finding in findings(*world(True, 12)).items():
        expected = "by construction" if key not in COULD_FAIL else "none seen in 12" if "outage" in key else "holds"
        assert finding.verdict_text == expected, key
        assert finding.effects and finding.tested and set(finding.tally) == {Outcome.SUPPORTED}, key


def test_every_claim_can_fail():
    for finding in findings(*world(False, 12)).values():
        # The ball design shows outage in one experiment of this world, and none in the others.
        assert finding.verdict == (Verdict.PARTLY if finding.key == "robust_outage" else Verdict.FAILS), finding.key
    assert findings(world(False, 12)[-1])["robust_outage"].verdict == Verdict.FAILS


def test_five_draws_settle_only_what_one_example_can():
    verdicts = {key: finding.verdict for key, finding in findings(*world(True, 5)).items()}
    assert {verdicts[key] for key in COULD_FAIL} == {Verdict.TOO_FEW}
    assert findings(*world(False, 5))["convergence"].verdict == Verdict.FAILS


def test_claims_without_results_are_untested_and_say_what_they_need():
    for finding in findings().values():
        assert finding.verdict == Verdict.UNTESTED
        assert finding.remark.startswith("Needs")


def test_effect_sizes_are_those_of_the_world():
    found = findings(*world(True, 12))
    expected = {
        "rate": 0.2,
        "near_shore_users": 4,
        "shore_antennas": -8,
        "near_over_off": 1.5,
        "wcpo": 1,
        "arc_saving": 1,
    }
    for key, size in expected.items():
        effect = found[key].effects[0]
        assert (effect.value, effect.low, effect.high, effect.draws) == pytest.approx((size, size, size, 12)), key
    # Many points share each draw, and must not narrow the interval.
    assert found["robust_outage"].effects[0].high == pytest.approx(100 * (1 - 0.025 ** (1 / 12)))


def test_a_trend_that_turns_holds_only_up_to_the_turn():
    finding = findings(result("shore_antennas", ANTENNAS, effect=lambda at: abs(at.antennas - 12)))["shore_antennas"]
    assert (finding.verdict, finding.scope()) == (Verdict.PARTLY, "antennas 8 to 12")
    assert finding.scope(Outcome.CONTRADICTED) == "antennas 12 to 16"


def test_scope_names_the_settings_that_differ():
    dataset = result("shore_antennas", ANTENNAS, effect=lambda at: np.where(at.rate == 0.1, -1, 1) * at.antennas)
    assert findings(dataset)["shore_antennas"].scope() == "antennas 8 to 16 (shore_antennas, rate 0.1 bit/s/Hz)"


def test_axis_values_may_come_in_any_order():
    dataset = result("shore_antennas", {"antennas": [16, 8, 12]}, effect=lambda at: -at.antennas)
    assert findings(dataset)["shore_antennas"].verdict == Verdict.HOLDS


def test_a_noisy_step_is_undecided():
    dataset = result(axes=ANTENNAS, effect=lambda at: at.antennas * (-1) ** at.draw)
    assert findings(dataset)["shore_antennas"].verdict == Verdict.TOO_FEW


def test_a_claim_is_tested_on_every_sweep_of_its_setting_and_says_where_it_broke():
    calm = result("shore_antennas", {"antennas": [8, 12, 16]}, effect=lambda at: -at.antennas)
    rough = result("mine", {"antennas": [8, 12, 20]}, effect=lambda at: abs(at.antennas - 12))
    rough.attrs["config"] = rough.attrs["config"].replace('"tidal_factor": 0.005', '"tidal_factor": 0.01', 1)
    finding = findings(calm, rough)["shore_antennas"]
    assert finding.breaks == "contradicted at antennas 12 to 20 (mine, near-shore tidal factor 0.01)"
    assert "8–20 shore antennas" in finding.tested and "near-shore tidal factor 0.005–0.01" in finding.tested


def test_added_users_are_compared_within_one_sweep_too():
    axes = {"reach": [10, 35], "near_users": [4, 6], "off_users": [6, 8]}
    dataset = result(axes=axes, effect=lambda at: at.near_users * at.reach / 20 + at.off_users)
    cases = findings(dataset)["near_over_off"].cases
    assert [case.effect.value for case in cases] == pytest.approx([-1, 1.5])
    assert [case.outcome for case in cases] == [Outcome.CONTRADICTED, Outcome.SUPPORTED]


@pytest.mark.parametrize(
    ("errors", "radius", "certain"),
    [
        ("angle", "first_order", {"robust_arc"}),
        ("ball", "first_order", {"robust"}),
        ("angle", "enclosing", {"robust", "robust_arc"}),
    ],
)
def test_no_outage_is_by_construction_where_the_checked_set_holds_the_samples(errors, radius, certain):
    dataset = result(designs=("robust", "robust_arc"), draws=6)
    config = json.loads(dataset.attrs["config"]) | {"outage": {"errors": errors}}
    config["scenario"]["radius"] = radius
    found = findings(dataset.assign_attrs(config=json.dumps(config)))
    for design in ("robust", "robust_arc"):
        finding = found[f"{design}_outage"]
        assert finding.verdict_text == ("by construction" if design in certain else "none seen in 6")
        assert (finding.effects[0].size, finding.effects[0].interval) == ("none seen in 6", "at most 45.9%")


def test_a_users_design_is_compared_with_the_ball():
    found = findings(result(designs=("robust", "nulling"), effect=lambda at: 2 * (at.design == "nulling")))
    assert (found["nulling_power"].verdict, found["nulling_power"].effects[0].size) == (Verdict.FAILS, "−2.00 dB")
    assert found["nulling_outage"].verdict_text == "none seen in 30"


def test_results_of_the_reverse_questions_test_no_claim_about_least_power():
    assert findings(synthetic.admitted(result(effect=lambda at: -at.rate)))["rate"].verdict == Verdict.UNTESTED


def test_a_difference_within_solver_tolerance_is_a_tie():
    dataset = result(
        "comparison", designs=("robust", "uncoordinated"), effect=lambda at: 4e-4 * (at.design != "robust")
    )
    finding = findings(dataset)["uncoordinated"]
    assert (finding.verdict, finding.tally) == (Verdict.BY_CONSTRUCTION, {Outcome.TIED: 3})


def test_slow_baselines_are_judged_on_shared_draws():
    dataset = result(
        "comparison",
        designs=("robust", "wcpo"),
        effect=lambda at: at.design == "wcpo",
        status=lambda at: NOT_RUN * ((at.design == "wcpo") & (at.draw >= 6)),
    )
    finding = findings(dataset)["wcpo"]
    assert (finding.tally, finding.effects[0].draws) == ({Outcome.SUPPORTED: 3}, 6)


def test_turning_infeasible_is_a_rise_and_staying_infeasible_has_no_vote():
    finding = findings(result(status=lambda at: INFEASIBLE * (at.rate > 0.1)))["rate"]
    assert [case.outcome for case in finding.cases] == [Outcome.SUPPORTED, Outcome.INFEASIBLE]
    assert findings(result(axes=ANTENNAS, status=lambda at: INFEASIBLE))["shore_antennas"].verdict == Verdict.TOO_FEW


def test_failed_draws_cannot_carry_a_claim():
    dataset = result(effect=lambda at: at.rate, status=lambda at: FAILED * ((at.rate > 0.1) & (at.draw >= 12)))
    assert set(findings(dataset)["rate"].tally) == {Outcome.UNDECIDED}
    one_failure = synthetic.convergence(status=lambda at: FAILED * (at.draw == 0))
    assert findings(one_failure)["convergence"].verdict == Verdict.TOO_FEW


def test_stopping_early_without_converging_is_not_convergence():
    finding = findings(synthetic.convergence(converged=lambda at: (at.draw > 0) | (at.rate < 0.3)))["convergence"]
    assert (finding.verdict, finding.scope()) == (Verdict.PARTLY, "rate 0.1, 0.2 bit/s/Hz")


def test_a_run_that_uses_up_its_iterations_and_finds_no_beams_is_late():
    def stuck(at):
        return (at.draw == 0) & (at.rate == 0.3)

    dataset = synthetic.convergence(
        lambda at: 5 + 25 * stuck(at), lambda at: ~stuck(at), status=lambda at: FAILED * stuck(at)
    )
    finding = findings(dataset)["convergence"]
    assert (finding.verdict, finding.scope()) == (Verdict.PARTLY, "rate 0.1, 0.2 bit/s/Hz")
    assert finding.remark.startswith("23 of 24 runs converged in time")


def test_a_single_outage_refutes_no_outage():
    dataset = result("outage", draws=200, outage=lambda at: 0.005 * ((at.draw == 7) & (at.rate == 0.3)))
    finding = findings(dataset)["robust_outage"]
    assert finding.verdict == Verdict.PARTLY
    assert finding.remark == "1 of 600 solutions had any outage, the worst 0.5%."


def test_user_experiments_with_other_seeds_are_not_paired():
    near = result("near_shore_users", {"users": [4, 6]}, effect=lambda at: at.users)
    assert findings(near, result("off_shore_users", {"users": [6, 8]}))["near_over_off"].verdict == Verdict.HOLDS
    finding = findings(near, result("off_shore_users", {"users": [6, 8]}, seed=1))["near_over_off"]
    assert finding.verdict == Verdict.UNTESTED


def test_the_arc_is_not_asked_to_save_without_an_error():
    dataset = result(
        "storm",
        {"tidal_factor": [0, 0.02, 0.05, 0.1]},
        ("robust", "robust_arc"),
        effect=lambda at: 100 * at.tidal_factor * (at.design == "robust"),
        status=lambda at: INFEASIBLE * ((at.design == "robust") & (at.tidal_factor >= 0.05)),
    )
    finding = findings(dataset)["arc_saving"]
    assert set(finding.tally) == {Outcome.SUPPORTED}
    assert [effect.size for effect in finding.effects] == ["+2.00 dB", "+∞ dB"]


@pytest.mark.parametrize(("outage", "verdict"), [(0.01, Verdict.BY_CONSTRUCTION), (0.2, Verdict.FAILS)])
def test_site_outage_is_held_to_the_coverage_and_not_to_zero(outage, verdict):
    found = findings(synthetic.site(200, outage=lambda at: outage))
    assert found["site_outage"].verdict == verdict
    assert found["robust_outage"].verdict == Verdict.UNTESTED


def test_small_effects_keep_their_digits():
    effect = Effect("", -0.0042, -0.031, np.inf, "dB", 9)
    assert (effect.size, effect.interval) == ("−0.0042 dB", "−0.031 to +∞")

"""Every claim is shown a world in which it is true, one in which it is false, and one with too few draws."""

import numpy as np
import pytest
from report import synthetic
from report.synthetic import FAILED, INFEASIBLE, NOT_RUN, RATES, result

from tidebeam.report.findings import further_findings, paper_findings
from tidebeam.report.results import as_grid
from tidebeam.report.verdicts import Effect, Outcome, Verdict

ANTENNAS = {"antennas": [8, 10, 12, 14, 16], "rate": RATES}
BASELINES = ("lagrange_duality", "wcpo", "uncoordinated")


def findings(*datasets):
    study = {dataset.attrs["experiment"]: as_grid(dataset) for dataset in datasets}
    return {finding.key: finding for finding in (*paper_findings(study), *further_findings(study))}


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
            lambda at: at.design == "robust",
            ("robust", "robust_arc", "non_robust"),
            outage=lambda at: 0.5 * ((at.design == "non_robust") == true),
        ),
    ]


def test_every_claim_can_hold():
    assert {finding.verdict for finding in findings(*world(True, 12)).values()} == {Verdict.HOLDS}


def test_every_claim_can_fail():
    for finding in findings(*world(False, 12)).values():
        # The ball design shows outage in one experiment of this world, and none in the others.
        assert finding.verdict == (Verdict.PARTLY if finding.key == "robust_outage" else Verdict.FAILS), finding.key
    assert findings(world(False, 12)[-1])["robust_outage"].verdict == Verdict.FAILS


def test_five_draws_settle_only_what_one_example_can():
    verdicts = {key: finding.verdict for key, finding in findings(*world(True, 5)).items()}
    assert verdicts.pop("non_robust_outage") == Verdict.HOLDS
    assert set(verdicts.values()) == {Verdict.TOO_FEW}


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
    assert findings(dataset)["shore_antennas"].scope() == "antennas 8 to 16 (rate 0.1 bit/s/Hz)"


def test_axis_values_may_come_in_any_order():
    dataset = result("shore_antennas", {"antennas": [16, 8, 12]}, effect=lambda at: -at.antennas)
    assert findings(dataset)["shore_antennas"].verdict == Verdict.HOLDS


def test_a_noisy_step_is_undecided():
    dataset = result(effect=lambda at: at.rate * (-1) ** at.draw)
    assert findings(dataset)["rate"].verdict == Verdict.TOO_FEW


def test_a_difference_within_solver_tolerance_is_a_tie():
    dataset = result(
        "comparison", designs=("robust", "uncoordinated"), effect=lambda at: 4e-4 * (at.design != "robust")
    )
    finding = findings(dataset)["uncoordinated"]
    assert (finding.verdict, finding.tally) == (Verdict.FAILS, {Outcome.TIED: 3})


def test_slow_baselines_are_judged_on_shared_draws():
    dataset = result(
        "comparison",
        designs=("robust", "wcpo"),
        effect=lambda at: at.design == "wcpo",
        status=lambda at: NOT_RUN * ((at.design == "wcpo") & (at.draw >= 6)),
    )
    finding = findings(dataset)["wcpo"]
    assert (finding.verdict, finding.effects[0].draws) == (Verdict.HOLDS, 6)


def test_turning_infeasible_is_a_rise_and_staying_infeasible_has_no_vote():
    finding = findings(result(status=lambda at: INFEASIBLE * (at.rate > 0.1)))["rate"]
    assert [case.outcome for case in finding.cases] == [Outcome.SUPPORTED, Outcome.INFEASIBLE]
    assert findings(result(status=lambda at: INFEASIBLE))["rate"].verdict == Verdict.TOO_FEW


def test_failed_draws_cannot_carry_a_claim():
    dataset = result(effect=lambda at: at.rate, status=lambda at: FAILED * ((at.rate > 0.1) & (at.draw >= 12)))
    assert findings(dataset)["rate"].verdict == Verdict.TOO_FEW
    one_failure = synthetic.convergence(status=lambda at: FAILED * (at.draw == 0))
    assert findings(one_failure)["convergence"].verdict == Verdict.TOO_FEW


def test_stopping_early_without_converging_is_not_convergence():
    finding = findings(synthetic.convergence(converged=lambda at: (at.draw > 0) | (at.rate < 0.3)))["convergence"]
    assert (finding.verdict, finding.scope()) == (Verdict.PARTLY, "rate 0.1, 0.2 bit/s/Hz")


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
    assert finding.verdict == Verdict.HOLDS
    assert [effect.size for effect in finding.effects] == ["+2.00 dB", "+∞ dB"]


@pytest.mark.parametrize(
    ("outage", "draws", "verdict"), [(0.01, 200, Verdict.HOLDS), (0.01, 20, Verdict.TOO_FEW), (0.2, 200, Verdict.FAILS)]
)
def test_site_outage_is_held_to_the_coverage_and_not_to_zero(outage, draws, verdict):
    found = findings(synthetic.site(draws, outage=lambda at: outage))
    assert found["site_outage"].verdict == verdict
    assert found["robust_outage"].verdict == Verdict.UNTESTED


def test_small_effects_keep_their_digits():
    effect = Effect("", -0.0042, -0.031, np.inf, "dB", 9)
    assert (effect.size, effect.interval) == ("−0.0042 dB", "−0.031 to +∞")

"""What is stored of one solve."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tidebeam.beamforming.penalty import MAX_ITERATIONS
from tidebeam.config.schema import Experiment, Scenario
from tidebeam.experiment.channels import AnyLinks, GivenLinks
from tidebeam.experiment.designs import Answer
from tidebeam.experiment.outage import Outage
from tidebeam.results import variables
from tidebeam.site.measures import measure

_FROM_SOLUTION = ("shore_power", "satellite_power", "objective", "lower_bound", "gap", "rate_margin", "fell_back")


def record_type(experiment: Experiment, scenarios: Sequence[Scenario], at_site: Iterable[str]) -> np.dtype:
    """One type for all of an experiment's grid points and designs. `at_site` names what a site adds."""
    names = [*variables.SOLVE, *variables.GOALS[experiment.goal], *at_site]
    if experiment.kind == "convergence":
        names += variables.CONVERGENCE
    if experiment.store_beams:
        names += variables.BEAMS
    if experiment.channels.kind == "function":
        names += variables.GIVEN
    sizes = {
        "near_shore_user": max(scenario.near_shore.users for scenario in scenarios),
        "off_shore_user": max(scenario.off_shore.users for scenario in scenarios),
        "shore_antenna": max(scenario.shore.antennas for scenario in scenarios),
        "satellite_antenna": max(scenario.satellite.antennas for scenario in scenarios),
        "part": 2,
        "quantile": len(variables.QUANTILES),
        "iteration": MAX_ITERATIONS + 1,
    }
    return variables.record_type(names, sizes)


def values_of(
    experiment: Experiment, links: AnyLinks, scenario: Scenario, answer: Answer, outage: Outage
) -> dict[str, Any]:
    """By the name of the variable."""
    solution = answer.solution
    values = {name: getattr(solution, name) for name in _FROM_SOLUTION}
    values |= {
        "status": variables.STATUSES.index(solution.status),
        "reason": variables.REASONS.index(solution.reason),
        "solver": variables.SOLVE["solver"].flags.index(solution.solver),
        "total_power": values["shore_power"] + values["satellite_power"],
        "outage_probability": outage.any_user,
        "near_shore_outage": outage.near_shore,
        "off_shore_outage": outage.off_shore,
        "achieved_rate": outage.achieved_rate,
    }
    if experiment.goal == "max_rate":
        values["max_rate"] = answer.rate
    if answer.served is not None:
        near, off = np.split(answer.served, [len(links.leakage)])
        values |= {"served_share": answer.served.mean(), "near_shore_admitted": near, "off_shore_admitted": off}
    if experiment.kind == "convergence" and (history := solution.history):
        values |= {
            "power_history": np.array([step.objective for step in history]),
            "rank_gap_history": np.array([step.rank_gap for step in history]),
            "iterations": len(history) - 1,
            "converged": solution.converged,
        }
    if experiment.store_beams:
        matrices = {
            "shore_beams": solution.shore_beams,
            "satellite_beams": solution.satellite_beams,
            "near_shore_channels": links.near_shore.estimate,
            "off_shore_channels": links.off_shore.estimate,
            "leakage": links.leakage,
        }
        values |= {name: variables.as_parts(matrix) for name, matrix in matrices.items() if matrix is not None}
    if not isinstance(links, GivenLinks):
        values |= links.covariates | measure(links, scenario, solution)
    elif experiment.channels.kind == "function":
        values |= variables.given_values(links.channels._asdict())
    return values


def fill(record: np.void, values: Mapping[str, Any]) -> None:
    """An array fills the start of its field, whose size is that of the largest grid point."""
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            record[name][tuple(map(slice, value.shape))] = value
        else:
            record[name] = value

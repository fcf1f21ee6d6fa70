"""The variables of a result file, and the NumPy record that holds them for one solve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from tidebeam.beamforming.solution import SOLVERS

STATUSES = ("optimal", "feasible", "infeasible", "failed", "not_run")
_NO_YES = ("no", "yes")


@dataclass(frozen=True)
class Variable:
    """`dimensions` follow (design, *axes, draw). With `flags`, the value is an index into them."""

    long_name: str
    units: str = "1"
    dimensions: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()

    @property
    def dtype(self) -> str:
        return "i1" if self.flags else "<f8"


SOLVE = {
    "status": Variable("status of the solve", flags=STATUSES),
    "total_power": Variable("total transmit power", "W"),
    "shore_power": Variable("transmit power of the shore station", "W"),
    "satellite_power": Variable("transmit power of the satellite", "W"),
    "objective": Variable("weighted transmit power", "W"),
    "lower_bound": Variable("lower bound on the weighted transmit power", "W"),
    "gap": Variable("relative optimality gap"),
    "rate_margin": Variable("least worst-case rate above its target", "bit/s/Hz"),
    "solver": Variable("solver that gave the verdict", flags=SOLVERS),
    "fell_back": Variable("the engine handed over to CVXPY", flags=_NO_YES),
    "solve_time": Variable("wall time of the solve", "s"),
    "outage_probability": Variable("share of error samples in which any user misses its rate"),
    "near_shore_outage": Variable("outage probability of a near-shore user", dimensions=("near_shore_user",)),
    "off_shore_outage": Variable("outage probability of an off-shore user", dimensions=("off_shore_user",)),
}
CONVERGENCE = {
    "power_history": Variable("weighted transmit power of the iterate", "W", ("iteration",)),
    "rank_gap_history": Variable(
        "largest share of a beam matrix's trace outside its top eigenvalue", "1", ("iteration",)
    ),
    "iterations": Variable("iterations after the start"),
    "converged": Variable("Algorithm 1 met its stopping rule", flags=_NO_YES),
}
_SHORE = ("near_shore_user", "shore_antenna", "part")
_SATELLITE = ("off_shore_user", "satellite_antenna", "part")
BEAMS = {
    "shore_beams": Variable("beams of the shore station", "W^0.5", _SHORE),
    "satellite_beams": Variable("beams of the satellite", "W^0.5", _SATELLITE),
    "near_shore_channels": Variable("estimated channels from the shore station", "1", _SHORE),
    "off_shore_channels": Variable("estimated channels from the satellite", "1", _SATELLITE),
    "leakage": Variable("channels from the satellite to near-shore users", "1", ("near_shore_user", *_SATELLITE[1:])),
}
# Properties of the draw, which are stored without the design dimension.
COVARIATES = {"wave_height": Variable("significant wave height", "m")}

VARIABLES = SOLVE | CONVERGENCE | BEAMS | COVARIATES
DIMENSIONS = {
    "draw": "index of the random draw",
    "near_shore_user": "near-shore user",
    "off_shore_user": "off-shore user",
    "shore_antenna": "antenna of the shore station",
    "satellite_antenna": "antenna of the satellite",
    "iteration": "iteration of Algorithm 1",
}


def record_type(names: Iterable[str], sizes: Mapping[str, int]) -> np.dtype:
    """A structured type with the named variables, given the size of each extra dimension."""
    return np.dtype([(n, VARIABLES[n].dtype, tuple(sizes[d] for d in VARIABLES[n].dimensions)) for n in names])


def blank_records(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Records of solves that were not run: NaN, and the first of each flag."""
    records = np.zeros(shape, dtype)
    for name in dtype.names or ():
        if not VARIABLES[name].flags:
            records[name] = np.nan
    records["status"] = STATUSES.index("not_run")
    return records

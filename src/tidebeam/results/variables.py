"""The variables of a result file, and the NumPy record that holds them for one solve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from tidebeam.beamforming.solution import SOLVERS, Reason
from tidebeam.results import site_variables

STATUSES = ("optimal", "feasible", "infeasible", "failed", "not_run")
REASONS = tuple(reason.value for reason in Reason)
# Dense in the lower tail, where outage is decided.
QUANTILES = (0.0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)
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
    "reason": Variable("why the solve stopped short of a proof", flags=REASONS),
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
    "achieved_rate": Variable("rate over the served users and the error samples", "bit/s/Hz", ("quantile",)),
}
GOALS = {
    "least_power": {},
    "max_rate": {"max_rate": Variable("largest rate that all users can have at once", "bit/s/Hz")},
    "admit": {
        "served_share": Variable("share of the users that is served"),
        "near_shore_admitted": Variable("1 if the near-shore user is served, else 0", dimensions=("near_shore_user",)),
        "off_shore_admitted": Variable("1 if the off-shore user is served, else 0", dimensions=("off_shore_user",)),
    },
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
_LEAKAGE = ("near_shore_user", "satellite_antenna", "part")
BEAMS = {
    "shore_beams": Variable("beams of the shore station", "W^0.5", _SHORE),
    "satellite_beams": Variable("beams of the satellite", "W^0.5", _SATELLITE),
    "near_shore_channels": Variable("estimated channels from the shore station", "1", _SHORE),
    "off_shore_channels": Variable("estimated channels from the satellite", "1", _SATELLITE),
    "leakage": Variable("channels from the satellite to near-shore users", "1", _LEAKAGE),
}
MEASURES = {name: Variable(*meaning) for name, meaning in site_variables.MEASURES.items()}
# A user's own channels, kept so that a problem is rebuilt without the user's file or code.
GIVEN = {
    "given_near_shore": Variable("given channels from the shore station", "1", _SHORE),
    "given_near_shore_radius": Variable("radius of a near-shore user's ball", "1", _SHORE[:1]),
    "given_off_shore": Variable("given channels from the satellite", "1", _SATELLITE),
    "given_off_shore_radius": Variable("radius of an off-shore user's ball", "1", _SATELLITE[:1]),
    "given_leakage": Variable("given channels from the satellite to near-shore users", "1", _LEAKAGE),
}
# Properties of the draw, which are stored without the design dimension.
COVARIATES = {name: Variable(*meaning) for name, meaning in site_variables.COVARIATES.items()} | GIVEN

VARIABLES = SOLVE | GOALS["max_rate"] | GOALS["admit"] | CONVERGENCE | BEAMS | MEASURES | COVARIATES
DIMENSIONS = {
    "draw": "index of the random draw",
    "near_shore_user": "near-shore user",
    "off_shore_user": "off-shore user",
    "shore_antenna": "antenna of the shore station",
    "satellite_antenna": "antenna of the satellite",
    "iteration": "iteration of Algorithm 1",
    "part": "part of a complex number",
    "quantile": "share of the rates that lie below",
}
# No axis may have one of these names. Later names cannot join them, as studies may already have such an axis:
# there the variable is left out.
RESERVED = {*SOLVE, *CONVERGENCE, *BEAMS, *DIMENSIONS, "wave_height"} - {"reason", "achieved_rate", "quantile"}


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


def as_parts(array: np.ndarray) -> np.ndarray:
    """A complex array with a last dimension `part`, as NetCDF has no complex numbers. A real one stays as it is."""
    return np.stack([array.real, array.imag], axis=-1) if np.iscomplexobj(array) else array


def given_values(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The variables of GIVEN, from the arrays of a channel file."""
    return {f"given_{name}": as_parts(array) for name, array in arrays.items()}

"""Evidence that a problem has no solution, from conic problems that always have one."""

import cvxpy as cp
import numpy as np

from tidebeam.beamforming.certificate import Certificate, Prices, certified_bound
from tidebeam.beamforming.conic.relaxation import ConicProgram, LiftedTier
from tidebeam.beamforming.conic.solvers import run
from tidebeam.beamforming.system import channels_at


def shown_infeasible(relaxation: ConicProgram, solver: str, deadline: float) -> bool:
    """Whether the solver's multipliers pass as a proof. Its own verdict plays no part."""
    return any(
        _interference_too_strong(relaxation, lifted, solver, deadline) for lifted in relaxation.tiers if lifted.users
    ) or _limits_too_low(relaxation, solver, deadline)


def _interference_too_strong(relaxation: ConicProgram, lifted: LiftedTier, solver: str, deadline: float) -> bool:
    """Maximise the tier's least surplus at a fixed received power: if it is negative, more power cannot help."""
    tier, surplus = lifted.tier, cp.Variable()
    gram = np.zeros((lifted.antennas, lifted.antennas), np.complex128)
    for user, phases in enumerate(lifted.cuts):
        rows = channels_at(tier, user, phases)
        spread = rows.conj().T @ rows / len(rows) + tier.radius[user] ** 2 * np.eye(lifted.antennas)
        gram += spread / np.trace(spread).real
    constraints = lifted.rate_constraints([surplus] * lifted.users)
    received = lifted.cost([gram / lifted.units.sum()] * lifted.users)
    if not run(cp.Problem(cp.Maximize(surplus), [*constraints, received == 1]), solver, deadline):
        return False
    shore, satellite = (other.prices(1.0) if other is lifted else _no_prices(other) for other in relaxation.tiers)
    certificate = Certificate(shore, satellite, 0.0, np.zeros(relaxation.satellite.antennas))
    return certified_bound(relaxation.system, certificate) == np.inf


def _limits_too_low(relaxation: ConicProgram, solver: str, deadline: float) -> bool:
    """Minimise the share of the limits that is needed: it may be above one."""
    share = cp.Variable()
    if not relaxation.limit_constraints(share):
        return False
    if not run(cp.Problem(cp.Minimize(share), relaxation.constraints(share)), solver, deadline):
        return False
    found = relaxation.certificate()
    # These multipliers lie on the boundary of the dual cone. Lowering those of the rates moves them inside.
    return any(
        certified_bound(
            relaxation.system,
            found._replace(shore=_scaled(found.shore, factor), satellite=_scaled(found.satellite, factor**2)),
        )
        == np.inf
        for factor in (1 - 1e-6, 1 - 1e-4, 1 - 1e-2)
    )


def _no_prices(lifted: LiftedTier) -> Prices:
    return Prices(np.zeros(lifted.users), np.zeros((lifted.users, lifted.antennas, lifted.antennas), np.complex128))


def _scaled(prices: Prices, factor: float) -> Prices:
    return Prices(prices.mass * factor, prices.moment * factor)

"""Verify that a well-scaled conic problem has no solution."""

from time import perf_counter

import cvxpy as cp
import numpy as np
import scs

from tidebeam.array_types import Reals
from tidebeam.beamforming.conic.solvers import pass_on_interrupt

_EMPTY_RADIUS = 1e6  # in units where a lone user needs 1


def has_no_solution(problem: cp.Problem, deadline: float) -> bool:
    """Whether Ax + s = b, s ∈ K has no solution with ‖x‖ below _EMPTY_RADIUS.

    SCS proposes y. Once y is projected onto the dual cone, any solution has −bᵀy ≤ ‖Aᵀy‖·‖x‖.
    """
    seconds = min(deadline - perf_counter(), 1e6)
    if seconds <= 0:
        return False
    data = problem.get_problem_data(cp.SCS)[0]
    matrix, offset, dims = data["A"], data["b"], data["dims"]
    cone = {"z": dims.zero, "l": dims.nonneg, "q": dims.soc, "s": dims.psd}
    settings = {"eps_infeas": 1e-9, "max_iters": 20_000, "time_limit_secs": seconds, "verbose": False}
    ray = pass_on_interrupt(scs.solve({"A": matrix, "b": offset, "c": data["c"]}, cone, **settings))["y"]
    if not np.isfinite(ray).all():
        return False
    sizes = [dims.zero, dims.nonneg, *dims.soc, *(order * (order + 1) // 2 for order in dims.psd)]
    _, signed, *blocks = np.split(ray, np.cumsum(sizes)[:-1])  # views, changed in place
    np.maximum(signed, 0, out=signed)
    for block in blocks[: len(dims.soc)]:
        block[0] = max(block[0], np.linalg.norm(block[1:]))
    for block, order in zip(blocks[len(dims.soc) :], dims.psd, strict=True):
        _make_semidefinite(block, order)
    return bool(-offset @ ray > _EMPTY_RADIUS * np.linalg.norm(matrix.T @ ray))


def _make_semidefinite(packed: Reals, order: int) -> None:
    """SCS packs the lower triangle by columns, with √2 on the entries off the diagonal."""
    columns, rows = np.triu_indices(order)
    scale = np.where(rows == columns, 1, np.sqrt(2))
    matrix = np.zeros((order, order))
    matrix[rows, columns] = packed / scale
    packed[rows == columns] -= min(0.0, np.linalg.eigvalsh(matrix)[0])

"""A proof that no single beams serve a tier of balls, although covariances of higher rank would.

Let ĥ be a user's unit centre, s its radius over the centre's norm, c² = 1 − s², and Q the other users' covariance.
Even without noise, its rate needs a μ ≥ 0 with

    W/Γ − Q − μ·(ĥᴴĥ − c²·I) ⪰ 0.

If W has rank one, Q + μ·(ĥᴴĥ − c²·I) can have only one positive eigenvalue, and the beam must not vanish on the ball.
So two more convex conditions hold, of which the relaxation knows nothing:

    Q ⪯ (c²/s²·ĥQĥᴴ + μ·c²)·I  across ĥ,        ĥWĥᴴ ≥ s²·tr W.

Clarabel proposes multipliers that contradict the three, and they are verified here.
"""

from time import perf_counter

import numpy as np
from scipy import sparse

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.system import Tier

_GROUP_SIZES = (3, 6)  # the work grows as their ninth power
_LEAST_RADIUS = 0.05  # a smaller ball leaves μ almost unbounded
_ROUNDING = 1e-9


def refutes_single_beams(tier: Tier, blame: Reals, deadline: float) -> bool:
    """Tries the users with the most `blame`: if they cannot be served together, neither can all."""
    norms = np.linalg.norm(tier.fixed, axis=1)
    centers, sines = tier.fixed / norms[:, None], tier.radius / norms
    ranked = [user for user in np.argsort(-blame) if sines[user] > _LEAST_RADIUS]
    groups = [ranked[:size] for size in sorted({min(size, len(ranked)) for size in _GROUP_SIZES}) if size > 1]
    return any(_refutes(centers[users], sines[users], tier.sinr[users], deadline) for users in groups)


def _refutes(centers: Complexes, sines: Reals, sinr: Reals, deadline: float) -> bool:
    if perf_counter() >= deadline:
        return False
    centers = centers @ np.linalg.qr(centers.conj().T)[0]
    count, size = centers.shape
    entries = np.eye(size**2).reshape(-1, size, size)
    basis = (entries + entries.mT) / 2 + 0.5j * (entries - entries.mT)
    covariances = np.einsum("jk,bmn->jbkmn", np.eye(count), basis).reshape(-1, count, size, size)
    covariances = np.concatenate([covariances, np.zeros((count, count, size, size))])
    shifts = np.eye(len(covariances))[:, -count:]
    conditions = _conditions(centers, sines, sinr, covariances, shifts)
    known = [*covariances.swapaxes(0, 1), *shifts.T[:, :, None, None]]
    traces = np.einsum("xjmm->x", covariances).real
    slopes = _combine(conditions, known, traces, deadline - perf_counter())
    if not np.isfinite(slopes).all():
        return False
    # With Σ tr W = 1, the first condition bounds each μ by 1/(Γ·s²).
    on_covariances = np.linalg.eigvalsh(np.tensordot(slopes[:-count].reshape(count, -1), basis, 1)).max()
    on_shifts = np.maximum(slopes[-count:], 0) @ (1 / sinr / sines**2)
    return bool(on_covariances + on_shifts < -_ROUNDING)


def _conditions(
    centers: Complexes, sines: Reals, sinr: Reals, covariances: Complexes, shifts: Reals
) -> list[Complexes]:
    """The matrices that must be positive semidefinite, at each unit vector of the unknowns."""
    conditions, identity = [], np.eye(centers.shape[1])
    for user, (center, sine) in enumerate(zip(centers, sines, strict=True)):
        turn = np.linalg.svd(center[None])[2]  # ĥ becomes the first axis
        own = turn @ covariances[:, user] @ turn.conj().T
        others = turn @ covariances.sum(axis=1) @ turn.conj().T - own
        shift, cosine2 = shifts[:, user, None, None], 1 - sine**2
        conditions += [
            own / sinr[user] - others - shift * (np.diag(identity[0]) - cosine2 * identity),
            cosine2 * (others[:, :1, :1] / sine**2 + shift) * identity[1:, 1:] - others[:, 1:, 1:],
            own[:, :1, :1] - sine**2 * np.einsum("xmm->x", own)[:, None, None],
        ]
    return [condition for condition in conditions if condition.size]


def _combine(conditions: list[Complexes], known: list[Complexes], traces: Reals, seconds: float) -> Reals:
    """The most negative linear function of the unknowns that the conditions say is never negative."""
    import clarabel

    blocks = [np.block([[block.real, -block.imag], [block.imag, block.real]]) for block in (*conditions, *known)]
    triangles = [np.tril_indices(block.shape[1]) for block in blocks]
    scales = [np.where(rows == columns, 1, np.sqrt(2)) for rows, columns in triangles]
    rows = [np.append(traces, 0)[:, None]]
    for index, (block, triangle, scale) in enumerate(zip(blocks, triangles, scales, strict=True)):
        margin = (scale == 1) * (index < len(conditions))
        rows.append(np.vstack([-block[:, *triangle] * scale, margin]))
    matrix = np.concatenate(rows, axis=1).T
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, max(seconds, 1e-3)
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-5
    settings.iterative_refinement_enable = False
    cones = [clarabel.ZeroConeT(1), *(clarabel.PSDTriangleConeT(block.shape[1]) for block in blocks)]
    unknowns, first = matrix.shape[1], np.arange(len(matrix)) == 0
    program = sparse.csc_array((unknowns, unknowns)), -np.eye(unknowns)[-1], sparse.csc_array(matrix), 1.0 * first
    duals = np.array(clarabel.DefaultSolver(*program, cones, settings).solve().z)
    if not np.isfinite(duals).all():
        return np.full(len(traces), np.nan)
    slopes, start = np.zeros(len(traces)), 1
    for block, triangle, scale in zip(blocks[: len(conditions)], triangles, scales, strict=False):
        multiplier = np.zeros(block.shape[1:])
        multiplier[triangle] = duals[start : (start := start + len(scale))] / scale
        values, vectors = np.linalg.eigh(multiplier)
        slopes += np.tensordot(block, (vectors * np.maximum(values, 0)) @ vectors.T, 2)
    return slopes

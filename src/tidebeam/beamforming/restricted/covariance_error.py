"""LD: the fast method, and the safe one where that stalls."""

from math import inf

from tidebeam.beamforming.restricted.covariance_program import MAX_UNKNOWNS, follow_dual_path, unknowns_of
from tidebeam.beamforming.restricted.covariance_saddle import seek_saddle
from tidebeam.beamforming.restricted.covariance_sets import CovarianceSets
from tidebeam.beamforming.restricted.limits import Limits
from tidebeam.beamforming.restricted.progress import Progress


def solve_covariance_error(limits: Limits, deadline: float) -> Progress:
    sets, progress = CovarianceSets(limits), Progress(limits)
    if any((each.errors >= 1).any() for each in sets.tiers):  # a set holds the zero moment
        progress.offer_bound(inf)
        return progress
    seek_saddle(sets, progress, deadline)
    if not progress.done and unknowns_of(sets) <= MAX_UNKNOWNS:
        follow_dual_path(sets, progress, deadline)
    return progress

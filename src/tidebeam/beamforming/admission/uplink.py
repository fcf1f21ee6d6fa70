"""The one kernel of the search."""

import numpy as np

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.dense import add_gram, cholesky, norm2, solve_lower
from tidebeam.beamforming.jit import entry_point

_SETTLED = 1e-4


@entry_point
def uplink_prices(
    channels: Complexes, sinr: Reals, weight: Reals, members: Indices, extra_cost: Complexes, steps: int
) -> Reals:
    """The multipliers λ of one tier's `members` on exactly known channels, without limits; zero for the others.

    Power control in the virtual uplink. Every step from zero is dual feasible, so Σλσ² is a lower bound, and it grows
    without end if the members cannot be served together. The first step gives each member's power when alone.
    """
    size = channels.shape[1]
    prices, image, factor = np.zeros(len(sinr)), np.empty(size, np.complex128), np.empty_like(extra_cost)
    for step in range(steps):
        settled = True
        for user in members:
            heard = extra_cost.copy()
            for other in members:
                if other != user and step:
                    add_gram(heard, prices[other], channels[other])
            if not cholesky(heard, weight[user], factor):  # the prices have outgrown double precision
                return prices
            for m in range(size):
                image[m] = channels[user, m].conjugate()
            solve_lower(factor, image)
            price = sinr[user] / norm2(image)
            settled &= price <= prices[user] * (1 + _SETTLED)
            prices[user] = price
        if settled:
            break
    return prices

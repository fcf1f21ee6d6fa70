"""Sorting a site's draws by what they happened to meet: the wave height, or the satellite's elevation."""

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.results.site_variables import COVARIATES

_MOST_BINS = 5
_DRAWS_PER_BIN = 12


def bin_by(grid: xr.Dataset, covariate: str) -> xr.Dataset:
    """The grid with the covariate as a new first axis, whose bins hold about equally many draws.

    A bin lies at its draws' median, and spans `COVARIATE_from` to `COVARIATE_to`. Draws outside it are marked not run.
    """
    dimensions = grid["status"].dims
    values = grid[covariate].broadcast_like(grid["status"]).transpose(*dimensions).values
    values = np.fmax.reduce(values, axis=0)  # `.where` may have masked it for some designs
    known = values[np.isfinite(values)]
    count = int(np.clip(np.isfinite(values).sum(-1).max() // _DRAWS_PER_BIN, 1, _MOST_BINS))
    # Buoys round their heights, so edges can coincide, and equal values must share a bin.
    edges = np.unique(np.quantile(known, np.arange(1, count) / count, method="lower"))
    bin_of = np.where(np.isfinite(values), np.searchsorted(edges, values), -1)
    members = np.array([bin_of == index for index in np.unique(bin_of[bin_of >= 0])])
    centres, lowest, highest = np.array([np.quantile(values[inside], [0.5, 0, 1]) for inside in members]).T

    binned = grid[
        [name for name, variable in grid.data_vars.items() if variable.dims == dimensions and name != covariate]
    ]
    binned = binned.expand_dims({covariate: centres}, axis=1)
    status = np.where(members, binned["status"].values, results.NOT_RUN).astype(np.int8)
    binned["status"] = binned["status"].dims, status
    binned[covariate].attrs = dict(zip(("long_name", "units"), COVARIATES[covariate], strict=True))
    binned = binned.assign_coords({f"{covariate}_from": (covariate, lowest), f"{covariate}_to": (covariate, highest)})
    return binned.assign_attrs(axes=" ".join([covariate, *results.axes_of(grid)]))


def spans(grid: xr.Dataset, axis: str) -> list[str]:
    """Each bin's least and greatest value, if the axis is one of bins."""
    if f"{axis}_from" not in grid.coords:
        return []
    ends = zip(grid[f"{axis}_from"].values, grid[f"{axis}_to"].values, strict=True)
    return [f"{low:.3g}–{high:.3g}" for low, high in ends]

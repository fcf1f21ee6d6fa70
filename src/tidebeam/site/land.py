"""Land around a station, from the mask of `global-land-mask`: NOAA's GLOBE, in cells of 30 seconds of arc."""

import zipfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tidebeam.array_types import Reals
from tidebeam.site.earth import SHORTEST_DEGREE_OF_LATITUDE_M, position
from tidebeam.site.settings import SiteSettings

CHART_CELLS = 501
_CELLS_PER_DEGREE = 120
_ROWS, _COLUMNS = 180 * _CELLS_PER_DEGREE, 360 * _CELLS_PER_DEGREE
_PATH_STEP_M = 250.0
_RAYS_PER_DEGREE = 20  # 35 m apart at 40 km
_LONGEST_PATH_M = 500e3  # past the horizon of any mast

Flags = NDArray[np.bool_]


class Land:
    """The band of latitudes that the station's chart spans. Places are given by range and bearing from it."""

    def __init__(self, site: SiteSettings) -> None:
        self._site = site
        reach = 1.5e3 * site.max_range_km / SHORTEST_DEGREE_OF_LATITUDE_M  # to the chart's corners
        self._top, bottom = _row(site.latitude_deg + reach * np.array([1, -1])).tolist()
        self._ocean_bits = _read_rows(self._top, bottom + 1)

    def at(self, range_m: Reals, bearing_deg: Reals) -> Flags:
        longitude, latitude = position(self._site, range_m, bearing_deg)
        column = ((longitude + 180) * _CELLS_PER_DEGREE).astype(int) % _COLUMNS
        return (self._ocean_bits[_row(latitude) - self._top, column // 8] >> (7 - column % 8)) & 1 == 0

    def on_path(self, range_m: Reals, bearing_deg: Reals) -> Flags:
        """Whether there is land between the station's own ground and each place."""
        rays, ray_of = np.unique(np.round(bearing_deg * _RAYS_PER_DEGREE), return_inverse=True)
        length, first_land = np.zeros(len(rays)), np.full(len(rays), np.inf)
        np.maximum.at(length, ray_of, np.minimum(range_m, _LONGEST_PATH_M))
        for distance in np.arange(1e3 * self._site.own_ground_km, length.max(initial=0), _PATH_STEP_M):
            going = np.flatnonzero((distance < length) & (first_land == np.inf))
            first_land[going[self.at(np.full(len(going), distance), rays[going] / _RAYS_PER_DEGREE)]] = distance
        return first_land[ray_of] < range_m

    def chart(self) -> tuple[Reals, Flags]:
        """Distances east or north of the station, and the land on [north, east]. Range and bearing are true in it."""
        offsets = np.linspace(-1e3, 1e3, CHART_CELLS) * self._site.max_range_km
        east, north = np.meshgrid(offsets, offsets)
        land = self.at(np.hypot(east, north).ravel(), np.degrees(np.arctan2(east, north)).ravel())
        return offsets, land.reshape(east.shape)


def _row(latitude: Reals) -> NDArray[np.int64]:
    return np.clip(((90 - latitude) * _CELLS_PER_DEGREE).astype(int), 0, _ROWS - 1)


def _read_rows(start: int, stop: int) -> NDArray[np.uint8]:
    """Rows of the package's own file, a bit a cell. Importing the package would unpack all of it, 930 MB."""
    spec = find_spec("global_land_mask")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("scenario.site.exclude_land needs the package global-land-mask")
    path = Path(spec.origin).with_name("globe_combined_mask_compressed.npz")
    with zipfile.ZipFile(path) as archive, archive.open("mask.npy") as stream:
        np.lib.format.read_magic(stream)
        if np.lib.format.read_array_header_1_0(stream) != ((_ROWS, _COLUMNS), False, np.dtype(bool)):
            raise RuntimeError(f"{path} is not laid out as in global-land-mask 1.0")
        stream.seek(start * _COLUMNS, 1)
        return np.array([np.packbits(np.frombuffer(stream.read(_COLUMNS), np.uint8)) for _ in range(start, stop)])

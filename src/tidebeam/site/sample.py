"""A sample of the reports around a station whose size does not grow with the file."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tidebeam.readers.vessels import NO_KEY
from tidebeam.site.earth import SHORTEST_DEGREE_OF_LATITUDE_M, range_and_bearing
from tidebeam.site.settings import SiteSettings

MAX_REPORTS = 50_000
REPORTS_PER_SHIP = 16
_MERGE_AFTER = 200_000


@dataclass(frozen=True)
class Sample:
    """`reports` has range, bearing, speed and ship. Ships are numbered by the range of their first report."""

    reports: pd.DataFrame
    too_near: int
    too_far: int
    within: int
    unidentified: int  # of those within
    extent: tuple[float, float, float, float]  # of the whole file: south, north, west, east


def sample_reports(blocks: Iterable[pd.DataFrame], settings: SiteSettings) -> Sample:
    """Keep each ship's reports of lowest rank, a scramble of time and place: a fair sample in any order of rows."""
    least, most = 1e3 * settings.min_range_km, 1e3 * settings.max_range_km
    pools: dict[bool, list[pd.DataFrame]] = {True: [], False: []}  # by whether the ship is identified
    total = too_near = within = unidentified = 0
    low, high = np.full(2, np.inf), np.full(2, -np.inf)
    for block in blocks:
        total += len(block)
        places = block[["latitude", "longitude"]].to_numpy()
        low, high = (
            np.minimum(low, places.min(axis=0, initial=np.inf)),
            np.maximum(high, places.max(0, initial=-np.inf)),
        )
        # Geodesics are the slow step, and most of a national file fails this simple test.
        block = block[np.abs(places[:, 0] - settings.latitude_deg) * SHORTEST_DEGREE_OF_LATITUDE_M <= most]
        distance, bearing = range_and_bearing(settings, block["latitude"].to_numpy(), block["longitude"].to_numpy())
        too_near += int(np.count_nonzero(distance < least))
        block = block.assign(range=distance, bearing=bearing)[(distance >= least) & (distance <= most)]
        block = block.assign(rank=_scramble(block[["time", "latitude", "longitude"]]))
        known = block["key"] != NO_KEY
        within, unidentified = within + len(block), unidentified + int((~known).sum())
        nameless = block[~known].assign(key=_scramble(block.loc[~known, ["latitude", "longitude"]]))
        for pool, part in ((pools[True], block[known]), (pools[False], nameless)):
            pool.append(part[["key", "rank", "range", "bearing", "speed"]])
            if sum(map(len, pool[1:])) > _MERGE_AFTER:
                pool[:] = [_thin(pool)]
    reports = _numbered(_thin(pools[within > unidentified]))
    return Sample(
        reports, too_near, total - too_near - within, within, unidentified, (low[0], high[0], low[1], high[1])
    )


def _scramble(columns: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(columns, index=False).to_numpy()


def _thin(parts: list[pd.DataFrame]) -> pd.DataFrame:
    reports = pd.concat(parts, ignore_index=True).sort_values(["key", "rank", "speed"])
    reports = reports.drop_duplicates(["key", "rank"])
    ships = reports["key"].nunique()
    # The share only falls as ships are added, so nothing dropped earlier would have been kept in the end.
    share = min(REPORTS_PER_SHIP, max(1, MAX_REPORTS // max(ships, 1)))
    return reports.groupby("key", sort=False).head(share).head(MAX_REPORTS)


def _numbered(reports: pd.DataFrame) -> pd.DataFrame:
    """Replace each key by a serial number that owes nothing to the identifier, not even its order."""
    firsts = reports.drop_duplicates("key").sort_values(["range", "bearing", "rank", "speed"])
    reports = reports.assign(ship=pd.Index(firsts["key"]).get_indexer(reports["key"]))
    return reports.sort_values(["ship", "rank"])[["range", "bearing", "speed", "ship"]]

"""Four made-up reports and four made-up waves, which the tests lay out as each publisher would."""

from datetime import UTC, datetime

import numpy as np
import pytest

KNOT = 1852 / 3600
# MMSI, Unix time, latitude, longitude, knots
REPORTS = [
    (257000001, 1700000000, 58.5, -3.25, 12.5),
    (257000002, 1700000600, 58.75, -3.5, 0.0),
    (257000001, 1700001200, 59.0, -3.75, 9.9),
    (257000003, 1700001800, 59.25, -4.0, 17.0),
]
HOURS = [f"2024-02-13T{hour:02}:00" for hour in range(4)]
HEIGHTS = [1.25, 2.5, 0.75, 3.0]


def iso(seconds, layout="%Y-%m-%dT%H:%M:%SZ"):
    return datetime.fromtimestamp(seconds, UTC).strftime(layout)


def assert_fleet(vessels):
    _, times, latitudes, longitudes, knots = zip(*REPORTS, strict=True)
    assert vessels["time"].values.astype("datetime64[s]").astype(int).tolist() == list(times)
    assert vessels["latitude"].values == pytest.approx(latitudes)
    assert vessels["longitude"].values == pytest.approx(longitudes)
    assert vessels["speed"].values == pytest.approx(KNOT * np.array(knots))
    assert vessels["ship"].values.tolist() == [0, 1, 0, 2]


def assert_waves(sea, kept=range(4)):
    assert np.datetime_as_string(sea["time"].values, "s").tolist() == [f"{HOURS[row]}:00" for row in kept]
    assert sea["wave_height"].values == pytest.approx([HEIGHTS[row] for row in kept])


def skipped(dataset):
    return {key.removeprefix("skipped_"): count for key, count in dataset.attrs.items() if key.startswith("skipped_")}

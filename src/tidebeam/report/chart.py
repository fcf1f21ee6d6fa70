"""The chart of a site: its ships, which of them were left out, and the coast."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle

from tidebeam.report import style
from tidebeam.report.panels import Curve, Panel, Series, XAxis
from tidebeam.report.words import counted, listed

_LAND = "#E4DDCB"
# The kinds of ship, and their markers.
SHIPS = {
    "near-shore": {"marker": "o", "color": style.BLUE},
    "off-shore": {"marker": "^", "color": style.RED, "fillstyle": "none"},
    "in port or on a river": {"marker": "x", "color": "0.35"},
    "behind land": {"marker": "+", "color": "black"},
}


def chart_panels(dataset: xr.Dataset) -> list[Panel]:
    """The whole site and, where land was looked for and most of the site lies farther out, its horizon."""
    if "site_range" not in dataset:
        return []
    horizon = float(dataset["site_horizon"]) / 1e3
    extent = 1.06 * max(float(dataset["site_range"].max()) / 1e3, horizon)
    panels = [_chart(dataset, "chart", extent)]
    if "site_land" in dataset and extent > 2.5 * horizon:
        panels.append(_chart(dataset, "chart_near", 1.2 * horizon))
    return panels


def ships_km(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """East and north of the station, and the position in SHIPS: one report per ship, a kept one if it has any."""
    left_out = (
        dataset["site_left_out"].values if "site_left_out" in dataset else np.zeros(dataset["site_ship"].size, int)
    )
    # As in the site's own counts, a ship that was ever at sea behind land is not one in port.
    order = np.argsort(np.array([0, 2, 1])[left_out], kind="stable")
    reports = order[np.unique(dataset["site_ship"].values[order], return_index=True)[1]]
    # Range and bearing know no antimeridian.
    distance, bearing = dataset["site_range"].values[reports], np.radians(dataset["site_bearing"].values[reports])
    kinds = np.where(left_out[reports] > 0, left_out[reports] + 1, distance > float(dataset["site_horizon"]))
    return distance * np.sin(bearing) / 1e3, distance * np.cos(bearing) / 1e3, kinds


def _chart(dataset: xr.Dataset, name: str, extent: float) -> Panel:
    east, north, kinds = ships_km(dataset)
    inside = np.maximum(np.abs(east), np.abs(north)) <= extent
    curves = []
    for index, kind in enumerate(SHIPS):
        chosen = inside & (kinds == index)
        blank, series = np.full(chosen.sum(), np.nan), Series({}, f"{kind} ({chosen.sum():,})", index)
        curves.append(Curve("", "", series, east[chosen], north[chosen], blank, blank, blank))
    latitude, longitude = float(dataset["site_latitude"]), (float(dataset["site_longitude"]) + 180) % 360 - 180
    place = (
        f"{abs(latitude):.2f}° {'S' if latitude < 0 else 'N'}, {abs(longitude):.2f}° {'W' if longitude < 0 else 'E'}"
    )
    ships = "Synthetic ships" if "ships" in str(dataset.attrs.get("site_synthetic", "")) else "Ships"
    title = f"{ships} around {place}" if name == "chart" else f"{ships} out to the horizon"
    notes = ["The chart keeps true range and bearing from the station, with one position per ship."]
    if "site_left_out" in dataset:
        left_out = [f"{counted(int((kinds == index).sum()), 'ship')} {list(SHIPS)[index]}" for index in (2, 3)]
        notes.append(f"Left out of the draws: {listed(left_out)}.")
    x, backdrop = XAxis("east", "east of the station", "km"), partial(_draw_backdrop, dataset, extent)
    meaning = f"{ships} around the station at {place}"
    return Panel(name, "chart", title, "North of the station (km)", meaning, x, curves, notes=notes, backdrop=backdrop)


def _draw_backdrop(dataset: xr.Dataset, extent: float, axes: Axes) -> None:
    if "site_land" in dataset and dataset["site_land"].values.any():
        _draw_land(dataset, extent, axes)
    for name, variable, dashes in (("horizon", "site_horizon", "-"), ("range limit", "site_max_range", "--")):
        if (radius := float(dataset[variable]) / 1e3) < extent * np.sqrt(2):
            axes.add_patch(Circle((0, 0), radius, fill=False, linewidth=0.7, linestyle=dashes, color="0.2"))
            axes.plot([], [], linewidth=0.7, linestyle=dashes, color="0.2", label=f"{name}, {radius:.3g} km")

    def toward(variable: str, distances: list[float]) -> np.ndarray:
        bearing = np.radians(float(dataset[variable]))
        return np.outer([np.sin(bearing), np.cos(bearing)], distances)

    line = toward("site_array_bearing", [-extent, extent])
    axes.plot(*line, color=style.GUIDE_COLOUR, linewidth=0.8, linestyle=":", label="line of the array")
    if "site_satellite_azimuth" in dataset:
        label = f"satellite, {float(dataset['site_satellite_elevation']):.3g}° up"
        axes.plot(*toward("site_satellite_azimuth", [0.94 * extent]), "D", color=style.GREEN, label=label)
    axes.plot(0, 0, "k*", markersize=9, markeredgecolor="white", markeredgewidth=0.4, label="station", zorder=4)
    axes.set(xlim=(-extent, extent), ylim=(-extent, extent), aspect="equal")


def _draw_land(dataset: xr.Dataset, extent: float, axes: Axes) -> None:
    land = dataset["site_land"].transpose("site_north", "site_east")
    land = land.isel({name: np.abs(land[name].values) <= 1.05e3 * extent for name in land.dims})
    east, north = land["site_east"].values / 1e3, land["site_north"].values / 1e3
    axes.contourf(east, north, land.values, [0.5, 1.5], cmap=ListedColormap([_LAND]), zorder=0)
    if 0 < land.values.mean() < 1:
        axes.contour(east, north, land.values, [0.5], colors="0.45", linewidths=0.3, zorder=1)
    axes.fill([], [], facecolor=_LAND, edgecolor="0.45", linewidth=0.3, label="land")

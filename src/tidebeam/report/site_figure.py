"""The figure of a coastal site: results against wave height and along the first axis, and a chart of the ships."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from tidebeam.report import results, style
from tidebeam.report.curves import draw_panel, legend_rows
from tidebeam.report.sweep_figure import View, count_range, difference_panel, level_panels, method_note

_MOST_BINS = 5
_DRAWS_PER_BIN = 12


def bin_by_wave_height(grid: xr.Dataset) -> xr.Dataset:
    """The grid with a new first axis, `wave_height`, whose bins hold about equally many draws.

    A bin lies at its draws' median height, and spans `wave_from` to `wave_to`. Draws outside it are marked not run.
    """
    heights = grid["wave_height"]
    per_draw = heights.isel({name: 0 for name in heights.dims if name != "draw"}).values
    known = per_draw[np.isfinite(per_draw)]
    count = int(np.clip(known.size // _DRAWS_PER_BIN, 1, _MOST_BINS))
    # Buoys round their heights, so edges can coincide, and equal heights must share a bin.
    edges = np.unique(np.quantile(known, np.arange(1, count) / count, method="lower"))
    bin_of = np.where(np.isfinite(per_draw), np.searchsorted(edges, per_draw), -1)
    members = np.array([bin_of == index for index in np.unique(bin_of[bin_of >= 0])])
    centres, lowest, highest = np.array([np.quantile(per_draw[inside], [0.5, 0, 1]) for inside in members]).T

    binned = grid[[name for name in ("status", *results.POWERS, "outage_probability") if name in grid]]
    binned = binned.expand_dims({"wave_height": centres}, axis=1)
    binned["status"] = binned["status"].where(xr.DataArray(members, dims=("wave_height", "draw")), results.NOT_RUN)
    binned["wave_height"].attrs = {"units": "m", "long_name": "significant wave height"}
    binned = binned.assign_coords(wave_from=("wave_height", lowest), wave_to=("wave_height", highest))
    return binned.assign_attrs(axes=" ".join(["wave_height", *results.axes_of(grid)]))


def site_title(dataset: xr.Dataset) -> str:
    synthetic = dataset.attrs.get("site_synthetic")
    return results.title_of(dataset) + (f" (synthetic {synthetic})" if synthetic else "")


def draw_site(sheet: style.Sheet, dataset: xr.Dataset, grid: xr.Dataset, view: View) -> None:
    """`grid` has at most one axis with several values. `dataset` supplies the ships."""
    middle = {name: grid.sizes[name] // 2 for name in results.axes_of(grid)}
    binned = bin_by_wave_height(grid.isel({name: [index] for name, index in middle.items()}))
    # Bins hold different draws, so no draw runs along a whole curve and only medians make sense.
    sweeps = [(binned, "wave_height", replace(view, statistic="median"))]
    sweeps += [(grid, name, view) for name in results.varying_axes(grid)]
    rows, differences = [], []
    for data, x, row_view in sweeps:
        rest = {name: 0 for name in results.axes_of(data) if name != x}
        panels = list(level_panels(data, row_view, x).values())
        rows.append([replace(panel, data=panel.data.isel(rest)) for panel in panels])
        if grid.sizes["design"] > 1:
            panel = difference_panel(data, row_view, "design", x)
            differences.append(replace(panel, data=panel.data.isel(rest)))

    has_chart = "site_range" in dataset
    last_rows = 2 if has_chart else int(bool(differences))
    cells = sheet.add_gridspec(len(rows) + last_rows, 3)
    placed = [(cells[row, column], panel) for row, panels in enumerate(rows) for column, panel in enumerate(panels)]
    for index, panel in enumerate(differences):
        placed.append((cells[len(rows) + index, 0] if has_chart else cells[-1, index], panel))
    for index, (cell, panel) in enumerate(placed):
        axes = sheet.add_subplot(cell)
        draw_panel(axes, panel)
        if panel.x == "wave_height":
            axes.set_xticks(_round_ticks(*axes.get_xlim(), panel.data["wave_height"].values))
            axes.xaxis.set_major_formatter("{x:g}")
        style.name_panel(axes, index, panel.title, 32)
    if has_chart:
        chart = sheet.add_subplot(cells[len(rows) :, 1 if differences else 0 :])
        _draw_chart(chart, dataset)
        style.name_panel(chart, len(placed), _chart_title(dataset), 72)

    per_bin = count_range((results.shared_draws(binned)["status"] != results.NOT_RUN).sum("draw"))
    at = f" at {results.point_text(grid, middle)}" if middle else ""
    note = (
        f"Against wave height: {results.counted(binned.sizes['wave_height'], 'bin')} of {per_bin} draws{at}, each drawn"
        f" at its median height; bins hold different ships. Over all seas: {method_note(grid, view, True)}"
    )
    style.frame(sheet, 1.9 * (len(rows) + last_rows), site_title(dataset), legend_rows(rows[0][0]), note)


def ship_positions_km(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """East and north of the station, one report per ship. Range and bearing know no antimeridian."""
    _, first_reports = np.unique(dataset["site_ship"].values, return_index=True)
    distance = dataset["site_range"].values[first_reports] / 1e3
    bearing = np.radians(dataset["site_bearing"].values[first_reports])
    return distance * np.sin(bearing), distance * np.cos(bearing)


def _draw_chart(axes: Axes, dataset: xr.Dataset) -> None:
    east, north = ship_positions_km(dataset)
    horizon, reach = float(dataset["site_horizon"]) / 1e3, float(dataset["site_max_range"]) / 1e3
    near = np.hypot(east, north) <= horizon
    ships: dict[str, Any] = {
        "linestyle": "none",
        "markersize": 2.6,
        "markeredgewidth": 0.5,
        "rasterized": east.size > 5000,
    }
    axes.plot(
        east[near], north[near], marker="o", color=style.COLOURS[1], label=f"near-shore ships ({near.sum():,})", **ships
    )
    label = f"off-shore ships ({(~near).sum():,})"
    axes.plot(east[~near], north[~near], marker="^", color=style.COLOURS[2], fillstyle="none", label=label, **ships)
    for radius, dashes, name in ((horizon, "-", "horizon"), (reach, "--", "range limit")):
        axes.add_patch(Circle((0, 0), radius, fill=False, linewidth=0.7, linestyle=dashes, color="0.2"))
        axes.plot([], [], linewidth=0.7, linestyle=dashes, color="0.2", label=f"{name}, {radius:.3g} km")

    def toward(bearing_degrees: float, distances: list[float]) -> np.ndarray:
        return np.outer([np.sin(np.radians(bearing_degrees)), np.cos(np.radians(bearing_degrees))], distances)

    extent = max(reach, horizon)
    array_line = toward(float(dataset["site_array_bearing"]), [-extent, extent])
    axes.plot(*array_line, color=style.GUIDE_COLOUR, linewidth=0.8, linestyle=":", label="line of the array")
    satellite = toward(float(dataset["site_satellite_azimuth"]), [extent])
    label = f"toward the satellite,\n{float(dataset['site_satellite_elevation']):.3g}° up"
    axes.plot(*satellite, marker="D", linestyle="none", color=style.COLOURS[3], label=label)
    axes.plot(
        0,
        0,
        marker="*",
        markersize=9,
        linestyle="none",
        color="black",
        markeredgecolor="white",
        markeredgewidth=0.4,
        label="station",
    )
    limits = (-1.06 * extent, 1.06 * extent)
    axes.set(xlim=limits, ylim=limits, xlabel="East of the station (km)", ylabel="North of the station (km)")
    # The legend takes the room that equal scales leave beside the chart.
    axes.set_aspect("equal", anchor="W")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=6.5, handlelength=1.4, borderaxespad=0).set_in_layout(
        False
    )


def _chart_title(dataset: xr.Dataset) -> str:
    latitude, longitude = float(dataset["site_latitude"]), (float(dataset["site_longitude"]) + 180) % 360 - 180
    place = (
        f"{abs(latitude):.2f}° {'S' if latitude < 0 else 'N'}, {abs(longitude):.2f}° {'W' if longitude < 0 else 'E'}"
    )
    ships = "Synthetic ships" if "ships" in str(dataset.attrs.get("site_synthetic", "")) else "Ships"
    return f"{ships} around the station at {place}"


def _round_ticks(left: float, right: float, centres: np.ndarray) -> np.ndarray:
    """Bin medians make odd tick labels."""
    if centres.size == 1:
        return centres.round(2)
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(left, right))
    return ticks[(ticks >= left) & (ticks <= right)]

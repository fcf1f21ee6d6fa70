"""The figure of a coastal site: results against wave height and along the first axis, and a chart of the ships."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from tidebeam.report import layout, results, style
from tidebeam.report.curves import Panel, draw_panel, legend_rows
from tidebeam.report.sweep_figure import View, count_range, difference_panel, level_panels, method_note

_MOST_BINS = 5
_DRAWS_PER_BIN = 12
_LEGEND_INCHES = 1.05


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
    rows = []
    for data, x, row_view in sweeps:
        rest = {name: 0 for name in results.axes_of(data) if name != x}
        panels = list(level_panels(data, row_view, x).values())
        rows.append([replace(panel, data=panel.data.isel(rest)) for panel in panels])
    differences = []
    if grid.sizes["design"] > 1:
        # Waves act on the shore link alone, and the satellite's power can swamp that in the total.
        for variable in dict.fromkeys([view.variable, "shore_power"]):
            panel = difference_panel(binned, View(variable, "median"), "design", "wave_height")
            differences.append(replace(panel, data=panel.data.isel(dict.fromkeys(middle, 0))))

    def drawn(panel: Panel) -> Axes:
        axes = sheet.add_panel()
        draw_panel(axes, panel)
        if panel.x == "wave_height" and binned.sizes["wave_height"] > 1:  # bin medians make odd tick labels
            axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axes.xaxis.set_major_formatter("{x:g}")
        return axes

    cells: list[layout.Row] = [[drawn(panel) for panel in row] for row in rows]
    beside_chart: list[Axes | None] = [drawn(panel) for panel in differences]
    has_chart = "site_range" in dataset
    if has_chart:
        cells += [[axes, None, None] for axes in [*beside_chart, None, None][:2]]
    elif beside_chart:
        cells.append([*beside_chart, None, None][:3])

    per_bin = count_range((results.shared_draws(binned)["status"] != results.NOT_RUN).sum("draw"))
    at = f" at {results.point_text(grid, middle)}" if middle else ""
    note = (
        f"Against wave height: {results.counted(binned.sizes['wave_height'], 'bin')} of {per_bin} draws{at}, each drawn"
        f" at its median height; bins hold different ships. Over all seas: {method_note(grid, view)}"
    )
    boxes = layout.arrange(sheet, cells, 1.3, site_title(dataset), legend_rows(rows[0][0]), note)
    if has_chart:
        title = f"({layout.panel_letter(len(sheet.axes))}) {_chart_title(dataset)}"
        chart = sheet.add_panel()
        chart.set_title(title)
        top_left, bottom_right = boxes[-2][1 if differences else 0], boxes[-1][2]
        right = bottom_right.x1 - _LEGEND_INCHES / layout.WIDTH
        chart.set_position(Bbox.from_extents(top_left.x0 + 0.015, bottom_right.y0, right, top_left.y1))
        _draw_chart(chart, dataset)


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
        east[near],
        north[near],
        marker="o",
        color=style.COLOURS[1],
        label=f"near-shore\nships ({near.sum():,})",
        **ships,
    )
    label = f"off-shore\nships ({(~near).sum():,})"
    axes.plot(east[~near], north[~near], marker="^", color=style.COLOURS[2], fillstyle="none", label=label, **ships)
    for radius, dashes, name in ((horizon, "-", "horizon"), (reach, "--", "range limit")):
        axes.add_patch(Circle((0, 0), radius, fill=False, linewidth=0.7, linestyle=dashes, color="0.2"))
        axes.plot([], [], linewidth=0.7, linestyle=dashes, color="0.2", label=f"{name},\n{radius:.3g} km")

    def toward(bearing_degrees: float, distances: list[float]) -> np.ndarray:
        return np.outer([np.sin(np.radians(bearing_degrees)), np.cos(np.radians(bearing_degrees))], distances)

    extent = max(np.hypot(east, north).max(initial=0), horizon)
    array_line = toward(float(dataset["site_array_bearing"]), [-extent, extent])
    axes.plot(*array_line, color=style.GUIDE_COLOUR, linewidth=0.8, linestyle=":", label="line of\nthe array")
    satellite = toward(float(dataset["site_satellite_azimuth"]), [extent])
    label = f"toward the\nsatellite, {float(dataset['site_satellite_elevation']):.3g}° up"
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
    axes.set_aspect("equal", anchor="NW")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize=6.5, handlelength=1.4, labelspacing=0.8)


def _chart_title(dataset: xr.Dataset) -> str:
    latitude, longitude = float(dataset["site_latitude"]), (float(dataset["site_longitude"]) + 180) % 360 - 180
    place = (
        f"{abs(latitude):.2f}° {'S' if latitude < 0 else 'N'}, {abs(longitude):.2f}° {'W' if longitude < 0 else 'E'}"
    )
    ships = "Synthetic ships" if "ships" in str(dataset.attrs.get("site_synthetic", "")) else "Ships"
    return f"{ships} around the station at {place}"

"""The report's tables of counts, settings and site results."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.cases import each_point, outage_effect
from tidebeam.report.site_figure import bin_by_wave_height
from tidebeam.report.summary import levels
from tidebeam.report.verdicts import Effect

_NOT_SETTINGS = ("name", "title")


def solve_counts(grid: xr.Dataset) -> dict[str, Any]:
    """Counts by status, and of the solves that the engine handed to CVXPY."""
    counts = results.status_counts(grid)
    ran = grid["status"].values != results.NOT_RUN
    fell_back = int((grid["fell_back"].values[ran] == 1).sum())
    flags = zip(grid["solver"].attrs["flag_values"], grid["solver"].attrs["flag_meanings"].split(), strict=True)
    used = {name: int((grid["solver"].values[ran] == code).sum()) for code, name in flags}
    solvers = ", ".join(f"{name} {count:,}" for name, count in used.items() if count)
    return {"solves": int(ran.sum()), **counts, "fell_back": fell_back, "solvers": solvers}


def settings(study: Mapping[str, xr.Dataset]) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Each key's most common value, and for each experiment the keys in which it differs."""
    flat = {name: _experiment_settings(results.configuration(grid)) for name, grid in study.items()}
    common = {}
    for key in dict.fromkeys(key for each in flat.values() for key in each):
        value = Counter(each.get(key) for each in flat.values()).most_common(1)[0][0]
        if value is not None and not key.startswith("axes.") and not value.startswith("swept by "):
            common[key] = value
    own = {name: {key: value for key, value in each.items() if common.get(key) != value} for name, each in flat.items()}
    return common, own


def versions(study: Mapping[str, xr.Dataset]) -> dict[str, str]:
    """Every version of each package that made any of the results."""
    seen: dict[str, set[str]] = {}
    for grid in study.values():
        for package, version in json.loads(grid.attrs.get("versions", "{}")).items():
            seen.setdefault(package, set()).add(str(version))
    return {package: ", ".join(sorted(each)) for package, each in seen.items()}


def wave_rows(grid: xr.Dataset) -> list[dict[str, Any]]:
    """Power, feasible share and outage for each design, setting and bin of wave height."""
    binned = bin_by_wave_height(grid)
    summary = levels(results.shared_draws(binned))
    spans = [
        f"{low:.2f}–{high:.2f}" for low, high in zip(binned["wave_from"].values, binned["wave_to"].values, strict=True)
    ]
    rows = []
    for position, label in enumerate(grid["design_label"].values):
        for setting, index, at in each_point(summary.isel(design=[position]), "wave_height"):
            draws = int(at["draws"])
            power = np.array([at[f"median_power{suffix}"] for suffix in ("", "_low", "_high")])
            share = np.array([100 * at[f"feasible_share{suffix}"] for suffix in ("", "_low", "_high")])
            effects = [Effect("", *power, "dBm", draws), Effect("", *share, "%", draws), outage_effect("", at)]  # type: ignore[call-arg]
            rows.append(
                {"design": label, "setting": setting, "waves": spans[index], "draws": draws, "effects": effects}
            )
    return rows


def _experiment_settings(config: dict[str, Any]) -> dict[str, str]:
    axes = config.get("axes", {})
    flat = {f"axes.{name}": _text(axis["values"]) for name, axis in axes.items()}
    flat |= _flatten({key: value for key, value in config.items() if key not in (*_NOT_SETTINGS, "axes")})
    return flat | {key: f"swept by {name}" for name, axis in axes.items() for key in axis["keys"]}


def _flatten(section: dict[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in section.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: _text(value)}
    return flat


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return value if isinstance(value, str) else json.dumps(value)

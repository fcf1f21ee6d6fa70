"""Results in the stored format with made-up numbers, so that each test knows the truth it should find."""

import json
from types import SimpleNamespace

import numpy as np
import xarray as xr

from tidebeam.site.scenario import Scenario
from tidebeam.site.settings import SiteSettings

OPTIMAL, FEASIBLE, INFEASIBLE, FAILED, NOT_RUN = range(5)
RATES = [0.1, 0.2, 0.3]
LABELS = {
    "robust": "Robust, ball",
    "robust_arc": "Robust, arc",
    "non_robust": "Non-robust (reconstruction)",
    "wcpo": "WCPO (reconstruction)",
}
UNITS = {"rate": "bit/s/Hz", "heave": "m"}
QUANTILES = np.array([0, 0.1, 0.5, 1])
# The scenario keys of an axis, by its name or by that of its experiment and its own.
KEYS = {
    "rate": ["near_shore.rate", "off_shore.rate"],
    "tidal_factor": ["near_shore.tidal_factor", "off_shore.tidal_factor"],
    "heave": ["heave_m"],
    "users": ["near_shore.users"],
    "near_users": ["near_shore.users"],
    "off_users": ["off_shore.users"],
    "antennas": ["shore.antennas"],
    ("off_shore_users", "users"): ["off_shore.users"],
    ("satellite_antennas", "antennas"): ["satellite.antennas"],
    ("shore_tide", "tidal_factor"): ["near_shore.tidal_factor"],
    ("satellite_tide", "tidal_factor"): ["off_shore.tidal_factor"],
}


def result(
    name="example", axes=None, designs=("robust",), draws=30, *, effect=None, status=None, outage=None, **config
):
    """`effect` (dB), `status` and `outage` are functions of a namespace that holds design, draw and every axis.

    Each draw has its own level, spread over several dB, which is the same at every point.
    """
    axes = {"rate": RATES} if axes is None else axes
    coordinates = {"design": list(designs), **axes, "draw": np.arange(draws)}
    dimensions, shape = tuple(coordinates), tuple(len(values) for values in coordinates.values())
    at = SimpleNamespace(**dict(zip(dimensions, np.meshgrid(*coordinates.values(), indexing="ij"), strict=True)))

    def evaluate(function):
        return np.broadcast_to(function(at) if function else 0, shape)

    codes = evaluate(status).astype(np.int8)
    level_dbm = np.random.default_rng(0).normal(-50, 4, draws) + evaluate(effect)
    power = np.where(codes <= FEASIBLE, 10 ** (level_dbm / 10 - 3), np.nan)
    solvers = {"flag_values": np.arange(5, dtype=np.int8), "flag_meanings": "none engine mosek scs clarabel"}
    dataset = xr.Dataset(
        {
            "status": (dimensions, codes),
            "total_power": (dimensions, power),
            "shore_power": (dimensions, 0.25 * power),
            "satellite_power": (dimensions, 0.75 * power),
            "outage_probability": (dimensions, np.where(codes <= FEASIBLE, evaluate(outage), np.nan)),
            "solver": (dimensions, (codes != NOT_RUN).astype(np.int8), solvers),
            "fell_back": (dimensions, np.zeros(shape, np.int8)),
        },
        coordinates | {"design_label": ("design", [LABELS.get(each, each) for each in designs])},
    )
    for axis in axes:
        dataset[axis].attrs = {"units": UNITS.get(axis, "1"), "long_name": axis.replace("_", " ")}
    config = {"name": name, "draws": draws, "seed": 0, "scenario": Scenario().model_dump(mode="json")} | config
    config["axes"] = {
        axis: {
            "keys": [f"scenario.{key}" for key in KEYS.get((name, axis), KEYS.get(axis, []))],
            "values": np.asarray(values).tolist(),
            **config.get("axes_look", {}).get(axis, {}),
        }
        for axis, values in axes.items()
    }
    for tier, share in (("near_shore", [0.5, 0.5]), ("off_shore", [0.25, 0.0, 0.0])):
        dataset[f"{tier}_outage"] = dataset["outage_probability"] * xr.DataArray(share, dims=f"{tier}_user")
    return dataset.assign_attrs(
        experiment=name,
        title=name,
        axes=" ".join(axes),
        config=json.dumps(config),
        versions=json.dumps({"tidebeam": "0.1.0"}),
        format_version=1,
    )


def with_rates(dataset):
    """Rates are uniform: within 10% of the target for non_robust, and up to 20% above it for the other designs."""
    quantile = xr.DataArray(QUANTILES, coords={"quantile": QUANTILES})
    least = xr.where(dataset["design"] == "non_robust", 0.9, 1.0)
    rates = (dataset["rate"] * (least + 0.2 * quantile)).where(dataset["status"] <= FEASIBLE)
    return dataset.assign(achieved_rate=rates.transpose(*dataset["status"].dims, "quantile"))


def with_reasons(dataset, reasons):
    """`reasons` gives each draw's, for where it failed."""
    meanings = ["none", "higher_rank", "time_limit", "breakdown", "error"]
    codes = xr.DataArray([meanings.index(reason) for reason in reasons], dims="draw")
    attributes = {"flag_values": np.arange(5, dtype=np.int8), "flag_meanings": " ".join(meanings)}
    return dataset.assign(reason=((dataset["status"] == FAILED) * codes).astype(np.int8).assign_attrs(attributes))


def admitted(dataset):
    """`robust` serves the first 2 of 4 ships and any other design the first 3, but nobody is served in draw 0."""
    count = xr.where(dataset["design"] == "robust", 2, 3) * (dataset["draw"] > 0) + 0 * dataset["status"]
    count = count.transpose(*dataset["status"].dims)
    served = count > xr.DataArray(np.arange(4), dims="near_shore_user")
    dataset = dataset.drop_vars("near_shore_outage")
    return dataset.assign(
        served_share=count / 4, near_shore_admitted=1.0 * served, total_power=dataset["total_power"] * (count > 0)
    )


def convergence(iterations=lambda at: 5, converged=lambda at: 1, draws=8, status=None):
    dataset = result("convergence", draws=draws, effect=lambda at: 10 * np.log10(at.rate), status=status)
    at = SimpleNamespace(rate=dataset["rate"], draw=dataset["draw"])
    zero = xr.zeros_like(dataset["status"], dtype=int)
    dataset["iterations"], dataset["converged"] = zero + iterations(at), zero + converged(at)
    step = xr.DataArray(np.arange(31), dims="iteration", coords={"iteration": np.arange(31)})
    running = (step <= dataset["iterations"]) & (dataset["status"] <= FEASIBLE)
    dataset["power_history"] = (dataset["total_power"] * (1 + 0.3**step)).where(running)
    dataset["rank_gap_history"] = (zero + 0.1**step).where(running)
    return dataset


def site(draws=60, longitude=-30.0, synthetic="ships and sea state", outage=None):
    """Power rises by 10 dB per metre of wave height. Ships lie due east at 20 km and due south at 100 km."""
    heights = np.random.default_rng(1).gamma(4, 0.4, draws).round(1)
    dataset = result(
        "site",
        designs=("non_robust", "robust", "robust_arc"),
        draws=draws,
        effect=lambda at: 10 * heights[at.draw] + (at.design == "robust"),
        outage=outage,
        scenario=Scenario(site=SiteSettings()).model_dump(mode="json"),
    )
    dataset["wave_height"] = ("rate", "draw"), np.tile(heights, (len(RATES), 1))
    ships = {"site_range": [20e3, 21e3, 100e3], "site_bearing": [90.0, 91.0, 180.0], "site_ship": [0, 0, 1]}
    station = {"site_latitude": -17.0, "site_longitude": longitude, "site_horizon": 36.5e3, "site_max_range": 200e3}
    pointing = {"site_array_bearing": 45.0, "site_satellite_azimuth": 135.0, "site_satellite_elevation": 60.0}
    dataset = dataset.assign({name: ("site_report", values) for name, values in ships.items()} | station | pointing)
    return dataset.assign_attrs(site_synthetic=synthetic, site_summary="3 rows read from <ships>.csv")

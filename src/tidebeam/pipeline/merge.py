"""Shards to one NetCDF file, a block of draws at a time, so that memory does not grow with the study."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import netCDF4
import numpy as np

from tidebeam.config.schema import Experiment
from tidebeam.experiment.designs import DESIGNS
from tidebeam.pipeline.fingerprint import versions
from tidebeam.pipeline.plan import Plan
from tidebeam.pipeline.shard_file import draws_in, read_shard
from tidebeam.results.store import FORMAT_VERSION, write_atomically
from tidebeam.results.variables import COVARIATES, DIMENSIONS, STATUSES, VARIABLES, blank_records

BLOCK_BYTES = 32 * 2**20


def merge(plan: Plan, name: str, path: Path) -> None:
    planned = plan.experiments[name]
    experiment = planned.experiment
    with write_atomically(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as dataset:
            _write_coordinates(dataset, experiment)
            start, statuses, fallbacks = 0, np.zeros(len(STATUSES), int), 0
            for block in _blocks(plan, name):
                if start == 0:
                    _create_variables(dataset, experiment, block)
                _write_block(dataset, experiment, block, start)
                start += len(block)
                statuses += np.bincount(block["status"].ravel(), minlength=len(STATUSES))
                fallbacks += int(block["fell_back"].sum())
            dataset.setncatts(
                {
                    "format_version": FORMAT_VERSION,
                    "experiment": name,
                    "title": experiment.title,
                    "axes": " ".join(experiment.axes),
                    "config": experiment.model_dump_json(),
                    "seed": experiment.seed,
                    "versions": json.dumps(versions()),
                    "code": plan.code["solve"],
                    "fingerprint": planned.fingerprint,
                    "fallback_count": fallbacks,
                    **{f"{status}_count": count for status, count in zip(STATUSES, statuses, strict=True)},
                }
            )
        if site := plan.site_path(name):
            import xarray as xr

            xr.load_dataset(site, engine="netcdf4").to_netcdf(temporary, mode="a", engine="netcdf4")


def _blocks(plan: Plan, name: str) -> Iterator[np.ndarray]:
    """Records [draws, points, designs] of all the experiment's designs, in blocks of consecutive draws."""
    planned = plan.experiments[name]
    experiment = planned.experiment
    sample = next(read_shard(plan.shard_paths(name, next(iter(planned.parts)))[0]))
    shape = (len(sample), len(experiment.designs))
    size = max(1, BLOCK_BYTES // (sample.itemsize * shape[0] * shape[1]))
    sources = [
        (
            [experiment.designs.index(design) for design in part.designs],
            _each_draw_once(plan.shard_paths(name, key), experiment.draws_for(part.designs[0])),
        )
        for key, part in planned.parts.items()
    ]
    draws = _draws(experiment)
    for start in range(0, draws, size):
        block = blank_records((min(size, draws - start), *shape), sample.dtype)
        for columns, source in sources:
            for row, records in enumerate(islice(source, len(block))):
                block[row][:, columns] = records
        yield block
    for _, source in sources:
        next(source, None)  # On to the last shard's checksum.


def _each_draw_once(paths: list[Path], draws: int) -> Iterator[np.ndarray]:
    wanted = 0
    for path in paths:
        for draw, records in zip(draws_in(path), read_shard(path), strict=True):
            if draw == wanted < draws:
                yield records
                wanted += 1
    if wanted != draws:
        raise RuntimeError(f"no shard holds draw {wanted}")


def _draws(experiment: Experiment) -> int:
    return max(map(experiment.draws_for, experiment.designs))


def _write_coordinates(dataset: netCDF4.Dataset, experiment: Experiment) -> None:
    _coordinate(dataset, "design", np.array(experiment.designs), "beamforming design")
    labels = np.array([DESIGNS[design].label for design in experiment.designs])
    _coordinate(dataset, "design_label", labels, "label of the design", dimension="design")
    for name, axis in experiment.axes.items():
        _coordinate(dataset, name, np.array(axis.values), axis.long_name, axis.units)
    _coordinate(dataset, "draw", np.arange(_draws(experiment), dtype="i4"), DIMENSIONS["draw"])


def _coordinate(
    dataset: netCDF4.Dataset, name: str, values: np.ndarray, long_name: str, units: str = "1", dimension: str = ""
) -> None:
    if not dimension:
        dataset.createDimension(name, len(values))
    attributes = {"long_name": long_name, "units": units}
    if values.dtype == bool:  # NetCDF has no booleans; this is how xarray keeps them.
        values, attributes["dtype"] = values.astype("i1"), "bool"
    variable = dataset.createVariable(name, str if values.dtype.kind == "U" else values.dtype, (dimension or name,))
    variable.setncatts(attributes)
    variable[:] = values


def _create_variables(dataset: netCDF4.Dataset, experiment: Experiment, block: np.ndarray) -> None:
    for name in block.dtype.names or ():
        meaning, extent = VARIABLES[name], block.dtype[name].shape
        for dimension, size in zip(meaning.dimensions, extent, strict=True):
            if dimension == "part" and dimension not in dataset.dimensions:
                _coordinate(dataset, dimension, np.array(["real", "imag"]), "part of a complex number")
            elif dimension not in dataset.dimensions:
                _coordinate(dataset, dimension, np.arange(size, dtype="i4"), DIMENSIONS[dimension])
        dimensions = ("design", *experiment.axes, "draw", *meaning.dimensions)
        chunks = (1, *experiment.shape, len(block), *(max(size, 1) for size in extent))
        shared = int(name in COVARIATES)
        variable = dataset.createVariable(
            name,
            meaning.dtype,
            dimensions[shared:],
            compression="zlib",
            complevel=1,
            chunksizes=chunks[shared:],
            chunk_cache=2**20,
            fill_value=False if meaning.flags else np.nan,
        )
        variable.setncatts({"long_name": meaning.long_name, "units": meaning.units})
        if not shared:
            variable.coordinates = "design_label"
        if meaning.flags:
            variable.flag_values = np.arange(len(meaning.flags), dtype="i1")
            variable.flag_meanings = " ".join(meaning.flags)


def _write_block(dataset: netCDF4.Dataset, experiment: Experiment, block: np.ndarray, start: int) -> None:
    records = block.T.reshape(len(experiment.designs), *experiment.shape, len(block))
    where = (*(slice(None) for _ in experiment.axes), slice(start, start + len(block)))
    for name in block.dtype.names or ():
        if name in COVARIATES:
            dataset[name][where] = np.fmax.reduce(records[name], axis=0)  # The same in every design that ran.
        elif records[name].size:
            dataset[name][(slice(None), *where)] = records[name]

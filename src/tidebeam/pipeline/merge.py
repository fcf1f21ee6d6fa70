"""Shards to one NetCDF file, a block of draws at a time, so that memory does not grow with the study."""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import netCDF4
import numpy as np

from tidebeam.config.schema import Experiment
from tidebeam.experiment.designs import describe
from tidebeam.pipeline.fingerprint import versions
from tidebeam.pipeline.plan import Plan, require_same_files
from tidebeam.pipeline.preflight import channel_file
from tidebeam.pipeline.shard_file import draws_in, is_sound, read_columns, read_shard
from tidebeam.readers.channels import read_channels
from tidebeam.results.store import FORMAT_VERSION, write_atomically
from tidebeam.results.variables import (
    COVARIATES,
    DIMENSIONS,
    QUANTILES,
    STATUSES,
    VARIABLES,
    blank_records,
    given_values,
)

BLOCK_BYTES = 32 * 2**20
_COORDINATES = {"part": np.array(["real", "imag"]), "quantile": np.array(QUANTILES)}


def merge(plan: Plan, name: str, path: Path) -> None:
    planned = plan.experiments[name]
    experiment = planned.experiment
    _recompute_damaged(plan, name)
    with write_atomically(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as dataset:
            _write_coordinates(dataset, experiment)
            start, fallbacks = 0, 0
            counts = np.zeros((len(STATUSES), len(experiment.designs)), int)
            for block in _blocks(plan, name):
                _write_block(dataset, experiment, block, start)
                start += len(block)
                counts += [(block["status"] == status).sum(axis=(0, 1)) for status in range(len(STATUSES))]
                fallbacks += int(block["fell_back"].sum())
            if source := channel_file(experiment):
                _write_channels(dataset, source, start)
                require_same_files(planned.channel_files)
            by_status = dict(zip(STATUSES, counts, strict=True))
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
                    **{f"{status}_count": count.sum() for status, count in by_status.items()},
                    **_own_files(plan, name),
                    **_failures(plan, name, by_status["failed"]),
                }
            )
        if site := plan.site_path(name):
            import xarray as xr

            xr.load_dataset(site, engine="netcdf4").to_netcdf(temporary, mode="a", engine="netcdf4")


def _recompute_damaged(plan: Plan, name: str) -> None:
    """The plan saw only sound shards, so these were damaged since."""
    for key in plan.experiments[name].parts:
        for path in plan.shard_paths(name, key):
            if not is_sound(path):
                from tidebeam.pipeline.shard import run_shard

                print(f"Note: {path} was damaged, and is computed again.", file=sys.stderr)
                run_shard(plan, None, path, 1)


def _own_files(plan: Plan, name: str) -> dict[str, str]:
    """The attribute that says which version of the user's code and data made the result."""
    planned = plan.experiments[name]
    files = {
        str(path.relative_to(plan.folder) if path.is_relative_to(plan.folder) else path): contents
        for each in (planned.channel_files, *(design.files for design in planned.designs.values()))
        for path, contents in each.items()
    }
    return {"own_files": json.dumps(files)} if files else {}


def _failures(plan: Plan, name: str, failed: np.ndarray) -> dict[str, str]:
    """The attributes `failures`, with each design's first, and `error`, with the designs that never did otherwise."""
    planned = plan.experiments[name]
    experiment, messages = planned.experiment, defaultdict(list)
    for design, count in zip(experiment.designs, failed, strict=True):
        if not count:
            continue
        key, solves = planned.designs[design].key, experiment.draws_for(design) * math.prod(experiment.shape)
        columns = (column for path in plan.design_paths(name, design) for column in read_columns(path))
        first = next((column.first_failure for column in columns if column.key == key and column.first_failure), "")
        who = describe(design, experiment.design_specs[design])
        if count == solves:
            messages["error"].append(f"{who} failed on every draw of {name}. The first: {first}")
        else:
            messages["failures"].append(f"{who} failed in {count:,} of {solves:,} solves of {name}. The first: {first}")
    return {attribute: "\n".join(lines) for attribute, lines in messages.items()}


def _blocks(plan: Plan, name: str) -> Iterator[np.ndarray]:
    """Records [draws, points, designs] of all the experiment's designs, in blocks of consecutive draws."""
    experiment = plan.experiments[name].experiment
    sample = next(read_shard(plan.design_paths(name, experiment.designs[0])[0]))
    shape = (len(sample), len(experiment.designs))
    size = max(1, BLOCK_BYTES // (sample.itemsize * shape[0] * shape[1]))
    sources = [_each_draw_once(plan, name, design) for design in experiment.designs]
    draws = _draws(experiment)
    for start in range(0, draws, size):
        block = blank_records((min(size, draws - start), *shape), sample.dtype)
        for column, source in enumerate(sources):
            for row, records in enumerate(islice(source, len(block))):
                block[row, :, column] = records
        yield block
    for source in sources:
        next(source, None)  # On to the last shard's checksum.


def _each_draw_once(plan: Plan, name: str, design: str) -> Iterator[np.ndarray]:
    """A design's records [points]."""
    planned = plan.experiments[name]
    wanted, draws = 0, planned.experiment.draws_for(design)
    for path in plan.design_paths(name, design):
        column = [each.key for each in read_columns(path)].index(planned.designs[design].key)
        for draw, records in zip(draws_in(path), read_shard(path), strict=True):
            if draw == wanted < draws:
                yield records[:, column]
                wanted += 1
    if wanted != draws:
        raise RuntimeError(f"no shard holds draw {wanted}")


def _draws(experiment: Experiment) -> int:
    return max(map(experiment.draws_for, experiment.designs))


def _write_coordinates(dataset: netCDF4.Dataset, experiment: Experiment) -> None:
    _coordinate(dataset, "design", np.array(experiment.designs), "beamforming design")
    labels = np.array([experiment.design_specs[design].label for design in experiment.designs])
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


def _create_variable(
    dataset: netCDF4.Dataset, name: str, leading: dict[str, int], extent: tuple[int, ...]
) -> netCDF4.Variable:
    """`leading` gives the dimensions before the variable's own, each with its size in a chunk."""
    meaning = VARIABLES[name]
    for dimension, size in zip(meaning.dimensions, extent, strict=True):
        if dimension not in dataset.dimensions:
            values = _COORDINATES.get(dimension, np.arange(size, dtype="i4"))
            _coordinate(dataset, dimension, values, DIMENSIONS[dimension])
    variable = dataset.createVariable(
        name,
        meaning.dtype,
        (*leading, *meaning.dimensions),
        compression="zlib",
        complevel=1,
        chunksizes=(*leading.values(), *(max(size, 1) for size in extent)),
        chunk_cache=2**20,
        fill_value=False if meaning.flags else np.nan,
    )
    variable.setncatts({"long_name": meaning.long_name, "units": meaning.units})
    if "design" in leading:
        variable.coordinates = "design_label"
    if meaning.flags:
        variable.flag_values = np.arange(len(meaning.flags), dtype="i1")
        variable.flag_meanings = " ".join(meaning.flags)
    return variable


def _write_block(dataset: netCDF4.Dataset, experiment: Experiment, block: np.ndarray, start: int) -> None:
    records = block.T.reshape(len(experiment.designs), *experiment.shape, len(block))
    grid = dict(zip(experiment.axes, experiment.shape, strict=True)) | {"draw": len(block)}
    for name in block.dtype.names or ():
        if experiment.axes.keys() & {name, *VARIABLES[name].dimensions}:
            continue
        leading, values = {"design": 1} | grid, records[name]
        if name in COVARIATES:
            leading, values = grid, np.fmax.reduce(values, axis=0)  # The same in every design that ran.
        variable = dataset[name] if start else _create_variable(dataset, name, leading, block.dtype[name].shape)
        if values.size:
            variable[(*[slice(None)] * (len(leading) - 1), slice(start, start + len(block)))] = values


def _write_channels(dataset: netCDF4.Dataset, source: Path, draws: int) -> None:
    """A file's channels are the same at every grid point, so they are kept once."""
    for name, values in given_values(read_channels(source).at(slice(draws))._asdict()).items():
        per_chunk = min(draws, max(1, 2**20 // max(values[0].nbytes, 1)))
        variable = _create_variable(dataset, name, {"draw": per_chunk}, values.shape[1:])
        if values.size:
            variable[:] = values

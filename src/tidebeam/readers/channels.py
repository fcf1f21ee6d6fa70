"""A user's own channels, from a .mat, .npz or .nc file. The format is told by content, not by name."""

import difflib
import itertools
import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.errors import InputError

Shape = tuple[int, ...]


class Channels(NamedTuple):
    """The balls of D draws, or without the first dimension those of one."""

    near_shore: Complexes  # [D, K1, M1]
    near_shore_radius: Reals  # [D, K1]
    off_shore: Complexes  # [D, K2, M2]
    off_shore_radius: Reals  # [D, K2]
    leakage: Complexes  # [D, K1, M2]

    def at(self, draws: int | slice) -> "Channels":
        return self._replace(**{name: array[draws] for name, array in self._asdict().items()})


NAMES = Channels._fields
_SIZES = {
    "near_shore": ("draw", "K1", "M1"),
    "near_shore_radius": ("draw", "K1"),
    "off_shore": ("draw", "K2", "M2"),
    "off_shore_radius": ("draw", "K2"),
    "leakage": ("draw", "K1", "M2"),
}
_NEEDS = {"near_shore": "near_shore_radius", "off_shore": "off_shore_radius"}
_NEEDS |= {"off_shore_radius": "off_shore", "leakage": "off_shore"}


def read_channels(path: Path) -> Channels:
    try:
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise InputError(f"cannot read {path.absolute()}: {error.strerror}") from None
    read = next((read for marks, read in _FORMATS.items() if head.startswith(marks)), None)
    if read is None:
        raise InputError(f"{path} is not a .mat, .npz or .nc file; in MATLAB or Octave, save it with -v7")
    try:
        arrays = read(path)
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(f"{path} is damaged or cannot be read: {error}") from None
    try:
        return to_channels(arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def to_channels(arrays: Mapping[str, Any], one_draw: bool = False) -> Channels:
    """Check named arrays and restore the dimensions of size 1. With `one_draw` they have no dimension for the draw."""
    given = {name: _numbers(name, arrays[name]) for name in NAMES if arrays.get(name) is not None}
    # MATLAB writes "none" as [].
    given = {name: array for name, array in given.items() if array.shape != (0, 0)}
    _check_names(given, [str(name) for name in arrays])
    shapes = {name: array.shape for name, array in given.items() if array.size != 1 or "radius" not in name}
    sizes = {"K2": 0, "M2": 1} | _only_reading(shapes, one_draw)
    full = {}
    for name in NAMES:
        shape = tuple(sizes[size] for size in _SIZES[name])
        kind = float if "radius" in name else complex
        array = given[name].reshape(shape if name in shapes else ()) if name in given else 0
        full[name] = np.array(np.broadcast_to(array, shape), kind, order="C")
    if 0 in (sizes["draw"], sizes["M1"], sizes["M2"], sizes["K1"] + sizes["K2"]):
        raise InputError(f"there must be a draw, a user and an antenna, but {_listed(shapes)}")
    return Channels(**full)


def _numbers(name: str, value: Any) -> np.ndarray:
    radius = "radius" in name
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be a regular array of numbers: its rows differ in length") from None
    if array.dtype.kind not in ("iuf" if radius else "iufc"):
        found = "complex ones" if array.dtype.kind == "c" else "text, cells, structs or other objects"
        raise InputError(f"{name} must be a full array of {'real ' * radius}numbers, not {found}")
    valid = np.isfinite(array) & (array >= 0) if radius else np.isfinite(array)
    if not valid.all():
        index = tuple(map(int, np.unravel_index(np.argmin(valid), array.shape)))
        place = f" at {list(index)}, counting from 0" if index else ""
        raise InputError(f"{name} must be finite{' and not negative' * radius}, but is {array[index]}{place}")
    return array


def _check_names(given: Collection[str], found: list[str]) -> None:
    others = [name for name in found if name not in NAMES]
    for name in NAMES:
        # A misspelt optional array would otherwise be left out without a word.
        if name not in found and (like := difflib.get_close_matches(name, [n.lower() for n in others], 1, 0.85)):
            raise InputError(f"rename {next(n for n in others if n.lower() == like[0])} to {name}")
    if "near_shore" not in given:
        raise InputError(f"there is no array near_shore; found: {', '.join(found) or 'nothing'}")
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            hint = "; it is 0 for channels that are known exactly" if "radius" in needed else ""
            raise InputError(f"{name} needs the array {needed}{hint}")


def _only_reading(shapes: dict[str, Shape], one_draw: bool) -> dict[str, int]:
    """The sizes that fit every shape. An array with all its dimensions is first taken at its word."""
    if one_draw:
        options = {name: _unsqueezed((1, *shape), len(_SIZES[name]), False) for name, shape in shapes.items()}
        readings = [sizes for sizes in _readings(options) if sizes["draw"] == 1]
    else:
        for turned in (False, True):
            options = {name: _unsqueezed(shape, len(_SIZES[name]), turned) for name, shape in shapes.items()}
            if readings := _readings(options):
                break
    if len(readings) == 1:
        return readings[0]
    wanted = ", ".join(f"{name} [{', '.join(_SIZES[name][one_draw:])}]" for name in shapes)
    if not readings:
        raise InputError(f"the shapes must be {wanted}, but {_listed(shapes)}")
    either = " or ".join(", ".join(f"{size}={count}" for size, count in each.items()) for each in readings[:3])
    raise InputError(f"{_listed(shapes)}, which may mean {either}; keep the dimensions of size 1, as in {wanted}")


def _unsqueezed(shape: Shape, dimensions: int, turned: bool) -> list[Shape]:
    """The shapes that differ from `shape` only in dimensions of size 1. With `turned`, a row may be a column."""
    if len(shape) == dimensions and not (turned and dimensions == 2):
        return [shape]
    kept = [size for size in shape if size != 1]
    places = itertools.combinations(range(dimensions), len(kept))
    return [tuple(dict(zip(place, kept, strict=True)).get(i, 1) for i in range(dimensions)) for place in places]


def _readings(options: dict[str, list[Shape]]) -> list[dict[str, int]]:
    readings = []
    for shapes in itertools.product(*options.values()):
        pairs = [
            pair for name, shape in zip(options, shapes, strict=True) for pair in zip(_SIZES[name], shape, strict=True)
        ]
        if len(set(pairs)) == len(sizes := dict(pairs)):
            readings.append(sizes)
    return readings


def _listed(shapes: dict[str, Shape]) -> str:
    return ", ".join(f"{name} is {list(shape)}" for name, shape in shapes.items())


# Each reader gives every name in the file, but loads only those in NAMES.


def _read_npz(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return {name: archive[name] if name in NAMES else None for name in archive}


def _read_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, matlab, whosmat

    # Not by the header's text: older releases of MATLAB wrote "7.0" there in a file of version 7.3.
    if matlab.matfile_version(path, appendmat=False)[0] == 2:
        return _read_mat_73(path)
    arrays = loadmat(path, appendmat=False, variable_names=NAMES)
    return {name: arrays.get(name) for name, *_ in whosmat(path, appendmat=False)}


def _read_mat_73(path: Path) -> dict[str, Any]:
    import h5py

    def load(entry: Any) -> Any:
        if not isinstance(entry, h5py.Dataset) or entry.attrs.get("MATLAB_class") in (b"char", "char"):
            return object()
        if entry.attrs.get("MATLAB_empty"):  # It holds its shape.
            return np.empty(entry[()].ravel().astype(int))
        return _joined(entry[()]).T  # MATLAB writes column by column, so HDF5 sees the dimensions in reverse.

    with h5py.File(path, "r", locking=False) as file:
        return {name: load(file[name]) if name in NAMES else None for name in file if name[0] != "#"}


def _read_netcdf(path: Path) -> dict[str, Any]:
    import netCDF4

    def load(name: str) -> Any:
        array, dimensions = _joined(file[name][...]), list(file[name].dimensions)
        if np.ma.is_masked(array):
            array = np.ma.filled(array.astype(np.result_type(array, float)), math.nan)
        if parts := [each for each in dimensions if each in ("part", "complex", "ri")]:
            real, imaginary = np.moveaxis(array, dimensions.index(parts[0]), 0)
            array = real + 1j * imaginary
            dimensions.remove(parts[0])
        radius = file.variables.get("off_shore_radius" if name == "off_shore" else "near_shore_radius")
        shared = () if radius is None or "radius" in name else radius.dimensions
        return np.transpose(array, _draws_users_antennas(dimensions, shared))

    # From memory, because the library reads zeros past the end of a classic file that was cut short.
    with netCDF4.Dataset(path.name, memory=path.read_bytes()) as file:
        return {name: load(name) if name in NAMES else None for name in file.variables}


def _draws_users_antennas(dimensions: list[str], of_radius: Collection[str]) -> list[int]:
    """The order of named dimensions. The antennas' is the one that the radius lacks, or else the one so named."""
    antennas = [name for name in dimensions if name not in of_radius and name != "draw"]
    if len(antennas) != 1 or not of_radius:
        antennas = [name for name in dimensions if "antenna" in name.lower()]
    return sorted(range(len(dimensions)), key=lambda i: (dimensions[i] != "draw", dimensions[i] in antennas))


def _joined(array: np.ndarray) -> np.ndarray:
    """Complex numbers from HDF5's pairs."""
    if array.dtype.names in (("real", "imag"), ("r", "i")):
        real, imaginary = array.dtype.names
        return array[real] + 1j * array[imaginary]
    return array


_FORMATS: dict[tuple[bytes, ...], Callable[[Path], dict[str, Any]]] = {
    (b"PK",): _read_npz,
    (b"MATLAB",): _read_mat,
    (b"\x89HDF", b"CDF"): _read_netcdf,
}

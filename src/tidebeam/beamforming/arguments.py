"""Turn a caller's arguments into read-only arrays, or say what is wrong with them."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tidebeam.array_types import Complexes, Reals
from tidebeam.errors import InputError

Sign = Literal["any", "non-negative", "positive"]


def matrix(name: str, value: ArrayLike, shape: tuple[int, int] | None = None) -> Complexes:
    """A finite complex [K, M] array, of the given shape if there is one."""
    array = _numbers(name, value, "iufc").astype(np.complex128, order="C")
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    if array.ndim != 2 or array.shape[1] == 0:
        raise InputError(f"{name} must have shape [users, antennas] with at least one antenna, not {array.shape}")
    return _frozen(name, array, "any")


def per_user(name: str, value: ArrayLike, users: int, sign: Sign) -> Reals:
    """A finite real [K] array, from a scalar or from one value per user."""
    array = _numbers(name, value, "iuf").astype(np.float64)
    if array.ndim != 0 and array.shape != (users,):
        raise InputError(f"{name} must be a scalar or have shape ({users},), one value per user, not {array.shape}")
    if array.ndim == 0:
        array = np.full(users, _frozen(name, array, sign))
        array.flags.writeable = False
        return array
    return _frozen(name, array, sign)


def positive(name: str, value: ArrayLike, *, finite: bool) -> float:
    """One positive number."""
    array = _numbers(name, value, "iuf")
    if array.ndim != 0:
        raise InputError(f"{name} must be one number, not an array of shape {array.shape}")
    number = float(array)
    if not number > 0 or (finite and number == np.inf):
        raise InputError(f"{name} must be positive{' and finite' if finite else ''}, not {number}")
    return number


def _numbers(name: str, value: ArrayLike, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} must be a regular array of numbers: its rows differ in length") from error
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}")
    return array


def _frozen(name: str, array: NDArray[Any], sign: Sign) -> NDArray[Any]:
    valid = np.isfinite(array)
    if sign != "any":
        valid &= array > 0 if sign == "positive" else array >= 0
    if np.count_nonzero(valid) != array.size:
        index = np.unravel_index(np.argmin(valid), array.shape)
        place = f"{name}[{', '.join(map(str, index))}]" if index else "it"
        raise InputError(
            f"{name} must be finite{'' if sign == 'any' else f' and {sign}'}, but {place} is {array[index]}"
        )
    array.flags.writeable = False
    return array

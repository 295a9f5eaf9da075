"""Arrays of samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, shown

LARGEST = 1e15  # its square still fits single precision

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]


def energy(values: Complexes) -> Reals:
    return np.square(values.real) + np.square(values.imag)


def as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """`numpy.asarray`, for what a user passed."""
    try:
        return np.asarray(values)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be an array with rows of equal length") from None


def complex_array(name: str, values: ArrayLike) -> Complexes:
    """Finite numbers of any shape as complex ones; single precision stays single."""
    array = as_array(name, values)
    if array.dtype.kind not in "iufc":
        raise InputError(
            f"{name} must be numbers, not {array.dtype if array.ndim else shown(values)}"
        )
    if array.dtype != np.complex64:
        array = array.astype(np.complex128, copy=False)
    if (place := first_unusable(array)) is not None:
        where = ", ".join(map(str, np.unravel_index(place, array.shape)))
        raise InputError(
            f"{name}{f'[{where}]' * bool(where)} is {array.flat[place]}; {name} must be finite, "
            f"not NaN, and within ±{LARGEST:g}"
        )
    return array


def complex_rows(name: str, values: ArrayLike, columns: int) -> Complexes:
    """`complex_array` as (symbols, columns), from that shape or from whole symbols end to end."""
    array = complex_array(name, values)
    if array.ndim == 1 and array.size % columns:
        raise InputError(f"{array.size} samples are not a whole number of symbols of {columns}")
    if array.ndim != 1 and array.shape[1:] != (columns,):
        hint = "; turn (I, Q) integers into (I + 1j*Q) / 2**(width - 2)" * (array.ndim == 3)
        raise InputError(f"{name} must be (symbols, {columns}), not {array.shape}{hint}")
    return array.reshape(-1, columns)


def first_unusable(values: NDArray[Any]) -> int | None:
    """The flat position of the first value that is NaN, infinite or absurdly large, if any."""
    parts = np.ascontiguousarray(values).reshape(-1).view(values.real.dtype)
    if not parts.size or (parts.min() >= -LARGEST and parts.max() <= LARGEST):
        return None
    return int(np.argmin(np.abs(parts) <= LARGEST)) * values.size // parts.size

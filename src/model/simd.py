"""Vectors of single-precision numbers, for kernels whose loops are too short for numba to widen.

Here a vector is a numpy array that spans a whole loop. simd_lowering.py makes it a register of
WIDTH numbers. Both round alike, so a kernel gives the same bits whether it is compiled or not.
Vectors also take + - * / and abs, with each other or with a float32.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

WIDTH = 16

Singles = NDArray[np.float32]
Vector = Any


def padded(count: int) -> int:
    """The next multiple of WIDTH."""
    return -(-count // WIDTH) * WIDTH


def aligned(count: int) -> Singles:
    """An empty array in which no whole vector straddles two lines of the cache."""
    room = np.empty(count + WIDTH, np.float32)
    return room[-room.ctypes.data // 4 % WIDTH :][:count]


def lanes(count: int) -> Iterable[Any]:
    """The places of the vectors in `count` numbers, which is a multiple of WIDTH."""
    return [np.arange(count)]


def load(array: Singles, place: Any) -> Vector:
    """From a flat array. Compiled, nothing checks the place."""
    return array[place]


def store(array: Singles, place: Any, vector: Vector) -> None:
    array[place] = vector


def fill(value: np.float32) -> Vector:
    return np.float32(value)


def lesser(a: Vector, b: Vector) -> Vector:
    return np.minimum(a, b)


def greater(a: Vector, b: Vector) -> Vector:
    return np.maximum(a, b)


def flipped(a: Vector, b: Vector) -> Vector:
    """`a`, negated where `b` has a minus sign."""
    return a * np.copysign(np.float32(1), b)


def where_equal(a: Vector, b: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(a == b, then, otherwise)


def all_positive(a: Vector) -> bool:
    return bool((a > 0).all())


def floor(a: Vector) -> Vector:
    return np.floor(a)


def exponent(a: Vector) -> Vector:
    """floor(log2(a)), for a positive and normal `a`."""
    return (np.frexp(a)[1] - 1).astype(np.float32)


def scaled(a: Vector, whole: Vector) -> Vector:
    """a · 2**whole, where both that and `a` are normal."""
    return np.ldexp(a, whole.astype(np.int32))

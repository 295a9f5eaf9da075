"""The fixed-point operations that the receiver's stages share. The last axis is I and Q."""

from functools import cache
from math import atan, log2, tau
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

TURN_WIDTH, TURN_FRACTION = 10, 10  # the rotation table's address, and its 1.0
ANGLE_WIDTH, CORDIC_WIDTH = 12, 16
CORDIC_ANGLES = tuple(round(atan(2.0**-step) / tau * 2**ANGLE_WIDTH) for step in range(10))
OCTAVE, MANTISSA_BITS = 24, 4  # a doubled amplitude is 24 quarters of a decibel
MANTISSA_DECIBELS = tuple(round(OCTAVE * log2(1 + (m + 0.5) / 16)) for m in range(16))


def wrap(value: Any, width: int) -> Any:
    """What a signed register of `width` bits keeps."""
    half = 1 << width - 1
    return (value + half & 2 * half - 1) - half


def saturate(values: Integers, width: int) -> Integers:
    return np.clip(values, -1 << width - 1, (1 << width - 1) - 1)


def size(values: NDArray[Any]) -> NDArray[Any]:
    """|value| without a carry: a negative one comes out 1 short."""
    return np.where(values < 0, ~values, values)


def times_conjugate(values: Integers, others: Integers, drop: int) -> Integers:
    """values * conj(others) >> drop, in three products. Their differences carry no bias."""
    i, q, c, s = values[..., 0], values[..., 1], others[..., 0], others[..., 1]
    shared = (i + q) * c >> drop
    return np.stack((shared - (q * (c - s) >> drop), shared - (i * (c + s) >> drop)), axis=-1)


@cache
def turns() -> Integers:
    """Cosine and sine around half the circle."""
    angles = tau * np.arange(1 << TURN_WIDTH - 1) / (1 << TURN_WIDTH)
    circle = np.stack((np.cos(angles), np.sin(angles)), axis=-1)
    return np.rint(circle * 2**TURN_FRACTION).astype(np.int64)


def turn_back(values: Integers, angles: Integers) -> Integers:
    """Rotate clockwise by angles of `TURN_WIDTH` bits a turn. Half a turn inverts the bits."""
    inverted = values ^ -(angles >> TURN_WIDTH - 1 & 1)[..., None]
    return times_conjugate(inverted, turns().take(angles, axis=0, mode="wrap"), TURN_FRACTION)


def angle(i: int, q: int) -> int:
    """Volder's CORDIC, in `ANGLE_WIDTH` bits a turn."""
    total = 0
    if i < 0:
        i, q, total = ~i, ~q, 1 << ANGLE_WIDTH - 1
    for step, turn in enumerate(CORDIC_ANGLES):
        sign = -1 if q < 0 else 1
        i, q = (
            wrap(i + sign * (q >> step), CORDIC_WIDTH),
            wrap(q - sign * (i >> step), CORDIC_WIDTH),
        )
        total += sign * turn
    return int(wrap(total, ANGLE_WIDTH))


def quarter_decibels(amplitude: int) -> int:
    """80 log10 of a whole number, to within 2, where 0 counts as 1."""
    exponent = max(1, amplitude).bit_length() - 1
    mantissa = amplitude << MANTISSA_BITS >> exponent & (1 << MANTISSA_BITS) - 1
    return OCTAVE * exponent + MANTISSA_DECIBELS[mantissa]

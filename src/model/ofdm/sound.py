"""Bursts as sound: the complex samples at 9,600 a second, on a carrier of 5,400 Hz."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import gcd

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..arrays import Complexes, Reals
from .layout import Layout
from .resampling import EDGE, Piece, resample

SOUND_RATE = 48_000
BASEBAND_RATE = 9_600
CARRIER = 5_400
STEPS = SOUND_RATE // BASEBAND_RATE  # samples of sound for each complex one
BAND = (CARRIER - EDGE * BASEBAND_RATE, CARRIER + EDGE * BASEBAND_RATE)


def check_layout(layout: Layout) -> None:
    if layout.edge > EDGE:
        raise InputError(
            f"{layout.n} subcarriers leave too little guard band in an FFT of {layout.fft} for "
            f"sound between 1 and 10 kHz; use `fft={2 * layout.fft}`, or a smaller `n`"
        )


def to_sound(pieces: Iterable[Complexes]) -> Iterator[NDArray[np.float32]]:
    """Real samples at SOUND_RATE, with the same full scale."""
    for piece in _turned(resample(pieces, STEPS, 1), CARRIER, SOUND_RATE):
        yield piece.real


def to_baseband(pieces: Iterable[Reals], rate: int) -> Iterator[Piece]:
    """The inverse of `to_sound`, for sound at any `rate` that holds the band."""
    # Every common rate is exact. An odd one is left with a clock error of at most 100 ppm.
    ratio = 1 / Fraction(rate, BASEBAND_RATE).limit_denominator(1024)
    turned = _turned((2 * piece for piece in pieces), -CARRIER, rate)
    return resample(turned, ratio.numerator, ratio.denominator)


def _turned(pieces: Iterable[Complexes | Reals], frequency: int, rate: int) -> Iterator[Piece]:
    period = rate // gcd(frequency, rate)
    cycle = np.exp(2j * np.pi * frequency / rate * np.arange(period)).astype(np.complex64)
    place = 0
    for piece in pieces:
        turns = np.tile(cycle, (place + len(piece)) // period + 1)[place : place + len(piece)]
        yield (piece * turns).astype(np.complex64, copy=False)
        place = (place + len(piece)) % period

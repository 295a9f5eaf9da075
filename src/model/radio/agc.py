"""Automatic gain control (AGC) of an amplifier before the ADC."""

from functools import cache
from math import erf, exp, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ..ofdm.fixed_fft import Integers
from ..ofdm.fixed_rx.arithmetic import size

STEP_DB, MAX_GAIN = 2, 31
BLOCK = 8  # the modem's samples in one reading: half a period of the short training
READING_BITS = 8  # of the mean of |I| + |Q|, in which full scale is 128
TARGET = 0.125  # the RMS of I and of Q, as a part of full scale
# Four strikes in a row override the hold for some readings, since the held burst must be over.
LOUD, QUIET, STRIKES, FREE = 72, 5, 4, 6  # loud, at 9 dB above the target, counts twice
_LEFT_ALONE_DB, _MOST_DB = (-5, 4), (-30, 24)


@cache
def changes() -> list[int]:
    """For each reading, the steps that bring a Gaussian signal to the target, clipped or not."""
    errors = np.arange(-60, 60, 0.25)
    readings = [_clipped_mean(TARGET * 10 ** (db / 20)) * 2**READING_BITS for db in errors]
    found = np.interp(np.arange(1 << READING_BITS) + 0.5, readings, errors)
    low, high = _LEFT_ALONE_DB
    wanted = np.where((low < found) & (found < high), 0, -found).clip(*_MOST_DB)
    return np.rint(wanted / STEP_DB).astype(int).tolist()


def _clipped_mean(rms: float) -> float:
    return rms * sqrt(2 / pi) * (1 - exp(-0.5 / rms**2)) + 1 - erf(1 / rms / sqrt(2))


def gains(samples: Integers, held: ArrayLike, width: int, block: int) -> list[int]:
    """The gain after each block of (count, 2) samples. `held` has a flag for each.

    The reading that follows a change is ignored, as it saw both gains.
    """
    whole = size(samples[: len(samples) // block * block]).reshape(-1, 2 * block)
    readings = whole.sum(axis=1) // block >> width - READING_BITS
    gain, strikes, free, stale, found = MAX_GAIN, 0, 0, False, []
    for reading, hold in zip(readings, np.broadcast_to(held, readings.shape), strict=True):
        before = gain
        if not stale:
            weight = 2 * (reading >= LOUD) + (reading < QUIET)
            strikes = min(strikes + weight, STRIKES) if weight else 0
            free = FREE if strikes == STRIKES else max(free - 1, 0)
            if free or not hold:
                gain = min(max(gain + changes()[reading], 0), MAX_GAIN)
        stale = gain != before
        found.append(gain)
    return found

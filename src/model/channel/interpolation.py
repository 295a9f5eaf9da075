"""A sampled signal's values between its samples."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Complexes, Reals

REACH = 16  # samples used on each side
BAND_EDGE = 0.44  # of the sample rate: up to here the error is below -38 dB
_KAISER_BETA = 7.5
_DEGREE = 7
_BATCH = 1 << 12  # its windows stay in the cache


def interpolate(samples: Complexes, times: Reals) -> Complexes:
    """The signal at `times`, counted in samples, with silence before and after it.

    The error is below -70 dB for frequencies up to 0.42 of the sample rate, which holds the 52
    subcarriers of 64. Nearer to half the rate, the signal is attenuated.
    """
    padded = np.pad(np.asarray(samples, np.complex128), 2 * REACH)
    windows = sliding_window_view(padded, 2 * REACH)
    values = np.empty(len(times), np.complex128)
    for start in range(0, len(times), _BATCH):
        part = slice(start, start + _BATCH)
        whole = np.floor(times[part])
        offset = times[part] - whole - 0.5
        first = (whole.astype(np.int64) + REACH + 1).clip(0, len(windows) - 1)
        total, *terms = _polynomials() @ windows[first].T
        for term in terms:
            total = total * offset + term
        values[part] = total
    return values


@cache
def _polynomials() -> Complexes:
    """A windowed sinc, each tap as a polynomial in the offset (Farrow's structure)."""
    offsets = np.cos(np.linspace(0, np.pi, 8 * _DEGREE)) / 2
    distance = offsets[:, None] + REACH - 0.5 - np.arange(2 * REACH)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / REACH) ** 2)) / np.i0(_KAISER_BETA)
    return np.polyfit(offsets, np.sinc(distance) * window, _DEGREE).astype(np.complex128)

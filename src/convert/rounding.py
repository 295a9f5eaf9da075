"""Telling the rounding of narrow samples from noise."""

from math import sqrt

import numpy as np

from ..errors import InputError
from ..model.arrays import Complexes, energy
from ..model.bits import Bits
from ..model.constellation import MIN_WIDTH, check_width
from ..model.scheme import Scheme
from ..model.waveform import Waveform

_WIDEST = 14  # finer rounding is too small to matter


def rounded_to(order: int, samples: Complexes) -> int | None:
    """The least width for this constellation whose steps hold the samples, if any does."""
    parts = samples.ravel()[:4096].astype(np.complex128).view(np.float64)
    for width in range(MIN_WIDTH, _WIDEST + 1):
        steps = parts * 2.0 ** (width - 2)
        if np.abs(steps - np.rint(steps)).max() < 1e-4 < np.abs(steps).max():
            try:
                return check_width(order, width)
            except InputError:
                continue
    return None


def evm(
    scheme: Scheme, values: Complexes, bits: Bits, waveform: Waveform | None, width: int | None
) -> float:
    """The RMS distance of `values` from the points of `bits`, over those points' RMS size.

    What rounding to `width` explains is not counted.
    """
    ideal = scheme.map(bits)
    error = float(energy(values - ideal).sum())
    if width is not None and waveform is None:
        step = 2.0 ** (2 - width)
        error = min(error, float(energy(values - step * np.round(ideal / step)).sum()))
    elif width is not None and waveform is not None:
        # Each of I and Q is off by half a step at most, and the FFT spreads that over the bins.
        most = (waveform.divisor * 2.0 ** (1 - width)) ** 2 * 2 / waveform.fft
        error = max(0.0, error - most * values.size)
    return sqrt(error / energy(ideal).sum())

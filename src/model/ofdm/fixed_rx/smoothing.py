"""Smoothing a channel estimate across bins, by as much as the channel allows.

One filter, (-1, 4, 10, 4, -1) / 16, halves the noise and is flat to the third order. Run over every
second bin, then every fourth and every eighth, it narrows to a mean over the band (the "à trous"
scheme). Each pass is kept only if what it removes is no more than noise.
"""

from functools import cache
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import header_code
from .arithmetic import Integers, size, wrap
from .plan import BIN_FRACTION, BIN_WIDTH, EARLY_SYMBOLS, REFINING_SHIFT, ReceiverPlan
from .snr import ACROSS_FRACTION, CHIPS

STRIDES = (1, 2, 4, 8)
REACH = 2
ALLOWANCE_SHIFT = 5  # a credited step allows the header's sum of noise, less so many bits
_SLACK = 1.55  # a pass may remove this many times the expected noise
_MIRRORED = 4  # from this stride on the channel is nearly flat, and may be mirrored at its edges


class Pass(NamedTuple):
    """The bins in the order of reading, with flags for each as it reaches the filter's centre."""

    bins: NDArray[np.intp]
    written: NDArray[np.bool_]
    smoothed: NDArray[np.bool_]
    credits: int = 0  # the noise that it may remove, in allowances


def roughness(gains: Integers) -> Integers:
    """What the filter takes from each of a run of gains."""
    return np.pad(np.diff(gains, 2 * REACH, axis=0), ((REACH, REACH), (0, 0))) >> 4


def smooth(plan: ReceiverPlan, gains: Integers, noise: int) -> Integers:
    """(fft, 2) gains after the passes, up to the first that fails. `noise` is the header's sum."""
    for each in passes(plan):
        rough = roughness(gains[each.bins]) * each.smoothed[:, None]
        if size(rough).sum() >= each.credits * (noise >> ALLOWANCE_SHIFT):
            break
        gains = gains.copy()
        gains[each.bins[each.written]] -= rough[each.written]
        gains = wrap(gains, BIN_WIDTH + 1)
    return gains


@cache
def passes(plan: ReceiverPlan) -> tuple[Pass, ...]:
    """Each one's credit comes from following the estimate's noise through those before it."""
    trained = np.isin(np.arange(plan.fft), plan.layout.trained_bins % plan.fft)
    first = one_pass(plan, 1)
    # Columns are independent noises, in units of a subcarrier's: the training's, and the chips'.
    training = np.diag(trained * sqrt(1 / 2))
    training[first.bins] -= _rough_rows(training, first)
    kept, variance = 1.0, 0.0
    for symbol in range(header_code.symbol_count(plan.layout)):
        step = 2.0 ** ((symbol < EARLY_SYMBOLS) - REFINING_SHIFT)
        kept, variance = kept * (1 - step), variance * (1 - step) ** 2 + step**2
    noise, found = np.hstack((kept * training, np.diag(trained * sqrt(variance)))), []
    # The header's sum is of sizes on one axis, as the roughness is on two.
    allowance = CHIPS * 2.0 ** (ACROSS_FRACTION - BIN_FRACTION - ALLOWANCE_SHIFT)
    for stride in STRIDES:
        rough = _rough_rows(noise, each := one_pass(plan, stride))
        expected = 2 * np.linalg.norm(rough, axis=1).sum() / allowance
        found.append(each._replace(credits=round(_SLACK * expected)))
        noise[each.bins[each.written]] -= rough[each.written]
    return tuple(found)


def one_pass(plan: ReceiverPlan, stride: int) -> Pass:
    """The runs of bins that lie `stride` apart, one after another."""
    low, high = int(plan.swept_bins[0]), int(plan.swept_bins[-1])
    margin = REACH * stride * (stride >= _MIRRORED)
    runs = [np.arange(low - margin + first, high + margin + 1, stride) for first in range(stride)]
    places = np.concatenate(runs)
    written = np.isin(places, plan.layout.trained_bins)
    if stride >= _MIRRORED:
        bins = np.where(
            places < low, 2 * low - 1 - places, np.minimum(places, 2 * high + 1 - places)
        )
        return Pass(np.where(bins == 0, 1, bins), written, written)
    around = places[:, None] + stride * np.arange(-REACH, REACH + 1)
    return Pass(places, written, np.asarray(np.isin(around, plan.layout.trained_bins).all(axis=1)))


def _rough_rows(noise: NDArray[Any], each: Pass) -> NDArray[Any]:
    rough = np.pad(np.diff(noise[each.bins], 2 * REACH, axis=0), ((REACH, REACH), (0, 0)))
    return rough / 16 * each.smoothed[:, None]

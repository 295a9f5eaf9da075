"""Where preambles may be, from repetition alone: that needs no frequency, level or channel.

The capture is cut into blocks of one short-training period. Each block loses its mean and is
weighed by its own energy, so a DC offset, a step in level or a click moves nothing but itself.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Complexes, Reals
from ...bits import Masks
from ...compiled import kernel
from .grid import Grid, Indices

_PREAMBLE = 20  # blocks: ten of short training, then ten of long
_APART = 6  # blocks; of two candidates this near, only the better is kept
_ENOUGH = 96  # samples of a long block, in a quick look for both trainings
_LONG_ALONE = 0.6  # a data symbol's prefix reaches a third


class Candidates(NamedTuple):
    start: Indices  # good to a few blocks
    cfo: Reals  # in subcarrier spacings, up to a whole number
    score: Reals  # 1 at the threshold

    def only(self, chosen: slice | Masks) -> "Candidates":
        return Candidates(self.start[chosen], self.cfo[chosen], self.score[chosen])


_NONE = Candidates(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))


def candidates(samples: Complexes, grid: Grid) -> Candidates:
    bins = len(grid.bins)
    # Adding neighbours drops most of the noise that lies outside a narrow band.
    group = max(g for g in range(1, 65) if g == 1 or (not grid.period % g and g * bins < grid.size))
    if group > 1:
        samples = samples[: len(samples) // group * group].reshape(-1, group) @ _ones(group)
    threshold = float(np.clip(1.8 / sqrt(bins), 0.12, 0.3))
    found = repetitions(samples, grid.period // group, threshold)
    return found._replace(start=found.start * group)


def repetitions(
    samples: Complexes, period: int, threshold: float, *, both: bool = False
) -> Candidates:
    """Ten blocks that repeat at a lag of one, then ten that repeat at four and not at one.

    A tone repeats at every lag throughout, so it scores nothing. The long training alone is
    enough when it is clean, as a collision or a slow gain control may have spoilt the short.
    The short alone is enough too, unless `both` are asked for.
    """
    count = len(samples) // period
    if (places := count - _PREAMBLE + 1) < 1:
        return _NONE
    blocks = samples[: count * period].view(np.float32).reshape(count, -1)
    if both and period >= 2 * _ENOUGH:
        some = blocks.view(np.complex64)[:, :: period // _ENOUGH]
        blocks = np.ascontiguousarray(some).view(np.float32)

    def likeness(lag: int) -> Complexes:
        means = np.empty(count - lag, np.complex64)
        _likeness(blocks, lag, means)
        return means[: count - 9]

    short = np.abs(likeness(1))
    before, after = short[:places], short[10:]
    if both and (before - after).max() <= threshold:
        return _NONE
    long = likeness(4)[10:]
    if both:
        score = (np.minimum(before, np.abs(long)) - after) / threshold
    else:
        score = np.maximum((before - after) / threshold, (np.abs(long) - after) / _LONG_ALONE)
    peaks = np.flatnonzero(score > 1)
    around = sliding_window_view(np.pad(score, _APART), 2 * _APART + 1)[peaks]
    peaks = peaks[around.argmax(axis=1) == _APART]
    # The score can peak a few blocks off, so the frequency is read where the long training is.
    nearby = long[(peaks[:, None] + np.arange(-2, 3)).clip(0, places - 1)].sum(axis=1)
    return Candidates(peaks * period, np.angle(nearby) / (2 * np.pi), score[peaks])


def _ones(count: int) -> Complexes:
    return np.ones(count, np.complex64)


@kernel(lambda blocks, *_: (8 * len(blocks) + blocks.size) * 1e-6, fastmath=True)
def _likeness(blocks: Reals, lag: int, means: Complexes) -> None:
    """Each block's correlation with the one `lag` later, and then the mean of as many of those as
    ten blocks hold. A block's row has I and Q in turn."""
    count, width = blocks.shape
    sums, weights = np.empty(count, np.complex64), np.empty(count, np.float32)
    scale = np.float32(2 / width)
    for block in range(count):
        early, late = blocks[max(block - lag, 0)], blocks[block]
        i = q = power = real = imag = np.float32(0)
        for n in range(width // 2):
            a, b, c, d = early[2 * n], early[2 * n + 1], late[2 * n], late[2 * n + 1]
            i, q, power = i + c, q + d, power + c * c + d * d
            real, imag = real + a * c + b * d, imag + a * d - b * c
        sums[block], means[max(block - lag, 0)] = complex(i, q), complex(real, imag)
        # The floor hides the rounding that is left of a constant.
        varying = max(power - (i * i + q * q) * scale, np.float32(0))
        weights[block] = varying + np.float32(1e-5) * power + np.float32(1e-35)
    for block in range(count):
        weights[block] = np.float32(1) / np.sqrt(weights[block])
    for block in range(count - lag):
        product = means[block] - sums[block].conjugate() * sums[block + lag] * scale
        means[block] = product * weights[block] * weights[block + lag]
    total = 0j
    for block in range(9 - lag):
        total += np.complex128(means[block])
    for block in range(count - 9):
        total += means[block + 9 - lag]
        total, means[block] = total - means[block], total * (1 / (10 - lag))

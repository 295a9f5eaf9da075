"""Finding preambles from the phase of the samples alone, so that no level and no DC matters.

Both trainings repeat, which is evidence of a preamble in any channel, and the short one gives a
rough frequency. With that turned back, signs are correlated with the long training, and the best
match is the timing. A strong long training is enough alone: recorders often lose the short one.
"""

from functools import cache
from math import tau
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arithmetic import size
from .plan import ReceiverPlan

CHANGE_LAG = 2  # x[n] - x[n - 2] has no DC, and peaks in the middle of each half of the band
PHASORS = ((3, 0), (2, 2), (0, 3), (-2, 2), (-3, 0), (-2, -2), (0, -3), (2, -2))
SUM_BITS = 5  # of each axis of a sum of phasors, as they address `sum_table`
FREQUENCY_BITS = 6  # a turn in a short period
STRENGTH_UNIT = 40  # a perfect repeat, on the scale at which a perfect match is 45
LEAST_STRENGTH = 14  # of the short training, for its frequency to be trusted
LEAST_EVIDENCE = 12

Small = NDArray[np.integer[Any]]


class Found(NamedTuple):
    """A burst's first sample, and its rough frequency in `FREQUENCY_BITS`."""

    start: int
    frequency: int


def find_preambles(plan: ReceiverPlan, samples: Small) -> list[Found]:
    """Search (count, 2) samples, with silence before and after them."""
    length = plan.layout.preamble_length
    match, evidence, frequency = measure(plan, np.pad(samples, ((0, length), (0, 0))))
    scores = match + (evidence << plan.doublings)
    least_match, least_score = thresholds(plan)
    times = np.flatnonzero(
        (evidence >= LEAST_EVIDENCE) & (match >= least_match) & (scores >= least_score)
    )
    ends = _peaks(times.tolist(), scores[times].tolist(), peak_hold(plan))
    return [Found(end + 1 - length, int(frequency[end])) for end in ends]


def measure(plan: ReceiverPlan, samples: Small) -> tuple[Small, Small, Small]:
    """The match, the evidence and the frequency of a preamble that would end at each sample."""
    fft, long_length = plan.fft, plan.layout.preamble_length - plan.layout.short_length
    octant, silent = octants(samples.astype(np.int32))
    short, turn = repeats(plan, octant, silent, fft // 4, 2 * fft)
    long, _ = repeats(plan, octant, silent, fft, 3 * fft // 2)
    frequency = hold(plan, turn, short >= LEAST_STRENGTH)
    match = matches(plan, quadrants(plan, octant, frequency))
    # A tone repeats at every lag and at all times, so it cancels here.
    evidence = _earlier(short, long_length) + long - 2 * short
    return match + _earlier(match, fft), evidence, _earlier(frequency, long_length)


def thresholds(plan: ReceiverPlan) -> tuple[int, int]:
    """The least match and score. A match grows as the FFT size, and noise as its root."""
    growth = 1.6**plan.doublings
    return round(24 * growth), round(64 * growth)


def frequency_hold(plan: ReceiverPlan) -> int:
    """The samples for which a frequency outlives its short training."""
    return 2 * plan.fft


def peak_hold(plan: ReceiverPlan) -> int:
    """A match is the best once this many samples bring no better. The first long symbol's is one
    period early."""
    return 3 * plan.fft // 2


def octants(samples: Small) -> tuple[Small, NDArray[np.bool_]]:
    """The eighth of the circle in which each change lies, and where there is no change."""
    i, q = (axis - _earlier(axis, CHANGE_LAG) for axis in samples.T)
    left, below, steep = (flag.view(np.int8) for flag in (i < 0, q < 0, size(q) > size(i)))
    return below << 2 | (below ^ left) << 1 | below ^ left ^ steep, (i | q) == 0


def repeats(
    plan: ReceiverPlan, octant: Small, silent: NDArray[np.bool_], period: int, window: int
) -> tuple[Small, Small]:
    """How well the last `window` samples repeat those a `period` before, and how far they turn."""
    heard = ~silent & _earlier(~silent, period)
    step = octant - _earlier(octant, period) & 7
    address = np.zeros(len(step), np.int16)
    for axis, table in enumerate(np.array(PHASORS, np.int8).T):
        terms = table[step] * heard
        total = np.cumsum(terms - _earlier(terms, window), dtype=np.int16)
        address |= (total >> sum_shift(plan) & (1 << SUM_BITS) - 1) << axis * SUM_BITS
    strength, frequency = sum_table()
    return strength[address], frequency[address]


def sum_shift(plan: ReceiverPlan) -> int:
    return 10 + plan.doublings - SUM_BITS


@cache
def sum_table() -> tuple[Small, Small]:
    """The size and the angle of a sum, by the top bits of its Q and then of its I."""
    half = 1 << SUM_BITS - 1
    middles = ((np.arange(2 * half) ^ half) - half + 0.5) / (0.75 * half)
    sums = (middles + 1j * middles[:, None]).ravel()
    strength = np.rint(np.minimum(np.abs(sums), 1) * STRENGTH_UNIT)
    strength[strength < 3] = 0  # so that silence reads as nothing
    frequency = np.rint(np.angle(sums) / tau * 2**FREQUENCY_BITS).clip(max=31)
    return strength.astype(np.int16), frequency.astype(np.int16)


def hold(plan: ReceiverPlan, frequency: Small, trusted: NDArray[np.bool_]) -> Small:
    """The last trusted frequency, or 0 once it is stale."""
    times = np.arange(len(trusted), dtype=np.int32)
    latest = np.maximum.accumulate(np.where(trusted, times, -frequency_hold(plan) - 1))
    return frequency.take(latest, mode="clip") * (times - latest <= frequency_hold(plan))


def quadrants(plan: ReceiverPlan, octant: Small, frequency: Small) -> Small:
    """Each octant turned back at that frequency, to a quarter turn."""
    sixteenths = np.cumsum(frequency, dtype=np.int16) >> FREQUENCY_BITS + plan.doublings
    return (2 * octant - sixteenths) >> 2 & 3


def reference(plan: ReceiverPlan) -> Small:
    """The nearest axis to each change in a long training symbol, in quarter turns."""
    symbol = plan.layout.preamble[-plan.fft :]
    change = symbol - np.roll(symbol, CHANGE_LAG)
    return np.floor(np.angle(change) / tau * 4 + 0.501).astype(np.int64) & 3  # some lie on a tie


def matches(plan: ReceiverPlan, quadrant: Small) -> Small:
    """The size of the correlation with the long symbol that would end at each sample."""
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j], np.complex64) / 2
    taps = np.array([1, -1j, -1, 1j], np.complex64)[reference(plan)[::-1]]
    # Overlap and save. The sums are whole numbers, so rounding makes them exact.
    lead, block = plan.fft, 8 * plan.fft
    padded = np.pad(corners[quadrant], (lead, block), constant_values=corners[0])
    blocks = np.lib.stride_tricks.sliding_window_view(padded, block)[:: block - lead]
    sums = np.fft.ifft(np.fft.fft(blocks) * np.fft.fft(taps, block))[:, lead:].ravel()
    sums = sums[: len(quadrant)]
    i, q = (size(np.rint(axis).astype(np.int16)) for axis in (sums.real, sums.imag))
    return np.maximum(i, q) + (np.minimum(i, q) >> 1)


def _peaks(times: list[int], scores: list[int], hold: int) -> list[int]:
    peaks: list[int] = []
    best = 0
    for time, score in zip(times, scores, strict=True):
        if not peaks or time > peaks[-1] + hold:
            peaks.append(time)
            best = score
        elif score > best:
            peaks[-1], best = time, score
    return peaks


def _earlier(values: NDArray[Any], samples: int) -> NDArray[Any]:
    return np.concatenate((np.zeros(samples, values.dtype), values[:-samples]))

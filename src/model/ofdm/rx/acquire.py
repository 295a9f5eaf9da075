"""From candidates to locks: exact timing, the whole frequency offset, and a test of each."""

from dataclasses import replace
from functools import lru_cache
from math import sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Complexes, Reals, energy
from . import paths
from .grid import Grid, transform, turn, unit
from .search import Candidates
from .training import Locks, Transformer, train

MAX_WHOLE_OFFSET = 4  # subcarriers; with the fraction, offsets reach half a subcarrier more
_BATCH = 1 << 16  # samples of candidates at a time, to stay in the cache
_ALIKE = 0.35  # the least correlation of the two long symbols; it is 0.67 at 3 dB


def acquire(samples: Complexes, grid: Grid, found: Candidates) -> Locks:
    """The candidates that are preambles, in order. `samples` extends a preamble beyond each."""
    step = max(1, _BATCH // (5 * grid.size))
    located = [
        _locate(samples, grid, found.only(slice(i, i + step)))
        for i in range(0, len(found.start), step)
    ]
    start = np.concatenate([np.zeros(0, np.intp), *(part.start for part in located)])
    cfo = np.concatenate([np.zeros(0), *(part.cfo for part in located)])
    locks = Locks(start, np.zeros_like(start), np.zeros_like(start), cfo)
    if not len(locks):
        return locks
    training = train(Transformer(samples, grid.size, locks), grid, locks)
    early, late = training.halves[:, 0], training.halves[:, 1]
    repeat = np.vecdot(early, late)
    alike = _likeness(early, late)
    late = late * unit(repeat).conj()[:, None]
    training = replace(training, halves=np.stack((early, late), axis=1))
    # A channel is smooth across bins. A strong echo turns it at some spacings, but not at all.
    channel = training.channel
    smooth = np.max([_likeness(channel[:, :-lag], channel[:, lag:]) for lag in (1, 2, 3)], axis=0)
    profile = paths.delay_profile(channel, training.noise, grid, locks.middle)
    first, last = paths.first_and_last(profile)
    for row in np.flatnonzero((last - first > grid.period) & (alike > _ALIKE)).tolist():
        far = [_true_delay(samples, grid, start[row], cfo[row], d) for d in (first[row], last[row])]
        first[row], last[row] = min(0, *far), max(0, *far)
    locks = Locks(start, first, (first + last) // 2, cfo + np.angle(repeat) / (2 * np.pi))
    # Random phases pass this by a chance of exp(-12), unless there are very few bins.
    needed = float(np.clip(sqrt(12 / len(grid.bins)), 0.3, 0.75))
    passed = np.flatnonzero((smooth > needed) & (alike > _ALIKE))
    kept: list[int] = []
    for index in passed[np.argsort(start[passed])].tolist():
        if not kept or start[index] - start[kept[-1]] >= 5 * grid.size // 2:
            kept.append(index)
        elif smooth[index] * alike[index] > smooth[kept[-1]] * alike[kept[-1]]:
            kept[-1] = index
    return locks[np.array(kept, np.intp)]


def _true_delay(samples: Complexes, grid: Grid, start: int, cfo: float, delay: int) -> int:
    """A spectrum cannot tell a path from one a whole transform away. The match in time can."""
    if not delay:
        return 0
    times = np.arange(5 * grid.size // 2)
    training = _long_training(grid) * turn(times * (2 * np.pi * cfo / grid.size))

    def match(delay: int) -> float:
        heard = samples.take(start + len(times) + delay + times, mode="clip")
        return float(abs(np.vdot(training, heard)))

    return max(delay, delay - np.sign(delay) * grid.size, key=match)


def _likeness(one: Complexes, other: Complexes) -> Reals:
    """From 0 to 1. Strong bins are cut down first, so that a tone can neither pass nor fail."""
    sizes = np.abs(one), np.abs(other)
    limit = 1.2 * np.median(sizes[0], axis=1, keepdims=True) + np.float32(1e-15)
    one, other = one / np.maximum(sizes[0], limit), other / np.maximum(sizes[1], limit)
    return np.abs(np.vecdot(one, other)) / ((energy(one) + energy(other)).sum(axis=1) / 2 + 1e-15)


def _locate(samples: Complexes, grid: Grid, found: Candidates) -> Locks:
    """Match the long training at every delay within five blocks, and at every whole offset."""
    length, reach = 5 * grid.size, 5 * grid.period
    windows = sliding_window_view(samples, length)
    places = (found.start + reach).clip(0, len(windows) - 1)
    rows = windows[places]
    rows -= rows.mean(axis=1, keepdims=True)
    # Level each block, or a stronger neighbour would outweigh the match.
    blocks = rows.reshape(len(rows), -1, grid.period)
    power = energy(blocks).sum(axis=2)
    usual = np.median(power[:, 5:15], axis=1, keepdims=True)
    blocks *= (1 / np.sqrt(np.maximum(power, 2 * usual) + np.float32(1e-35)))[..., None]
    rows *= turn(np.outer(found.cfo, np.arange(length) * (-2 * np.pi / grid.size)))
    matches = np.fft.ifft(transform(rows)[:, None] * _templates(grid))[..., : 2 * reach + 1]
    whole, delay = np.divmod(np.abs(matches).reshape(len(rows), -1).argmax(axis=1), 2 * reach + 1)
    zeros = np.zeros_like(delay)
    return Locks(places + delay - 2 * reach, zeros, zeros, found.cfo + whole - _most_offset(grid))


def _most_offset(grid: Grid) -> int:
    return min(MAX_WHOLE_OFFSET, grid.layout.fft // 16)


def _long_training(grid: Grid) -> Complexes:
    """In time, with its guard."""
    spectrum = np.zeros(grid.size)
    spectrum[grid.bins] = grid.layout.long_training[grid.bins]
    symbol = np.fft.ifft(spectrum)
    return np.r_[symbol[grid.size // 2 :], symbol, symbol]


@lru_cache(maxsize=8)
def _templates(grid: Grid) -> Complexes:
    """The long training's matched filter, for each whole offset."""
    matched = np.fft.fft(_long_training(grid), 5 * grid.size).conj()
    offsets = range(-_most_offset(grid), _most_offset(grid) + 1)
    return np.array([np.roll(matched, 5 * whole) for whole in offsets], np.complex64)

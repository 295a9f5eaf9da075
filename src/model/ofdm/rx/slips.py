"""Following a slip: samples that a recorder lost or repeated inside a burst.

After one, every symbol is early or late by the same time, and the pilots show a step. The rest
of the burst is moved back, and the bins whose values are known fill in what was lost.
"""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Reals, energy
from ...channel.interpolation import interpolate
from ..layout import pilot_values
from ..resampling import shifted
from .demodulate import Demodulated
from .grid import Grid, Indices, transform
from .training import Locks

_MOST = 4  # slips in a burst
_AROUND = 4  # symbols to each side of a step that measure it
_SURE = 24  # a step's log-likelihood ratio; noise passes 12 once in 10**5 symbols
_SMEAR = 1  # samples to each side of a slip that filters have spoilt
_LARGEST = 1 << 21  # places times known bins, in the search for a slip's place


class Slip(NamedTuple):
    symbol: int  # the first after it; 0 follows the preamble
    delay: float  # in samples; negative if they were lost
    phase: float


class Mended(NamedTuple):
    samples: Complexes
    lock: Locks
    slips: list[Slip]


def mend(samples: Complexes, grid: Grid, lock: Locks, found: Demodulated) -> Mended | None:
    """One burst with its slips undone, or None if its pilots show none."""
    symbols, first = found.ends.shape[1], int(lock.start[0]) - grid.size
    signal = samples.take(first + np.arange(grid.length(symbols + 3)), mode="clip")
    signal = shifted(signal - signal.mean(), -lock.cfo[0] / grid.size, 0)
    backoff = grid.bodies(1)[0] + grid.size - found.ends[0, 0]
    burst, slips = _Burst(grid, symbols, backoff), list[Slip]()
    while len(slips) < _MOST and (slip := burst.step(signal)):
        signal = burst.without(signal, slip)
        slips.append(slip)
    return Mended(signal, replace(lock.moved(-first), cfo=np.zeros(1)), slips) if slips else None


class _Burst:
    """The windows of one burst's symbols, behind those of its two long training symbols."""

    def __init__(self, grid: Grid, symbols: int, backoff: float) -> None:
        self._grid, layout = grid, grid.layout
        bodies = grid.size + np.r_[3 * grid.size, 4 * grid.size, grid.bodies(symbols)]
        self._windows: Indices = np.rint(bodies - backoff).astype(np.intp)
        self._times = bodies / (grid.size + grid.cp)  # in symbols
        self._slopes = layout.pilot_bins * (2 * np.pi / grid.size)
        signs = np.r_[[layout.long_training[layout.pilot_bins]] * 2, pilot_values(0, symbols)]
        self._sent = signs * np.exp(-1j * np.outer(bodies - self._windows, self._slopes))

    def _spectra(self, signal: Complexes, rows: slice = slice(None)) -> Complexes:
        return transform(signal[self._windows[rows, None] + np.arange(self._grid.size)])

    def _pilots(self, signal: Complexes) -> tuple[Complexes, Complexes, float]:
        """Each pilot's gain without its steady turning, that turning, and their noise."""
        spectra = self._spectra(signal)
        gains = spectra[:, self._grid.layout.pilot_bins] / self._sent
        turns = np.angle(gains[2:] * gains[1:-1].conj())
        off = np.abs(turns - np.median(turns, axis=0))
        usual = off <= 5 * np.median(off, axis=0)
        rates = (turns * usual).sum(axis=0) / usual.sum(axis=0) * (len(turns) > 3)
        turning = np.exp(1j * np.outer(self._times, rates))
        gains /= turning
        trained = energy(spectra[0] - spectra[1])[self._grid.bins].mean() / 2
        scatter = np.median(energy(np.diff(gains, axis=0)).mean(axis=1)) / 2 * (len(turns) > 3)
        return gains, turning, max(trained, scatter) + 1e-4 * energy(gains[:2]).mean() + 1e-30

    def step(self, signal: Complexes) -> Slip | None:
        """The clearest step in the pilots."""
        gains, _, noise = self._pilots(signal)
        count, sums = len(gains), np.pad(gains, ((1, 0), (0, 0))).cumsum(axis=0)
        rows = np.arange(2, count)
        low, high = (rows - _AROUND).clip(0), (rows + _AROUND).clip(0, count)
        products = (sums[high] - sums[rows]) * (sums[rows] - sums[low]).conj()
        fits = np.abs(products @ np.exp(1j * np.outer(self._slopes, self._delays(32)))).max(axis=1)
        evidence = 2 * (fits - products.real.sum(axis=1)) / (high - low) / noise
        if evidence.max() < _SURE:
            return None
        row = int(rows[evidence.argmax()])
        # It lies in this symbol or the last, so neither measures it if others can.
        before = gains[max(0, row - 1 - _AROUND) : row - 1]
        after = gains[min(row + 1, count - 1) : row + 2 + _AROUND]
        lasting = np.median(energy(after[:, None] - before).sum(axis=2))
        if lasting < energy(gains[row] - gains[row - 1]).sum() / 20 + 9 * noise:
            return None  # a click
        delays, product = self._delays(1024), after.sum(axis=0) * before.sum(axis=0).conj()
        delay = delays[np.abs(np.exp(1j * np.outer(delays, self._slopes)) @ product).argmax()]
        delay = self._by_prefixes(signal, row, delay)
        return Slip(row - 2, delay, float(np.angle(np.exp(1j * delay * self._slopes) @ product)))

    def _delays(self, count: int) -> Reals:
        """Across the span that evenly spaced pilots can tell apart."""
        return np.arange(-count // 2, count // 2) / count * self._period

    @property
    def _period(self) -> float:
        return float(2 * np.pi / (self._slopes[1] - self._slopes[0]))

    def _by_prefixes(self, signal: Complexes, row: int, delay: float) -> float:
        """Of the delays that give the same pilots, the one at which the prefixes repeat best."""
        grid, cp = self._grid, int(self._grid.cp)
        choices = delay + self._period * np.array([0, -1, 1, -2, 2, -3, 3, -4, 4])
        choices = choices[abs(choices) <= max(abs(delay), grid.size / 3)]
        later = self._times[min(row + 1, len(self._times) - 1) :][:12] * (grid.size + grid.cp)
        ends = np.rint(later + choices[:, None]).astype(np.intp)
        misfit = np.r_[0, energy(signal[grid.size :] - signal[: -grid.size]).cumsum(dtype=float)]
        costs = (misfit[ends] - misfit[ends - cp]).sum(axis=1)
        costs[0] *= 0.8  # small slips are the usual ones
        return float(choices[costs.argmin()])

    def without(self, signal: Complexes, slip: Slip) -> Complexes:
        """The slip's place is the one that leaves the least in the empty bins and the pilots."""
        grid, row, size = self._grid, slip.symbol + 2, self._grid.size
        first, pilots = int(self._windows[row - 1]), grid.layout.pilot_bins
        moved = signal.copy()
        moved[first:] = interpolate(signal, np.arange(first, len(signal)) + slip.delay)
        moved[first:] *= np.exp(-1j * slip.phase)
        empty = np.setdiff1d(
            np.arange(-grid.layout.fft // 2, grid.layout.fft // 2), [0, *grid.bins]
        )
        known, times = np.r_[pilots, empty], np.arange(size)
        if size * len(known) > _LARGEST:  # in so long a symbol, the decoder mends it
            return np.r_[signal[: self._windows[row]], moved[self._windows[row] :]]
        gains, turning, noise = self._pilots(signal)
        gain = gains[max(0, row - 1 - _AROUND) : row - 1].mean(axis=0)
        dft = np.exp(-2j * np.pi / size * np.outer(times, known)) / size**0.5
        smear = ceil(_SMEAR * grid.oversample)
        gap = np.arange(-smear, max(0, round(-slip.delay)) + smear)
        prior = 2 * energy(signal[first : first + size]).mean()
        inverse = np.linalg.inv(noise * np.eye(len(known)) + prior * dft[gap].T @ dft[gap].conj())
        costs, fills = [], []
        for each in (row - 1, row):
            part = slice(self._windows[each], self._windows[each] + size)
            errors = moved[part] @ dft + np.pad(
                ((signal - moved)[part, None] * dft).cumsum(axis=0), ((1, 0), (0, 0))
            )
            errors[:, :4] -= gain * turning[each] * self._sent[each]
            errors[:-1] /= dft * size**0.5  # as if the gap lay at the window's start
            weighed = errors @ inverse.T
            costs.append((np.vecdot(errors, weighed).real, energy(errors).sum(axis=1) / noise))
            fills.append(-prior * weighed @ dft[gap].T.conj())
        # One symbol holds the gap, and the other lies wholly before it or wholly after it.
        (early, early_whole), (late, late_whole) = costs
        totals = np.array([early[:-1] + late_whole[0], late[:-1] + early_whole[-1]])
        which, at = np.unravel_index(totals.argmin(), totals.shape)
        window = self._windows[row - 1 + which]
        moved[: window + at] = signal[: window + at]
        moved[window + (at + gap) % size] += fills[which][at]
        return moved

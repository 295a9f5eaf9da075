"""Following the pilots: their slope gives the sample clock, and their sum the carrier's phase.

A burst is judged whole, so every symbol gains from the pilots after it as well as before.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Reals, energy
from .grid import Grid, transform, turn, unit
from .training import Training

_USUAL_CLOCK = 200e-6  # the prior's deviation; clean pilots overrule it
_MEASURED_CLOCK = 15e-6  # the same around what the training shows
_ANCHOR = 4  # the long training fixes phase and timing as well as so many symbols' pilots
_HALF_WINDOWS = (48, 16, 5, 2, 1, 0)  # symbols to each side, tried against phase noise


class Phases(NamedTuple):
    phase: Reals  # common to all subcarriers of a symbol
    cfo: Reals  # what the preamble's estimate missed, in subcarrier spacings
    trust: Reals  # 1 for a symbol that fits; near 0 for silence, a click or another signal
    scatter: Reals  # the noise variance on a subcarrier, as the pilots show it


class Tracker:
    """Its arrays hold one row a burst. A pilot is given as received · conj(expected)."""

    def __init__(self, grid: Grid, symbols: int, gains: Complexes, training: Training) -> None:
        noise = training.noise
        self.times = grid.bodies(symbols) - 3.5 * grid.size  # since the long training
        self._grid, self._noise = grid, noise[:, None]
        self._power = energy(gains)[:, None] + np.float32(1e-12)
        self._slopes = grid.layout.pilot_bins * (2 * np.pi / grid.size)
        self._offset = np.zeros((len(gains), 1))
        self._expected = training.stretch
        self._doubt = np.where(training.stretch, _MEASURED_CLOCK, _USUAL_CLOCK)
        self.stretch = training.stretch[:, None]  # how much later a sample is, for each sample

    def delays(self, symbols: slice) -> Reals:
        """How late each symbol is, in samples."""
        return self._offset + self.stretch * self.times[symbols]

    def follow_clock(self, pilots: Complexes) -> None:
        """Two Newton steps on the first symbols' likelihood, whatever their common phases."""
        times = self.times[: pilots.shape[1]]
        centre = (self._power @ self._slopes / self._power.sum(axis=2))[..., None]
        levers = (self._slopes - centre).astype(np.float32)
        anchor = _ANCHOR * (self._power * levers**2).sum(axis=2)[:, 0]
        for _ in range(2):
            aligned, trust = self._aligned(pilots)
            pull = -np.vecdot(aligned.imag, levers) * trust
            hold = np.vecdot(aligned.real, levers**2).clip(0) * trust
            prior = self._noise[:, 0] / (2 * self._doubt**2)
            a, b, c = hold.sum(axis=1) + anchor, hold @ times, hold @ times**2 + prior
            u = pull.sum(axis=1) - anchor * self._offset[:, 0]
            v = pull @ times - prior * (self.stretch[:, 0] - self._expected)
            determinant = a * c - b * b + 1e-30
            self._offset = self._offset + ((c * u - b * v) / determinant)[:, None]
            self.stretch = (self.stretch + ((a * v - b * u) / determinant)[:, None]).clip(
                -0.01, 0.01
            )

    def follow_phase(self, pilots: Complexes) -> Phases:
        aligned, trust = self._aligned(pilots)
        scatter = (self._misfit(aligned) * trust).sum(axis=1) / (trust.sum(axis=1) + 1e-30)
        sums = self._undelayed(pilots).sum(axis=2) * trust
        noise = np.maximum(self._noise[:, 0], scatter)
        phase, rate = self._line(sums, noise)
        wander = smooth_in_time(sums * turn(-phase % (2 * np.pi)), noise[:, None] * trust)
        return Phases(
            phase + np.angle(wander), rate * self._grid.size / (2 * np.pi), trust, scatter
        )

    def _undelayed(self, pilots: Complexes) -> Complexes:
        delays = self.delays(slice(pilots.shape[1]))
        return pilots * turn(delays[..., None] * self._slopes)

    def _aligned(self, pilots: Complexes) -> tuple[Complexes, Reals]:
        """The pilots without delay or common phase, and each symbol's trust."""
        undelayed = self._undelayed(pilots)
        aligned = undelayed * unit(undelayed @ np.ones(4, np.complex64)).conj()[..., None]
        misfit = self._misfit(aligned)
        usual = np.maximum(misfit[:, :2].mean(axis=1, keepdims=True), self._noise + 2e-3)
        return aligned, np.minimum(1, 5 * usual / (misfit + 1e-30)) ** 2 * (pilots[..., 0] != 0)

    def _misfit(self, aligned: Complexes) -> Reals:
        return np.vecdot(energy(aligned - self._power), 1 / self._power) / np.float32(3.5)

    def _line(self, sums: Complexes, noise: Reals) -> tuple[Reals, Reals]:
        """The likeliest steady turning: a periodogram's peak, then a Newton step."""
        step = self._grid.cp + self._grid.size
        sums = np.column_stack((_ANCHOR * self._power.sum(axis=2), sums)).astype(np.complex64)
        times = np.r_[0, self.times[: sums.shape[1] - 1]]
        length = max(64, 4 << len(times).bit_length())
        rates = np.fft.fftfreq(length, step) * (2 * np.pi)
        # The long training has already measured the frequency; doubt it by three deviations.
        doubt = (9 * noise / len(self._grid.bins) + 1e-3) / self._grid.size**2
        prior = noise / (2 * doubt)
        fit = np.abs(transform(sums, length)) * length**0.5
        rate = rates[(fit - prior[:, None] * rates**2 / 2).argmax(axis=1)]
        level = sums * turn(-np.outer(rate, times) % (2 * np.pi))
        phase = np.angle(level.sum(axis=1))
        level *= turn(-phase)[:, None]
        hold = level.real.clip(0) + 1e-30
        middle = hold @ times / hold.sum(axis=1)
        levers = times - middle[:, None]
        change = (np.vecdot(level.imag, levers) - prior * rate) / (
            np.vecdot(hold, levers**2) + prior
        )
        line = phase[:, None] + np.outer(rate, times) + change[:, None] * levers
        return line[:, 1:], rate + change


def smooth_in_time(sums: Complexes, noise: Reals) -> Complexes:
    """Phasors that follow `sums` as closely as is worth it, or 1 where they hold steady.

    `sums` are weighed by their power, so a phase has the variance noise / (2·|sum|). Each burst
    takes the window of least estimated risk (Stein's), with a lean towards the smoother.
    """
    count = sums.shape[1]
    size = np.abs(sums)
    running, weights = (np.pad(x, ((0, 0), (1, 0))).cumsum(axis=1) for x in (sums, size))
    best = np.ones_like(sums)
    least = 2 * (size - sums.real).sum(axis=1)
    for half in (half for half in _HALF_WINDOWS if 2 * half < count):
        low = (np.arange(count) - half).clip(0)
        high = (np.arange(count) + half + 1).clip(0, count)
        phasors = unit(running[:, high] - running[:, low])
        own_share = size / np.maximum(weights[:, high] - weights[:, low], size + 1e-30)
        risk = (2 * (size - (sums * phasors.conj()).real) + 1.5 * noise * own_share).sum(axis=1)
        better = risk < least
        best[better], least[better] = phasors[better], risk[better]
    return best

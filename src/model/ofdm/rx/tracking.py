"""Following the pilots: their slope gives the sample clock, and their sum the carrier's phase.

A burst is judged whole, so every symbol gains from the pilots after it as well as before.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Reals, energy
from ...compiled import kernel
from .grid import Grid, transform, turn
from .training import Training

_USUAL_CLOCK = 200e-6  # the prior's deviation; clean pilots overrule it
_MEASURED_CLOCK = 15e-6  # the same around what the training shows
_ANCHOR = 4  # the long training fixes phase and timing as well as so many symbols' pilots
_ZERO, _ONE = np.float32(0), np.float32(1)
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
        self._power = np.ascontiguousarray(energy(gains), np.float32) + np.float32(1e-12)
        self._slopes = grid.layout.pilot_bins * (2 * np.pi / grid.size)
        centre = self._power @ self._slopes / self._power.sum(axis=1)
        self._levers = (self._slopes - centre[:, None]).astype(np.float32)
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
        anchor = _ANCHOR * (self._power * self._levers**2).sum(axis=1)
        for _ in range(2):
            _, _, _, pull, hold = self._fit(pilots)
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
        sums, trust, misfit, _, _ = self._fit(pilots)
        scatter = (misfit * trust).sum(axis=1) / (trust.sum(axis=1) + 1e-30)
        noise = np.maximum(self._noise[:, 0], scatter)
        phase, rate = self._line(sums, noise)
        wander = smooth_in_time(sums * turn(-phase % (2 * np.pi)), noise[:, None] * trust)
        return Phases(
            phase + np.angle(wander), rate * self._grid.size / (2 * np.pi), trust, scatter
        )

    def _fit(self, pilots: Complexes) -> tuple[Complexes, Reals, Reals, Reals, Reals]:
        """For each symbol: its pilots' sum without their delay; its trust; their misfit; and the
        likelihood's slope and curvature against the delay. Trust weighs all but the misfit."""
        count = pilots.shape[1]
        turns = turn(self.delays(slice(count)) * self._slopes[2])
        sums, out = np.empty_like(turns), np.empty((4, *turns.shape), np.float32)
        least = self._noise[:, 0] + 2e-3
        _fit(np.ascontiguousarray(pilots), turns, self._power, self._levers, least, sums, out)
        return sums, out[0], out[1], out[2], out[3]

    def _line(self, sums: Complexes, noise: Reals) -> tuple[Reals, Reals]:
        """The likeliest steady turning: a periodogram's peak, then a Newton step."""
        step = self._grid.cp + self._grid.size
        sums = np.column_stack((_ANCHOR * self._power.sum(axis=1), sums)).astype(np.complex64)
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


@kernel(lambda pilots, *_: pilots.size * 6e-6, fastmath=True)
def _fit(
    pilots: Complexes,
    turns: Complexes,
    power: Reals,
    levers: Reals,
    least: Reals,
    sums: Complexes,
    out: Reals,
) -> None:
    """`turns` undo the delay of the first pilot above DC. The others are at -3, -1, 3 times it."""
    trust, misfit, pull, hold = out[0], out[1], out[2], out[3]
    for b in range(len(pilots)):
        doubt = np.float32(1 / 3.5) / power[b]
        for s in range(pilots.shape[1]):
            inner = turns[b, s]
            outer = inner * inner * inner
            each = (
                pilots[b, s, 0] * outer.conjugate(),
                pilots[b, s, 1] * inner.conjugate(),
                pilots[b, s, 2] * inner,
                pilots[b, s, 3] * outer,
            )
            sums[b, s] = total = each[0] + each[1] + each[2] + each[3]
            size = np.sqrt(total.real * total.real + total.imag * total.imag) + np.float32(1e-30)
            phase, error, slope, curve = total.conjugate() * (_ONE / size), _ZERO, _ZERO, _ZERO
            for p in range(4):
                aligned = each[p] * phase
                real = aligned.real - power[b, p]
                error += (real * real + aligned.imag * aligned.imag) * doubt[p]
                slope -= aligned.imag * levers[b, p]
                curve += aligned.real * levers[b, p] * levers[b, p]
            misfit[b, s], pull[b, s], hold[b, s] = error, slope, max(curve, _ZERO)
        first_two = (misfit[b, 0] + misfit[b, min(1, pilots.shape[1] - 1)]) / 2
        usual = np.float32(5 * max(first_two, least[b]))
        for s in range(pilots.shape[1]):
            weight = usual / max(misfit[b, s], usual) * np.float32(pilots[b, s, 0] != 0)
            trust[b, s] = weight = weight * weight
            sums[b, s] *= weight
            pull[b, s] *= weight
            hold[b, s] *= weight


def smooth_in_time(sums: Complexes, noise: Reals) -> Complexes:
    """Phasors that follow `sums` as closely as is worth it, or 1 where they hold steady.

    `sums` are weighed by their power, so a phase has the variance noise / (2·|sum|). Each burst
    takes the window of least estimated risk (Stein's), with a lean towards the smoother.
    """
    best = np.ones(sums.shape, np.complex64)
    _smooth(np.ascontiguousarray(sums, np.complex64), noise.astype(np.float32), best)
    return best


@kernel(lambda sums, *_: sums.size * 2e-5, fastmath=True)
def _smooth(sums: Complexes, noise: Reals, best: Complexes) -> None:
    count = sums.shape[1]
    running, weights = np.zeros(count + 1, np.complex128), np.zeros(count + 1)
    phasors, sizes = np.empty(count, np.complex64), np.empty(count)
    for b in range(len(sums)):
        least = 0.0
        for s in range(count):
            sizes[s] = np.sqrt(sums[b, s].real ** 2 + sums[b, s].imag ** 2)
            running[s + 1], weights[s + 1] = running[s] + sums[b, s], weights[s] + sizes[s]
            least += 2 * (sizes[s] - sums[b, s].real)
        for half in _HALF_WINDOWS:
            if 2 * half >= count:
                continue
            risk = 0.0
            for s in range(count):
                low, high = max(s - half, 0), min(s + half + 1, count)
                total = running[high] - running[low]
                phasors[s] = phasor = total * (1 / (np.sqrt(total.real**2 + total.imag**2) + 1e-30))
                own_share = sizes[s] / max(weights[high] - weights[low], sizes[s] + 1e-30)
                risk += 2 * (sizes[s] - (sums[b, s] * phasor.conjugate()).real)
                risk += 1.5 * noise[b, s] * own_share
            if risk < least:
                least = risk
                for s in range(count):
                    best[b, s] = phasors[s]

"""From locks to subcarriers, each with the gain that it arrived through."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ...arrays import Complexes, Reals, energy
from ...compiled import kernel
from ..layout import pilot_values
from . import paths
from .grid import Grid, Indices, turn
from .smoothing import smooth
from .tracking import Tracker
from .training import QUIETEST, Locks, Training, Transformer, dc_evidence, significant, train

_PILOT_PLACES = np.array([-3, -1, 1, 3], np.float32)

Heard = tuple[Complexes, Complexes]
"""What was received, and its gains."""


@dataclass(frozen=True)
class Demodulated:
    """received = turns · channel · sent + noise, as (bursts, symbols, the grid's bins)."""

    grid: Grid
    spectra: Complexes  # (bursts, symbols, size), which become `received` less `dc`, times `scale`
    dc: Complexes  # (bursts, size)
    scale: Reals
    carrier: Complexes  # (bursts, symbols) of size 1: the turn at DC
    ramp: Complexes  # and from each bin to the next, by the window's delay
    channel: Complexes  # (bursts, bins), at the preamble
    noise: Reals  # the variance on a subcarrier, where the channel's mean power is 1
    cfo: Reals  # in subcarrier spacings
    stretch: Reals  # the capture has this much more than one sample for each that was sent
    first_noise: Reals  # the same in the long training alone
    ends: Indices  # (bursts, symbols): where each symbol's window ended, from the burst's start

    def __getitem__(self, chosen: Any) -> Self:
        rows = {f.name: getattr(self, f.name)[chosen] for f in fields(self)[1:]}
        return type(self)(self.grid, **rows)

    def on(self, bins: Indices, first: int = 0, unit: Reals | None = None) -> Heard:
        """`received` and `gains` on `bins`, from symbol `first` on, each burst's over `unit`."""
        weights = np.ones(len(self.scale), np.float32) if unit is None else 1 / unit
        channel = self.channel[:, self.grid.columns(bins)] * weights[:, None]
        return self._on(bins, first, self.scale * weights, channel)

    def _on(self, bins: Indices, first: int, scale: Reals, channel: Complexes) -> Heard:
        out = np.empty((2, len(scale), self.ramp.shape[1] - first, len(bins)), np.complex64)
        steady = self.dc, scale.astype(np.float32), np.ascontiguousarray(channel, np.complex64)
        _subcarriers(self.spectra, *steady, self.carrier, self.ramp, bins.astype(np.int64), out)
        return out[0], out[1]

    @cached_property
    def _whole(self) -> Heard:
        return self._on(self.grid.bins, 0, self.scale, np.ones_like(self.channel))

    @property
    def received(self) -> Complexes:
        return self._whole[0]

    @property
    def turns(self) -> Complexes:
        return self._whole[1]

    @property
    def gains(self) -> Complexes:
        return self.turns * self.channel[:, None]

    def pilot_errors(self, gains: Complexes) -> Reals:
        """Their mean square in each symbol, as (bursts, symbols)."""
        columns = self.grid.columns(self.grid.layout.pilot_bins)
        expected = gains[..., columns] * pilot_values(0, gains.shape[1])
        return energy(self.received[..., columns] - expected).mean(axis=2)

    @property
    def snr_db(self) -> Reals:
        """On an active subcarrier. The power of 1 holds half a symbol's noise."""
        return 10 * np.log10((1 / self.noise - 0.5).clip(1e-2))


class Trained(NamedTuple):
    training: Training
    channel: Complexes  # smoothed
    backoff: Indices  # from a prefix's end to its window

    def only(self, rows: list[int]) -> "Trained":
        parts = (getattr(self.training, each.name)[rows] for each in fields(Training))
        return Trained(Training(*parts), self.channel[rows], self.backoff[rows])


def measure_preambles(samples: Complexes, grid: Grid, locks: Locks, late: bool = False) -> Trained:
    training = train(Transformer(samples, grid.size, locks), grid, locks)
    channel = smooth(training.channel, training.noise / 2, grid.bins)
    profile = paths.delay_profile(channel, training.noise, grid, locks.middle)
    backoff = paths.best_backoff(profile, locks.middle, int(grid.cp), 0 if late else grid.cp / 3)
    return Trained(training, channel, backoff)


def demodulate(
    samples: Complexes,
    grid: Grid,
    locks: Locks,
    symbols: int,
    room: Indices | None = None,
    *,
    track: bool = True,
    late: bool = False,
    trained: Trained | None = None,
) -> Demodulated:
    """The first `symbols` after each preamble. `room` is how many samples each burst may have.

    Windows open a third of the way back through the prefix where the echoes allow it, or with
    `late` at its very end, which a sender's long window needs. `trained` saves measuring the
    preambles again.
    """
    bins, radians = grid.bins, 2 * np.pi / grid.size
    transformer = Transformer(samples, grid.size, locks)
    training, channel, backoff = trained or measure_preambles(samples, grid, locks, late)
    columns, bodies = grid.columns(grid.layout.pilot_bins), grid.bodies(symbols)
    expected = channel[:, None, columns] * pilot_values(0, symbols).astype(np.float32)
    tracker = Tracker(grid, symbols, channel[:, columns], training)

    scale, pilot_bins = training.scale.astype(np.float32), grid.layout.pilot_bins
    dc = (training.dc[:, None] * transformer.leak).astype(np.complex64)
    expected = expected.conj() * scale[:, None, None]
    spectra = np.empty((len(locks), symbols, grid.size), np.complex64)
    pilots = np.empty(expected.shape, np.complex64)
    windows = np.empty(spectra.shape[:2], np.intp)
    # Each stage looks four times as far as the last, whose clock tells it where the symbols are.
    done, horizon = 0, max(1, 256 // grid.layout.fft)
    while done < symbols:
        new = slice(done, horizon := symbols if 4 * symbols <= 5 * horizon else horizon)
        windows[:, new] = np.rint(bodies[new] + tracker.delays(new)) - backoff[:, None]
        transformer.spectra(windows[:, new], spectra[:, new])
        early = (bodies[new] - windows[:, new]) * (pilot_bins[2] * radians)
        angle = transformer.carrier(windows[:, new])
        undo = turn(early.astype("f4")[..., None] * _PILOT_PLACES - angle.astype("f4")[..., None])
        seen = spectra[:, new, pilot_bins] - dc[:, None, pilot_bins]
        pilots[:, new] = seen * undo * expected[:, new]
        if room is not None:
            pilots[:, new][windows[:, new] + grid.size > room[:, None]] = 0
        if track:
            tracker.follow_clock(pilots[:, :horizon])
        done, horizon = horizon, 4 * horizon
    phase, cfo, trust, scatter = tracker.follow_phase(pilots)

    carrier = turn((phase + transformer.carrier(windows)) % (2 * np.pi))
    zero = (spectra[..., 0] - dc[:, :1]) * scale[:, None]
    total, weight = dc_evidence(zero, carrier, transformer.leak[:, 0], trust)
    weight = weight + training.dc_weight
    more_dc = significant(total / weight, training.noise / weight) / training.scale
    share = 1 / (1 + len(bins) / (3.5 * trust.sum(axis=1) + 1e-30))
    return Demodulated(
        grid=grid,
        spectra=spectra,
        dc=(dc + more_dc[:, None] * transformer.leak).astype(np.complex64),
        scale=scale,
        carrier=carrier,
        ramp=turn((windows - bodies - tracker.delays(slice(None))) * radians),
        channel=channel,
        noise=training.noise + share * (scatter - training.noise) + QUIETEST,
        cfo=locks.cfo + cfo,
        stretch=tracker.stretch[:, 0],
        first_noise=training.noise,
        ends=windows + grid.size,
    )


@kernel(lambda *arrays: arrays[-1].size * 2e-6, fastmath=True)
def _subcarriers(
    spectra: Complexes,
    dc: Complexes,
    scale: Reals,
    channel: Complexes,
    carrier: Complexes,
    ramp: Complexes,
    bins: Indices,
    out: Complexes,
) -> None:
    """Fill out[0] with what the last symbols received on `bins`, and out[1] with their gains."""
    size, first, reach = spectra.shape[2], spectra.shape[1] - out.shape[2], np.abs(bins).max()
    # A bin's turn is the product of one for its high digit and one for its low, in base 8.
    top = reach // 8 + 1
    coarse, fine = np.empty(2 * top, np.complex64), np.empty(8, np.complex64)
    places, highs, lows = (
        (bins % size).astype(np.uint32),
        (bins // 8 + top).astype(np.uint32),
        bins & 7,
    )
    for b in range(len(spectra)):
        for s in range(out.shape[2]):
            step = np.complex128(ramp[b, first + s])
            step *= 1.5 - 0.5 * (step.real**2 + step.imag**2)  # so that its powers stay of size 1
            power = 1 + 0j
            for digit in range(8):
                fine[digit], power = power, power * step
            up = down = np.complex128(carrier[b, first + s])
            for digit in range(top):
                down *= power.conjugate()
                coarse[top + digit], coarse[top - 1 - digit], up = up, down, up * power
            for j in range(len(bins)):
                value = spectra[b, first + s, places[j]] - dc[b, places[j]]
                out[0, b, s, j] = complex(value.real * scale[b], value.imag * scale[b])
                out[1, b, s, j] = coarse[highs[j]] * fine[lows[j] & 7] * channel[b, j]

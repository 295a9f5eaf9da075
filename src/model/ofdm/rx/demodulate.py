"""From locks to subcarriers, each with the gain that it arrived through."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ...arrays import Complexes, Reals, energy
from ..layout import pilot_values
from . import paths
from .grid import Grid, Indices, turn
from .smoothing import smooth
from .tracking import Tracker
from .training import QUIETEST, Locks, Transformer, dc_evidence, significant, train

_BATCH = 1 << 16  # samples in one call of the FFT


@dataclass(frozen=True)
class Demodulated:
    """received = turns · channel · sent + noise, as (bursts, symbols, the grid's bins)."""

    received: Complexes
    turns: Complexes  # of size 1: the carrier's phase, and each window's delay
    channel: Complexes  # (bursts, bins), at the preamble
    noise: Reals  # the variance on a subcarrier, where the channel's mean power is 1
    cfo: Reals  # in subcarrier spacings
    stretch: Reals  # the capture has this much more than one sample for each that was sent
    first_noise: Reals  # the same in the long training alone
    ends: Indices  # (bursts, symbols): where each symbol's window ended, from the burst's start

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(**{f.name: getattr(self, f.name)[chosen] for f in fields(self)})

    @property
    def gains(self) -> Complexes:
        return self.turns * self.channel[:, None]

    def pilot_errors(self, grid: Grid, gains: Complexes) -> Reals:
        """Their mean square in each symbol, as (bursts, symbols)."""
        columns = grid.columns(grid.layout.pilot_bins)
        expected = gains[..., columns] * pilot_values(0, gains.shape[1])
        return energy(self.received[..., columns] - expected).mean(axis=2)

    @property
    def snr_db(self) -> Reals:
        """On an active subcarrier. The power of 1 holds half a symbol's noise."""
        return 10 * np.log10((1 / self.noise - 0.5).clip(1e-2))


def demodulate(
    samples: Complexes,
    grid: Grid,
    locks: Locks,
    symbols: int,
    room: Indices | None = None,
    *,
    track: bool = True,
    late: bool = False,
) -> Demodulated:
    """The first `symbols` after each preamble. `room` is how many samples each burst may have.

    Windows open a third of the way back through the prefix where the echoes allow it, or with
    `late` at its very end, which a sender's long window needs.
    """
    bins, radians = grid.bins, 2 * np.pi / grid.size
    transformer = Transformer(samples, grid.size, locks)
    training = train(transformer, grid, locks)
    channel = smooth(training.channel, training.noise / 2, bins)
    profile = paths.delay_profile(channel, training.noise, grid, locks.middle)
    backoff = paths.best_backoff(profile, locks.middle, int(grid.cp), 0 if late else grid.cp / 3)
    columns, bodies = grid.columns(grid.layout.pilot_bins), grid.bodies(symbols)
    expected = channel[:, None, columns] * pilot_values(0, symbols).astype(np.float32)
    tracker = Tracker(grid, symbols, channel[:, columns], training)

    kept = np.r_[bins, 0]
    scale = training.scale[:, None, None].astype(np.float32)
    leak = transformer.leak[:, None, kept]
    dc = (training.dc[:, None, None] * leak).astype(np.complex64)
    spectra = np.empty((len(locks), symbols, len(kept)), np.complex64)
    pilots = np.empty(expected.shape, np.complex64)
    windows = np.empty(spectra.shape[:2], np.intp)
    # Each stage looks four times as far as the last, whose clock tells it where the symbols are.
    done, horizon = 0, max(1, 256 // grid.layout.fft)
    while done < symbols:
        new = slice(done, horizon := min(horizon, symbols))
        windows[:, new] = np.rint(bodies[new] + tracker.delays(new)) - backoff[:, None]
        step = max(1, _BATCH // (len(locks) * grid.size))
        for first in range(done, horizon, step):
            part = slice(first, min(first + step, horizon))
            spectra[:, part] = (transformer.spectra(windows[:, part]).take(kept, 2) - dc) * scale
        early = (bodies[new] - windows[:, new])[..., None] * (bins[columns] * radians)
        undo = turn(early - transformer.carrier(windows[:, new])[..., None])
        pilots[:, new] = spectra[:, new, columns] * undo * expected[:, new].conj()
        if room is not None:
            pilots[:, new][windows[:, new] + grid.size > room[:, None]] = 0
        if track:
            tracker.follow_clock(pilots[:, :horizon])
        done, horizon = horizon, 4 * horizon
    phase, cfo, trust, scatter = tracker.follow_phase(pilots)

    phase = (phase + transformer.carrier(windows)) % (2 * np.pi)
    total, weight = dc_evidence(spectra[..., -1], turn(phase), leak[:, 0, -1], trust)
    weight = weight + training.dc_weight
    more_dc = significant(total / weight, training.noise / weight).astype(np.complex64)
    received = spectra[..., :-1] - more_dc[:, None, None] * leak[..., :-1]
    early = ((bodies + tracker.delays(slice(None)) - windows) * radians).astype(np.float32)
    turns = turn(phase.astype(np.float32)[..., None] - early[..., None] * bins.astype(np.float32))
    share = 1 / (1 + len(bins) / (3.5 * trust.sum(axis=1) + 1e-30))
    return Demodulated(
        received=received,
        turns=turns,
        channel=channel,
        noise=training.noise + share * (scatter - training.noise) + QUIETEST,
        cfo=locks.cfo + cfo,
        stretch=tracker.stretch[:, 0],
        first_noise=training.noise,
        ends=windows + grid.size,
    )

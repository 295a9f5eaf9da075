"""What a preamble tells once it is located: the DC offset, the channel and the noise."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Complexes, Reals, energy
from .grid import Grid, Indices, transform, turn

QUIETEST = 1e-10  # the least noise, against a subcarrier: about what single precision leaves
# With no frequency offset nothing shows DC, and rounding would pass for a huge one.
_LEAST_DC_WEIGHT = 1e-6
_BATCH = 1 << 15  # samples in one call of the FFT, which stay in the cache
_MANY_BINS = 700


@dataclass(frozen=True)
class Locks:
    """Located preambles, one an entry. Every later step works on many bursts at once."""

    start: Indices  # the first sample, along the strongest path
    first: Indices  # the delay of the first path that matters, 0 or less
    middle: Indices  # the delay half-way from it to the last
    cfo: Reals  # in subcarrier spacings

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(**{f.name: getattr(self, f.name)[chosen] for f in fields(self)})

    def moved(self, samples: int) -> Self:
        return replace(self, start=self.start + samples)


class Transformer:
    """Takes spectra with each burst's frequency offset removed inside the window.

    The phase at a window's start is left in, and `carrier` gives it. So the receiver's own DC
    offset has the same spectrum, `leak`, in every window.
    """

    def __init__(self, samples: Complexes, size: int, locks: Locks) -> None:
        self._windows, self._size, self._locks = sliding_window_view(samples, size), size, locks
        self._steady = turn(np.outer(locks.cfo, np.arange(size) * (-2 * np.pi / size)))
        self.leak: Complexes = transform(self._steady)

    def spectra(self, windows: Indices, out: Complexes | None = None) -> Complexes:
        """(bursts, symbols, size), from the windows' places in their bursts."""
        places = (self._locks.start[:, None] + windows).clip(0, len(self._windows) - 1)
        spectra: Any = np.empty((*places.shape, self._size), np.complex64) if out is None else out
        step = max(1, _BATCH // spectra[0].size)
        for part in (slice(first, first + step) for first in range(0, len(places), step)):
            rows = self._windows[places[part]]
            rows *= self._steady[part, None]
            np.fft.fft(rows, norm="ortho", out=spectra[part])
        return spectra

    def carrier(self, windows: Indices) -> Reals:
        return 2 * np.pi * (self._locks.cfo[:, None] * windows / self._size % 1)


@dataclass(frozen=True)
class Training:
    """All but `dc` and `scale` are after scaling, which brings `channel` to a mean power of 1."""

    dc: Complexes
    dc_weight: Reals  # the estimate's variance is the noise over this
    scale: Reals
    halves: Complexes  # (bursts, 2, bins): the channel as each long symbol gives it
    stretch: Reals  # the sample clock's error, which shows only across many bins; else 0

    @cached_property
    def channel(self) -> Complexes:
        return (self.halves[:, 0] + self.halves[:, 1]) * np.float32(0.5)

    @cached_property
    def noise(self) -> Reals:
        """The variance on one subcarrier of one symbol."""
        return energy(self.halves[:, 0] - self.halves[:, 1]).mean(axis=1) / 2 + QUIETEST


def train(transformer: Transformer, grid: Grid, locks: Locks) -> Training:
    """From the last four short periods and both long symbols."""
    size, bins, leak = grid.size, grid.bins, transformer.leak
    early = grid.period - locks.middle[:, None]  # puts the paths in the middle of the guard
    windows = np.array([3 * size // 2, 3 * size, 4 * size]) - early
    spectra = transformer.spectra(windows).astype(np.complex128)
    carrier = turn(transformer.carrier(windows))
    undo = carrier[:, 1:, None].conj() * turn(early * bins * (2 * np.pi / size))[:, None]

    def halves(dc: Complexes) -> Complexes:
        clean = spectra[:, 1:, bins] - (dc[:, None] * leak[:, bins])[:, None]
        return clean * undo * grid.layout.long_training[bins]

    # An offset near a whole subcarrier hides DC from bin 0, but not from the short training's gaps.
    gaps = bins[bins % 4 != 0]
    seen, shape = spectra[:, 0, gaps], leak[:, gaps]
    gap_sum, gap_weight = np.vecdot(shape, seen), energy(shape).sum(axis=1)
    zero_sum, zero_weight = dc_evidence(spectra[..., 0], carrier, leak[:, 0], np.ones(early.shape))
    floor = _LEAST_DC_WEIGHT * size
    dc = (gap_sum + zero_sum) / (gap_weight + zero_weight + floor)
    pair = halves(dc)
    noise = energy(pair[:, 0] - pair[:, 1]).mean(axis=1) / 2 + 1e-300
    # They are trusted only as far as they are empty, which they are not in a collision.
    trust = noise / np.maximum(noise, energy(seen - dc[:, None] * shape).mean(axis=1) / 2)
    weight = trust * gap_weight + zero_weight + floor
    dc = significant((trust * gap_sum + zero_sum) / weight, noise / weight)
    pair = halves(dc)
    scale = 1 / np.sqrt(energy(pair.mean(axis=1)).mean(axis=1) + 1e-60)
    pair = (pair * scale[:, None, None]).astype(np.complex64)
    stretch: Reals = np.zeros(len(locks))
    if len(bins) >= _MANY_BINS:
        stretch = _stretch(pair, bins)
        pair *= turn(np.outer(stretch, bins)[:, None] * np.array([[-np.pi], [np.pi]]))
    return Training(dc, weight, scale, pair, stretch)


def _stretch(halves: Complexes, bins: Indices) -> Reals:
    """From how far the second long symbol has turned above DC, against below it."""
    products, above = halves[:, 1] * halves[:, 0].conj(), bins > 0
    sides = [products * side for side in (~above, above)]
    low, high = (np.abs(side) @ bins / (np.abs(side).sum(axis=1) + 1e-30) for side in sides)
    turned = np.angle(sides[1].sum(axis=1) * sides[0].sum(axis=1).conj())
    return -turned / (2 * np.pi * np.maximum(high - low, len(bins) / 8))


def dc_evidence(
    bin_zero: Complexes, carrier: Complexes, leak: Complexes, trust: Reals
) -> tuple[Complexes, Reals]:
    """The numerator and denominator of the least-squares DC offset, from the empty bin 0.

    The sender's leaking carrier lies there too. It turns with `carrier`, and is projected out.
    """
    trust = np.broadcast_to(trust, carrier.shape)
    common = (trust * carrier.conj()).sum(axis=1) / (trust.sum(axis=1) + 1e-30)
    apart = 1 - common[:, None] * carrier
    total = np.vecdot(apart * trust, bin_zero)
    return total * leak.conj(), (trust * energy(apart)).sum(axis=1) * energy(leak)


def significant(estimate: Complexes, variance: Reals) -> Complexes:
    """Shrink to zero an estimate that noise could explain, so that it adds none."""
    doubt = 2 * variance + 1e-300
    return estimate * (1 - doubt / np.maximum(energy(estimate), doubt))

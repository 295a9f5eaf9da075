"""Finding the FFT size, the prefix and the oversampling of bursts that are not at the defaults.

The short training's period gives the length of a transform, the long training tells how many bins
it has, the first symbol gives the prefix, and only a header that passes its check settles them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ....errors import whole_number
from ...arrays import Complexes
from .. import header_code
from ..layout import DEFAULT_FFT, MAX_FFT, MIN_FFT, Layout
from . import scan
from .acquire import acquire
from .decode import decode, read_headers
from .demodulate import demodulate
from .grid import MAX_OVERSAMPLE, Grid, transform
from .search import Candidates, repetitions
from .tape import Tape
from .training import Locks

_LARGEST = 16384  # samples in a transform
# Short transforms cost the most to look for, so the unusual ones among them need a hint.
_SIZES = [least << k for least in (32, 80, 96, 224) for k in range(10) if least << k <= _LARGEST]
_EACH_SIZE, _LEADS = 3, 12  # only the best candidates are followed up
LOOK_BACK = 9 * _LARGEST  # samples before a stretch that may be read


@dataclass(frozen=True)
class Hints:
    """What the user has said; None leaves it to be found."""

    fft: int | None = None
    cp: int | None = None
    oversample: float | None = None

    @property
    def complete(self) -> bool:
        return None not in (self.fft, self.cp, self.oversample)

    def likeliest(self) -> Grid:
        """The defaults for the rest. It refuses hints that no burst could match."""
        fft = self.fft
        if fft is None:
            cp = whole_number("the cyclic prefix", self.cp or 0, 0, MAX_FFT)
            fft = max(DEFAULT_FFT, 1 << (cp - 1).bit_length())
        oversample = 1 if self.oversample is None else self.oversample
        return Grid.of(Layout.of_header(fft, self.cp), oversample)

    @cached_property
    def grids(self) -> dict[int, list[Grid]]:
        """For each length of a transform, the ways to read it, the least oversampled first."""
        if self.fft is not None and self.oversample is not None:
            return {self.likeliest().size: [self.likeliest()]}
        sizes = set(_SIZES)
        if self.fft is not None:
            sizes |= {self.fft * factor for factor in range(1, 17)}
        if self.oversample is not None:
            sizes |= {round(self.oversample * (1 << k) / 4) * 4 for k in range(4, 14)}
        found = {size: list(self._grids(size)) for size in sorted(sizes) if size <= _LARGEST}
        return {size: grids for size, grids in found.items() if grids}

    def _grids(self, size: int) -> Iterator[Grid]:
        ffts = {1 << k for k in range(14)} | {size // d for d in (1, 2, 4, 8) if not size % (4 * d)}
        for fft in sorted(ffts if self.fft is None else {self.fft}, reverse=True):
            fits = max(MIN_FFT, self.cp or 0, size / MAX_OVERSAMPLE) <= fft <= min(size, MAX_FFT)
            if fits and (self.oversample is None or abs(self.oversample * fft - size) < 1e-6):
                yield Grid(Layout.of_header(fft, self.cp), size)


def discover(tape: Tape, hints: Hints, start: int, stop: int) -> Grid | None:
    """The grid of some burst that begins from `start` to `stop`, if there is one."""
    margin = 10 * max(hints.grids, default=0)
    samples = scan.centred(tape.span(start - margin, tape.reaches(stop) + margin))
    leads = []
    for size in hints.grids:
        near = samples[margin - 3 * size : len(samples) - margin + 10 * size]
        threshold = float(np.clip(2.5 / size**0.5, 0.15, 0.6))
        found = repetitions(near, size // 4, threshold, both=True)
        for i in np.argsort(-found.score)[:_EACH_SIZE].tolist():
            # A short transform repeats by chance more often, so it must do better.
            merit = (found.score[i] - 0.5) * threshold
            leads.append((merit, size, start + int(found.start[i]) - 6 * size, found.cfo[i]))
    for _, size, first, cfo in sorted(leads, reverse=True)[:_LEADS]:
        for mirrored, grid in product((False, True), hints.grids[size]):
            one = Candidates(
                np.array([3 * size]), np.array([-cfo if mirrored else cfo]), np.ones(1)
            )
            grid = replace(grid, mirrored=mirrored)
            if sure := _confirmed(tape, grid, first, one, free_prefix=hints.cp is None):
                return sure
    return None


def _confirmed(
    tape: Tape, grid: Grid, first: int, one: Candidates, *, free_prefix: bool
) -> Grid | None:
    """The grid, with its prefix, if a sound header follows the candidate counted from `first`."""
    longest = grid.with_prefix(grid.layout.fft).length(header_code.symbol_count(grid.layout))
    samples = tape.span(first, first + longest + 6 * grid.size, mirrored=grid.mirrored)
    if not len(locks := acquire(samples, grid, one)):
        return None
    tried = dict.fromkeys(_prefixes(samples, grid, locks) if free_prefix else [grid])
    fits = [each for each in tried if any(read_headers(samples, each, locks)[0])]
    if len(fits) > 1:
        return max(fits, key=lambda each: _merit(tape, each, locks.moved(first)))
    return fits[0] if fits else None


def _merit(tape: Tape, grid: Grid, locks: Locks) -> tuple[int, float]:
    """A header of one symbol passes with more than one prefix, but a payload does not."""
    bursts = decode(tape, grid, locks, None, keep=False)
    return sum(burst.ok for burst in bursts), sum(burst.snr_db or 0 for burst in bursts)


def _prefixes(samples: Complexes, grid: Grid, locks: Locks) -> Iterator[Grid]:
    """The default prefix, then those that the first header symbol suggests.

    Read without a prefix, that symbol is turned in time by the prefix's length. Squaring it removes
    the header's signs, and leaves a slope that gives the length up to half a symbol.
    """
    yield grid
    fft = grid.layout.fft
    found = demodulate(samples, grid.with_prefix(0), locks, 1, track=False)
    squares = np.zeros((len(locks), fft), np.complex64)
    squares[:, grid.bins] = (found.received[:, 0] * found.gains[:, 0].conj()) ** 2
    fit = (np.abs(transform(squares.conj()))[:, ::2] ** 2).sum(axis=0)
    for cp in np.argsort(fit)[:-3:-1].tolist():
        for whole in range(cp, fft + 1, fft // 2):
            yield grid.with_prefix(whole)

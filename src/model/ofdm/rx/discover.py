"""Finding the FFT size, the prefix and the oversampling of bursts that are not at the defaults.

The short training's period gives the length of a transform, the long training tells how many bins
it has, the first symbol gives the prefix, and only a header that passes its check settles them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ....errors import real_number, whole_number
from ...arrays import Complexes
from .. import header_code
from ..layout import DEFAULT_FFT, MAX_FFT, MIN_FFT, Layout
from . import scan
from .acquire import acquire
from .decode import decode, read_headers
from .demodulate import demodulate
from .grid import Grid, transform
from .search import Candidates, repetitions
from .spectrum import Spectrum
from .tape import Tape
from .training import Locks
from .tuning import MAX_OVERSAMPLE, MIN_OVERSAMPLE, Stretch, Tuning
from .views import View

_LARGEST = 16384  # tuned samples in a transform
_LARGEST_RECORDED = 1 << 18  # and the capture's own, unless `fft` is given
# Short transforms cost the most to look for, so the unusual ones among them need a hint.
_SIZES = [least << k for least in (32, 80, 96, 224) for k in range(10) if least << k <= _LARGEST]
_FACTORS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16)  # of oversampling, tried behind a filter
_EACH_SIZE, _LEADS = 3, 12  # only the best candidates are followed up


@dataclass(frozen=True)
class Hints:
    """What the user has said; None leaves it to be found."""

    fft: int | None = None
    cp: int | None = None
    oversample: float | None = None

    def __post_init__(self) -> None:
        if (factor := self.oversample) is not None:
            factor = real_number("the oversampling", factor, MIN_OVERSAMPLE, MAX_OVERSAMPLE)
            vars(self)["oversample"] = factor

    def likeliest(self) -> Layout:
        """The defaults for the rest. It refuses hints that no burst could match."""
        fft = self.fft
        if fft is None:
            cp = whole_number("the cyclic prefix", self.cp or 0, 0, MAX_FFT)
            fft = max(DEFAULT_FFT, 1 << (cp - 1).bit_length())
        return Layout.of_header(fft, self.cp)

    def oversample_in(self, tuning: Tuning) -> float | None:
        """Sound is tuned to the sender's rate."""
        return self.oversample if tuning.channel is None else 1


class Discovery(NamedTuple):
    view: View
    start: int  # a place just before the burst that showed it


class TooEarly(Exception):
    """A payload must decide between prefixes, and the tape has to reach `wanted` for that."""

    def __init__(self, wanted: int) -> None:
        self.wanted = wanted


def discover(
    tape: Tape, tunings: list[Tuning], hints: Hints, searched: int, final: bool
) -> Discovery | None:
    """The view of some burst whose header ends after place `searched`, if there is one."""
    if None not in (hints.fft, hints.cp, hints.oversample):
        return None
    for each in tunings:
        for tuning, grids in _searches(tape, each, hints, searched):
            if found := _search(tape, tuning, grids, hints, searched, final):
                return found
    return None


def look_back(hints: Hints, tuning: Tuning) -> int:
    """How far before `searched` that may read."""
    tuning, grids = _plain_search(tuning, hints)
    return tuning.place(max(map(_span, grids.values()), default=0) + 9 * max(grids, default=0))


_Grids = dict[int, list[Grid]]
"""For each length of a transform, the ways to read it, the least oversampled first."""


def _plain_search(tuning: Tuning, hints: Hints) -> tuple[Tuning, _Grids]:
    if (factor := hints.oversample_in(tuning)) is None:
        return tuning, _grids(hints.fft, hints.cp, _LARGEST, oversampled=True)
    tuning = replace(tuning, decimation=tuning.decimation * factor)
    largest = hints.fft or int(_LARGEST_RECORDED / tuning.decimation)
    return tuning, _grids(hints.fft, hints.cp, largest, oversampled=False)


def _searches(
    tape: Tape, tuning: Tuning, hints: Hints, searched: int
) -> Iterator[tuple[Tuning, _Grids]]:
    """The capture as it is, and then through each filter that would take a neighbour off it."""
    yield _plain_search(tuning, hints)
    if hints.oversample_in(tuning) is None:
        spectrum = Spectrum(tuning.read(tape, max(0, searched - _LARGEST), tape.end))
        for factor in filter(spectrum.has_neighbour, _FACTORS):
            grids = _grids(hints.fft, hints.cp, _LARGEST // factor, oversampled=False)
            yield replace(tuning, decimation=factor), grids


@lru_cache(maxsize=64)
def _grids(fft: int | None, cp: int | None, largest: int, *, oversampled: bool) -> _Grids:
    sizes = {*_SIZES, *(fft * factor for factor in range(1, 17))} if fft else {*_SIZES}
    sizes |= set() if oversampled else {MIN_FFT}
    found: _Grids = {}
    for size in sorted(size for size in sizes if size <= largest):
        ffts = {1 << k for k in range(14)} | {size // d for d in (1, 2, 4, 8) if not size % (4 * d)}
        least = max(MIN_FFT, cp or 0, size / 64 if oversampled else size)
        for each in sorted(ffts if fft is None else {fft}, reverse=True):
            if least <= each <= min(size, MAX_FFT):
                found.setdefault(size, []).append(Grid(Layout.of_header(each, cp), size))
    return found


def _span(grids: list[Grid]) -> int:
    """Samples in the longest preamble and header of one size, and some to spare."""
    return grids[0].size * (7 + 2 * max(header_code.symbol_count(each.layout) for each in grids))


def _search(
    tape: Tape, tuning: Tuning, grids: _Grids, hints: Hints, searched: int, final: bool
) -> Discovery | None:
    # A live source comes in short stretches, and a long transform is not searched in each.
    old, new = tuning.sample(searched), tuning.sample(tape.end)
    if not (due := [size for size in grids if final or old // size != new // size]):
        return None
    start = max(0, old - max(_span(grids[size]) for size in due))
    stretch = tuning.stretch(tape, tuning.place(start), 9 * due[-1], final)
    samples, leads = scan.centred(stretch.samples), []
    for size in due:
        first = max(0, old - _span(grids[size])) - 3 * size - stretch.first
        near = samples[first : stretch.end + 5 * size]
        threshold = float(np.clip(2.5 / size**0.5, 0.15, 0.6))
        found = repetitions(near, size // 4, threshold, both=True)
        for i in np.argsort(-found.score)[:_EACH_SIZE].tolist():
            # A short transform repeats by chance more often, so it must do better.
            merit = (found.score[i] - 0.5) * threshold
            leads.append((merit, size, first + int(found.start[i]), found.cfo[i]))
    for _, size, place, cfo in sorted(leads, reverse=True)[:_LEADS]:
        for mirrored, grid in product((False, True), grids[size]):
            grid = replace(grid, mirrored=mirrored)
            if sure := _confirmed(
                stretch, grid, place, -cfo if mirrored else cfo, hints.cp is None
            ):
                return Discovery(View(tuning, sure), max(0, stretch.place(place - 2 * size)))
    return None


def _confirmed(
    stretch: Stretch, grid: Grid, place: int, cfo: float, free_prefix: bool
) -> Grid | None:
    """The grid, with its prefix, if a valid header follows the candidate at index `place`."""
    first = place - 3 * grid.size
    samples = stretch.samples[first : place + _span([grid]) + grid.size]
    samples = samples.conj() if grid.mirrored else samples
    one = Candidates(np.array([3 * grid.size]), np.array([cfo]), np.ones(1))
    if not len(locks := acquire(samples, grid, one)):
        return None
    tried = dict.fromkeys(_prefixes(samples, grid, locks) if free_prefix else [grid])
    fits = [each for each in tried if any(read_headers(samples, each, locks)[0])]
    # A header of one symbol passes with more than one prefix, but a payload does not.
    doubtful = len(fits) > 1 or (free_prefix and header_code.symbol_count(grid.layout) == 1)
    if not (fits and doubtful):
        return fits[0] if fits else None
    stretch = stretch.holding(stretch.samples.conj()) if grid.mirrored else stretch
    heard = {each: decode(stretch, each, locks.moved(first), None, False)[0] for each in fits}
    best = max(fits, key=lambda each: (heard[each].ok, heard[each].snr_db or 0))
    ends = [burst.end or 0 for burst in heard.values() if burst.problem == "cut"]
    if ends and not (stretch.final or heard[best].ok):
        raise TooEarly(min(ends))
    return best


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

"""The receiver: pieces of a capture in, bursts out, in constant memory.

It works a stretch at a time: from the first burst that it has not reported, to the last sample
that has come. A burst that runs past that waits for the next stretch.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from ....errors import whole_number
from ...burst.report import Burst
from ...fec.scheme import AnyScheme
from ..layout import Layout
from . import decode, discover, raw, scan, tones
from .grid import Grid
from .spectrum import Spectrum
from .tape import MAX_BURST_SAMPLES, Frames, Tape
from .training import Locks
from .tuning import Stretch, Tuning, tunings
from .views import View, views_of

STRETCH = 1 << 20  # new samples, unless the source pauses first

_Read = Callable[[Stretch, Grid, Locks], list[Burst]]


def find_bursts(
    pieces: Iterable[Frames],
    *,
    fft: int | None = None,
    cp: int | None = None,
    oversample: float | None = None,
    offset: float | None = None,
    rate: float | None = None,
    scheme: AnyScheme | None = None,
    keep: bool = False,
) -> Iterator[Burst]:
    """Every burst in a capture, in order, at its place among the finite samples of `pieces`.

    They are complex, or real channels: two may be I and Q, and at a known `rate` each may be
    sound. An empty piece says that a live source has paused, and brings out what has come.

    The channel, and whatever is left out of `fft`, `cp` and `oversample`, is found from the first
    valid header, and then holds to the capture's end. `scheme` matters only if it has listed
    patterns. With `keep`, each burst brings its subcarriers.
    """
    hints = discover.Hints(fft, cp, oversample)
    read = partial(decode.decode, known=scheme, keep=keep)
    return _listen(pieces, rate, offset, partial(_Listener, hints, hints.likeliest(), read))


def find_raw_bursts(
    pieces: Iterable[Frames],
    layout: Layout,
    count: int,
    *,
    oversample: float = 1,
    offset: float | None = None,
    rate: float | None = None,
) -> Iterator[Burst]:
    """Each preamble, with the (count, n) equalised symbols behind it as its `values`.

    The next preamble or the capture's end cuts them short, and zeros fill the rest.
    """
    hints = discover.Hints(layout.fft, layout.cp, oversample)
    most = (int(MAX_BURST_SAMPLES / oversample) - layout.preamble_length) // layout.symbol_length
    count = whole_number("the count of raw symbols", count, 1, most)
    listener = partial(_Listener, hints, layout, partial(raw.equalised, count=count))

    def filled(burst: Burst) -> Burst:
        values: Any = burst.values
        return replace(burst, values=np.pad(values, ((0, count - len(values)), (0, 0))))

    return map(filled, _listen(pieces, rate, offset, listener))


def _listen(
    pieces: Iterable[Frames],
    rate: float | None,
    offset: float | None,
    make: Callable[[list[Tuning]], "_Listener"],
) -> Iterator[Burst]:
    pieces = iter(pieces)
    if (first := next(filter(len, pieces), None)) is None:
        return
    listener = make(tunings(first.shape[1] if first.ndim == 2 else None, rate, offset))
    for piece in chain([first], pieces):
        for at in range(0, len(piece), STRETCH):
            yield from listener.take(piece[at : at + STRETCH])
        if not len(piece):
            yield from listener.catch_up()
    yield from listener.catch_up(final=True)


class _Listener:
    """Every place here counts the capture's own samples."""

    def __init__(
        self, hints: discover.Hints, layout: Layout, read: _Read, tunings: list[Tuning]
    ) -> None:
        self._hints, self._read, self._tunings, self._tape = hints, read, tunings, Tape()
        self._views = [
            view
            for tuning in tunings
            for view in views_of(tuning, layout, hints.oversample_in(tuning) or 1)
        ]
        self._settled = False  # whether a header has shown which views are right
        self._start = 0  # of the next stretch
        self._worked = self._wanted = 0  # the last stretch's end, and the least for the next
        self._earliest = self._busy = -MAX_BURST_SAMPLES  # for a preamble; for one with no header

    def take(self, piece: Frames) -> Iterator[Burst]:
        self._tape.append(piece)
        if self._tape.end - self._worked >= max(STRETCH, 3 * self._views[0].look_back):
            yield from self.catch_up()

    def catch_up(self, final: bool = False) -> Iterator[Burst]:
        end = self._tape.end
        if not final and (end <= self._worked or end < self._wanted):
            return
        try:
            bursts = self._hear(final)
        except discover.TooEarly as early:
            self._wanted = early.wanted
            return
        view = self._views[0]
        stop = end - 6 * view.size - view.tuning.reach  # a preamble before this is whole
        for burst in bursts:
            if not final and not burst.ok and not self._is_over(burst):
                stop = burst.start
                self._wanted = (burst.end or 0) - view.size - ((burst.end or 0) - stop) // 500
                break
            self._earliest = burst.start + 2 * view.size
            if burst.ok and burst.end:
                self._busy = burst.end - view.size
            if burst.header or burst.start >= self._busy:  # else it is a likeness in a payload
                yield burst
        self._start, self._worked = max(self._start, stop), end
        look_back = max(view.look_back for view in self._views)
        if not self._settled:
            look_back += max(discover.look_back(self._hints, each) for each in self._tunings)
        self._tape.forget(self._start - look_back)

    def _is_over(self, burst: Burst) -> bool:
        """Whether more samples could not save a lost burst."""
        view = self._views[0]
        end = burst.end or burst.start + view.longest_head
        return burst.problem != "cut" and end + view.tuning.reach <= self._tape.end

    def _hear(self, final: bool) -> list[Burst]:
        """The stretch's bursts in the best view, and in the others if any is lost."""
        stretch = cache(lambda view: view.stretch(self._tape, self._start, final))
        heard = cache(lambda view: self._bursts(stretch(view), view))
        if not self._settled:
            best = max(self._views, key=lambda view: _worth(heard(view)))
            if any(burst.ok or burst.header or burst.advice for burst in heard(best)):
                self._settle(best)
            elif found := discover.discover(
                self._tape, self._tunings, self._hints, self._worked, final
            ):
                self._settle(found.view)
                self._start = min(self._start, found.start)
                self._earliest = min(self._earliest, found.start - 3 * found.view.size)
                stretch.cache_clear()
                heard.cache_clear()
            if best.tuning.channel is not None or len(self._tunings) > 1:
                self._views.sort(key=lambda view: _worth(heard(view)), reverse=True)
        views = self._views
        if self._settled and views[0].grid.oversample > 1 and _crowded(stretch(views[0]), views[0]):
            views = views[::-1]
        bursts = heard(views[0])
        for view in views[1:]:
            if any(burst.problem not in (None, "cut") for burst in bursts):
                bursts = _merged(bursts, heard(view), view)
        return bursts

    def _settle(self, view: View) -> None:
        (tuning, grid), self._settled = view, True
        alike = [
            each for each in self._tunings if (each.channel is None) == (tuning.channel is None)
        ]
        self._views = [
            other
            for each in alike
            for other in views_of(
                each, grid.layout, view.oversample / each.decimation, grid.mirrored
            )
        ]

    def _bursts(self, stretch: Stretch, view: View) -> list[Burst]:
        earliest = stretch.index(max(self._earliest, self._start - 3 * view.size))

        def read(stretch: Stretch) -> list[Burst]:
            return self._read(stretch, view.grid, scan.preambles(stretch, view.grid, earliest))

        bursts = read(stretch)
        failing = not bursts or any(burst.problem not in (None, "cut") for burst in bursts)
        if failing and (clean := tones.without_tones(stretch)):
            return _merged(bursts, read(clean), view)
        return bursts


def _crowded(stretch: Stretch, view: View) -> bool:
    return Spectrum(stretch.samples).share_outside(view.grid.oversample) > 0.01


def _worth(bursts: list[Burst]) -> tuple[int, int, float]:
    good = [burst.snr_db or 0 for burst in bursts if burst.ok]
    return len(good), sum(burst.header is not None for burst in bursts), sum(good) + len(bursts)


def _merged(first: list[Burst], second: list[Burst], view: View) -> list[Burst]:
    """Two readings of one stretch. Where both have a burst, the second must do better."""
    bursts: list[Burst] = []
    added = [(burst, False) for burst in second if burst.ok or burst.header]
    tagged = sorted([(burst, True) for burst in first] + added, key=lambda pair: pair[0].start)
    for burst, is_first in tagged:
        if not bursts or burst.start - bursts[-1].start >= 2 * view.size:
            bursts.append(burst)
        elif (_rank(burst), is_first) > (_rank(bursts[-1]), not is_first):
            bursts[-1] = burst
    return bursts


def _rank(burst: Burst) -> int:
    return burst.ok + (burst.header is not None)

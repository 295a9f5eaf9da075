"""`Listener`: cuts a capture into stretches as it comes, and reports each burst once.

A stretch runs from the first burst that has not been reported to the last sample that has come.
A burst that runs past that waits for the next. Every place here counts the capture's own samples.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

from ...burst.report import Burst
from ..layout import Layout
from . import discover
from .hearing import Hearing, Read
from .tape import MAX_BURST_SAMPLES, Frames, Tape
from .tuning import Tuning
from .views import View, views_of

STRETCH = 1 << 20  # new samples, unless the source pauses first


class Listener:
    def __init__(
        self, hints: discover.Hints, layout: Layout, read: Read, threads: int, tunings: list[Tuning]
    ) -> None:
        self._hints, self._read, self._tunings, self._tape = hints, read, tunings, Tape()
        self._views = [
            view
            for tuning in tunings
            for view in views_of(tuning, layout, hints.oversample_in(tuning) or 1)
        ]
        self._settled = False  # whether a header has shown which views are right
        self._start = 0  # of the next stretch
        self._taken = self._wanted = 0  # the last stretch's end, and the least for the next
        self._earliest = self._busy = -MAX_BURST_SAMPLES  # for a preamble; for one with no header
        self._longest = 0  # the length of a burst, of late
        self._threads, self._stack = threads, ExitStack()
        self._pool: ThreadPoolExecutor | None = None
        self._jobs: deque[tuple[Hearing, Future[list[Burst]]]] = deque()

    def listen(self, pieces: Iterable[Frames]) -> Iterator[Burst]:
        """An empty piece is a pause."""
        with self._stack:
            for piece in pieces:
                for at in range(0, len(piece), STRETCH):
                    yield from self._take(piece[at : at + STRETCH])
                if not len(piece):
                    yield from self._catch_up()
            yield from self._catch_up(final=True)

    def _take(self, piece: Frames) -> Iterator[Burst]:
        self._tape.append(piece)
        view = self._views[0]
        if self._tape.end - self._taken >= max(STRETCH, 3 * view.look_back):
            overlap = self._longest + view.longest_head + view.tuning.reach
            if self._threads > 1 and self._settled and overlap < STRETCH // 4:
                self._hand_out(max(self._start, self._taken - overlap))
            else:
                yield from self._catch_up()
        while self._jobs and (len(self._jobs) > self._threads or self._jobs[0][1].done()):
            yield from self._collect()

    def _hand_out(self, start: int) -> None:
        """Give a stretch to a thread, before the last has shown where it must start."""
        if self._pool is None:
            from threadpoolctl import threadpool_limits

            self._stack.enter_context(threadpool_limits(1))  # numpy's own would only spin
            self._pool = ThreadPoolExecutor(self._threads)
            self._stack.callback(self._pool.shutdown, cancel_futures=True)
        hearing, self._taken = Hearing(self._read, self._tape.copy(), start, False), self._tape.end
        self._jobs.append((hearing, self._pool.submit(hearing.bursts, self._views)))

    def _collect(self) -> Iterator[Burst]:
        hearing, job = self._jobs.popleft()
        bursts = job.result()
        if hearing.start > self._start:  # a longer burst was waiting
            hearing = Hearing(self._read, hearing.tape, self._start, False)
            bursts = hearing.bursts(self._views)
        return self._report(hearing, bursts)

    def _catch_up(self, final: bool = False) -> Iterator[Burst]:
        while self._jobs:
            yield from self._collect()
        if not final and (self._tape.end <= self._taken or self._tape.end < self._wanted):
            return
        hearing = Hearing(self._read, self._tape, self._start, final)
        try:
            hearing = hearing if self._settled else self._search(hearing)
        except discover.TooEarly as early:
            self._wanted = early.wanted
            return
        self._taken = self._tape.end
        yield from self._report(hearing, hearing.bursts(self._views))

    def _report(self, hearing: Hearing, bursts: list[Burst]) -> Iterator[Burst]:
        view, end = self._views[0], hearing.tape.end
        size, reach = view.size, view.tuning.reach
        stop = end - 6 * size - reach  # a preamble before this is whole
        lengths = [burst.end - burst.start for burst in bursts if burst.end]
        self._longest = max([self._longest // 2, *lengths])
        for burst in bursts:
            if burst.start < max(self._earliest, self._start - 3 * size):
                continue
            if not (burst.ok or hearing.final):
                over = (burst.end or burst.start + view.longest_head) + reach <= end
                if burst.problem == "cut" or not over:  # more samples may yet save it
                    stop = burst.start
                    self._wanted = (burst.end or 0) - size - ((burst.end or 0) - stop) // 500
                    break
            self._earliest = burst.start + 2 * size
            if burst.ok and burst.end:
                self._busy = burst.end - size
            if burst.header or burst.start >= self._busy:  # else it is a likeness in a payload
                yield burst
        self._start = max(self._start, stop)
        look_back = max(view.look_back for view in self._views)
        if not self._settled:
            look_back += max(discover.look_back(self._hints, each) for each in self._tunings)
        self._tape.forget(self._start - look_back)

    def _search(self, hearing: Hearing) -> Hearing:
        """Settle on the views in which a header reads. Its burst may need an earlier hearing."""
        best, final = max(self._views, key=hearing.worth), hearing.final
        if any(burst.ok or burst.header or burst.advice for burst in hearing.heard(best)):
            self._settle(best)
        elif found := discover.discover(self._tape, self._tunings, self._hints, self._taken, final):
            self._settle(found.view)
            self._start = min(self._start, found.start)
            self._earliest = min(self._earliest, found.start - 3 * found.view.size)
            hearing = Hearing(self._read, self._tape, self._start, final)
        if len(self._tunings) > 1 and (
            not self._settled or self._views[0].tuning.channel is not None
        ):
            self._views.sort(key=hearing.worth, reverse=True)
        return hearing

    def _settle(self, view: View) -> None:
        """Sound keeps a view of every channel, since another may be clearer."""
        (tuning, grid), self._settled = view, True
        self._views = [
            other
            for each in self._tunings
            if (each.channel is None) == (tuning.channel is None)
            for other in views_of(
                each, grid.layout, view.oversample / each.decimation, grid.mirrored
            )
        ]

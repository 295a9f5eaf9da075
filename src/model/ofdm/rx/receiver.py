"""The receiver: pieces of a capture in, bursts out, in constant memory."""

from collections.abc import Iterable, Iterator

import numpy as np

from ....errors import whole_number
from ...arrays import Complexes, energy
from ...burst.report import Burst
from ...fec.scheme import AnyScheme
from ..layout import Layout
from . import decode, discover, scan, tones
from .demodulate import demodulate
from .grid import Grid, Indices
from .tape import MAX_BURST_SAMPLES, Tape
from .training import Locks


def find_bursts(
    pieces: Iterable[Complexes],
    *,
    fft: int | None = None,
    cp: int | None = None,
    oversample: float | None = None,
    scheme: AnyScheme | None = None,
    keep: bool = False,
) -> Iterator[Burst]:
    """Every burst in a capture, in order. `pieces` are flat arrays of finite complex samples.

    Whatever is left out of `fft`, `cp` and `oversample` is found from the first valid header, and
    then holds to the capture's end. `scheme` matters only if it has listed patterns. With `keep`,
    each burst brings its subcarriers.
    """
    hints = discover.Hints(fft, cp, oversample)
    tape, grid, settled = Tape(pieces), hints.likeliest(), hints.complete
    start, previous, busy = 0, None, -scan.STRETCH
    while tape.reaches(start + 1) > start:
        stop = start + scan.STRETCH
        locks = scan.preambles(tape, grid, start, stop, previous)
        bursts = decode.decode(tape, grid, locks, scheme, keep)
        if not (bursts and all(burst.ok for burst in bursts)) and tones.has_tone(tape, start, stop):
            clean = tones.without_tones(tape, start - scan.margin(grid))
            others = scan.preambles(clean, grid, start, stop, previous)
            if _worth(second := decode.decode(clean, grid, others, scheme, keep)) > _worth(bursts):
                locks, bursts = others, second
        settled = settled or any(burst.header or burst.advice for burst in bursts)
        if not settled and (other := discover.discover(tape, hints, start, stop)):
            grid, settled, previous = other, True, None
            continue
        for burst in bursts:
            if burst.ok and burst.end:
                busy = burst.end - grid.size
            if burst.header or burst.start >= busy:  # else it is a chance likeness in a payload
                yield burst
        start, previous = stop, int(locks.start[-1]) if len(locks) else previous
        tape.forget(start - max(discover.LOOK_BACK, scan.margin(grid)))


def _worth(bursts: list[Burst]) -> tuple[int, int]:
    return sum(burst.ok for burst in bursts), sum(burst.header is not None for burst in bursts)


def find_raw_bursts(
    pieces: Iterable[Complexes], layout: Layout, count: int, *, oversample: float = 1
) -> Iterator[Burst]:
    """Each preamble, with the (count, n) equalised symbols behind it as its `values`.

    The next preamble or the capture's end cuts them short, and zeros fill the rest.
    """
    grid = Grid.of(layout, oversample)
    most = int(grid.symbols_within(np.array(MAX_BURST_SAMPLES)))
    count = whole_number("the count of raw symbols", count, 1, most)
    return _raw_bursts(Tape(pieces), grid, count)


def _raw_bursts(tape: Tape, grid: Grid, count: int) -> Iterator[Burst]:
    reach = grid.length(count + 1) * 101 // 100
    start, previous = 0, None
    waiting = Locks.none()  # the last preamble, until the search has passed its end
    while tape.reaches(start + 1) > start or len(waiting):
        locks = scan.preambles(tape, grid, start, start + scan.STRETCH, previous)
        locks, start = scan.joined(waiting, locks), start + scan.STRETCH
        ready = len(locks)
        if len(locks):
            previous = int(locks.start[-1])
            ready -= previous + reach > start and tape.reaches(start + 1) > start
        limits = np.r_[(locks.start + locks.first)[1:], tape.reaches(start)]
        for part in decode.batches(ready, reach):
            yield from _equalised(tape, grid, locks[:ready][part], limits[:ready][part], count)
        waiting = locks[ready:]
        tape.forget(min([start, *waiting.start.tolist()]) - scan.margin(grid))


def _equalised(
    tape: Tape, grid: Grid, locks: Locks, limits: Indices, count: int
) -> Iterator[Burst]:
    room = limits - locks.start
    symbols = min(count, int(grid.symbols_within(room.max() * 101 // 100)) + 1)
    samples, near = decode.excerpt(tape, grid, locks, symbols)
    found = demodulate(samples, grid, near, symbols, room)
    for row, facts in enumerate(decode.measures(found, locks)):
        whole = int(np.count_nonzero(found.ends[row] <= room[row]))
        seen = decode.subcarriers(found, grid, row, slice(whole))
        values = np.zeros((count, grid.layout.n), np.complex64)
        values[:whole] = (
            seen.received * seen.gains.conj() / (energy(seen.gains) + np.float32(1e-12))
        )
        yield Burst(numerology=grid.numerology, subcarriers=seen, values=values, **facts)

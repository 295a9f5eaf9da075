"""Equalised symbols behind each preamble, with no header to say what they are."""

import numpy as np

from ...arrays import energy
from ...burst.report import Burst
from . import decode
from .demodulate import demodulate
from .grid import Grid
from .training import Locks
from .tuning import Stretch


def equalised(stretch: Stretch, grid: Grid, locks: Locks, count: int) -> list[Burst]:
    """Each burst's `values` are up to `count` symbols: the next preamble or the end cuts them."""
    reach = grid.length(count + 1) * 101 // 100
    room = np.r_[(locks.start + locks.first)[1:], stretch.end][: len(locks)] - locks.start
    # The last must wait until the search has passed its end.
    waiting = len(locks) > 0 and not stretch.final and room[-1] < reach + 6 * grid.size
    bursts = []
    for part in decode.batches(len(locks) - waiting, reach):
        rooms = room[part]
        symbols = min(count, int(grid.symbols_within(rooms.max() * 101 // 100)) + 1)
        found = demodulate(stretch.samples, grid, locks[part], symbols, rooms)
        for row, facts in enumerate(decode.measures(stretch, grid, found, locks[part])):
            whole = int(np.count_nonzero(found.ends[row] <= rooms[row]))
            seen = decode.subcarriers(found, grid, row, slice(whole))
            values = seen.received * seen.gains.conj() / (energy(seen.gains) + np.float32(1e-12))
            bursts.append(Burst(subcarriers=seen, values=values, **facts))
    if waiting:
        start = stretch.place(int(locks.start[-1] + locks.first[-1]))
        bursts.append(Burst(start=start, problem="cut"))
    return bursts

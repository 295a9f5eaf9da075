"""`Repairs`: the ways to mend the samples of one lost burst, each worked out when it is needed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Complexes
from ...burst.header import Header
from ...channel.interpolation import REACH, interpolate
from . import echoes, slips
from .demodulate import Demodulated
from .grid import Grid
from .training import Locks


@dataclass(frozen=True)
class Repairs:
    samples: Complexes
    grid: Grid
    lock: Locks
    found: Demodulated
    header: Header | None

    def __iter__(self) -> Iterator[tuple[Complexes, Locks]]:
        """New samples with their lock, for each fault that the burst shows."""
        if self.slips:
            yield self.slips.samples, self.slips.lock
        # A clock's error moves each bin off its centre, and into its neighbours.
        crosstalk = (np.pi * self.found.stretch[0] * self.grid.bins[0]) ** 2 / 3
        if crosstalk > self.found.noise[0] / 8:
            yield self._resampled()
        if self.echoes:
            yield self.echoes.samples, self.echoes.lock

    @cached_property
    def slips(self) -> slips.Mended | None:
        return slips.mend(self.samples, self.grid, self.lock, self.found)

    @cached_property
    def echoes(self) -> echoes.Echoes | None:
        return echoes.cancel(self.samples, self.grid, self.lock, self.found, self.header)

    def _resampled(self) -> tuple[Complexes, Locks]:
        """On its sender's clock, with its long training held in place."""
        grid, lock, rate = self.grid, self.lock, 1 + self.found.stretch[0]
        start, pivot = int(lock.start[0]), 3.5 * grid.size
        times = (
            start + pivot + (np.arange(grid.length(self.found.ends.shape[1] + 1)) - pivot) * rate
        )
        first = max(0, int(times[0]) - REACH)
        even = interpolate(self.samples[first : int(times[-1]) + REACH], times - first)
        return even.astype(np.complex64), replace(lock.moved(-start), cfo=lock.cfo * rate)

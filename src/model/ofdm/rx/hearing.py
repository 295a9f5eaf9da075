"""`Hearing`: the bursts of one stretch, in each view that is asked for."""

from collections.abc import Callable

from ...burst.report import Burst
from . import scan, tones
from .grid import Grid
from .spectrum import Spectrum
from .tape import Tape
from .training import Locks
from .tuning import Stretch
from .views import View

Read = Callable[[Stretch, Grid, Locks], list[Burst]]


class Hearing:
    """From about place `start` to the end of the `tape`, which nothing may change meanwhile."""

    def __init__(self, read: Read, tape: Tape, start: int, final: bool) -> None:
        self._read, self.tape, self.start, self.final = read, tape, start, final
        self._stretches: dict[View, Stretch] = {}
        self._heard: dict[View, list[Burst]] = {}

    def bursts(self, views: list[View]) -> list[Burst]:
        """In the first view, and in the others while any is lost."""
        oversample = views[0].grid.oversample
        if (
            oversample > 1
            and Spectrum(self._stretch(views[0]).samples).share_outside(oversample) > 0.01
        ):
            views = views[::-1]  # which puts the filter first
        bursts = self.heard(views[0])
        for view in views[1:]:
            if _any_lost(bursts):
                bursts = _merged(bursts, self.heard(view), view)
        return bursts

    def heard(self, view: View) -> list[Burst]:
        if view not in self._heard:
            bursts = self._found(stretch := self._stretch(view), view)
            if (not bursts or _any_lost(bursts)) and (clean := tones.without_tones(stretch)):
                bursts = _merged(bursts, self._found(clean, view), view)
            self._heard[view] = bursts
        return self._heard[view]

    def worth(self, view: View) -> tuple[int, int, float]:
        bursts = self.heard(view)
        good = [burst.snr_db or 0 for burst in bursts if burst.ok]
        return len(good), sum(burst.header is not None for burst in bursts), sum(good) + len(bursts)

    def _stretch(self, view: View) -> Stretch:
        if view not in self._stretches:
            self._stretches[view] = view.stretch(self.tape, self.start, self.final)
        return self._stretches[view]

    def _found(self, stretch: Stretch, view: View) -> list[Burst]:
        locks = scan.preambles(stretch, view.grid, stretch.index(self.start - 3 * view.size))
        return self._read(stretch, view.grid, locks)


def _any_lost(bursts: list[Burst]) -> bool:
    return any(burst.problem not in (None, "cut") for burst in bursts)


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

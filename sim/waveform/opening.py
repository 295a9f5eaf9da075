"""Where a layout opens, and at what zoom."""

from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from .log import Log, Shown
from .panel import Row, Scene

WAVE_PIXELS = 1322  # what the names leave of the window
_CHARACTER_PIXELS, _EDGE_PIXELS = 6, 7  # in GTKWave's default font
_ZOOMS = range(12, 131)  # pixels a clock
_MOST_MISMATCH_MARKERS = 24  # GTKWave has 26 markers
_MARKER_CLOCKS = 16  # closer than this, their names would overlap


@dataclass
class Events:
    """The clocks that get a marker."""

    first_input: int | None = None
    first_output: int | None = None
    mismatches: list[int] = field(default_factory=list)

    def note_mismatch(self, clock: int) -> None:
        marked = self.mismatches
        apart = not marked or clock >= marked[-1] + _MARKER_CLOCKS
        if apart and len(marked) < _MOST_MISMATCH_MARKERS:
            marked.append(clock)

    def markers(self, clocks: range) -> list[tuple[str, int]]:
        named = [("first input", self.first_input), ("first output", self.first_output)]
        named += [("mismatch", clock) for clock in self.mismatches]
        return [(name, clock) for name, clock in named if clock is not None and clock in clocks]

    def focus(self, clocks: range) -> int:
        """The clock that must be on the screen."""
        wanted = (*self.mismatches, self.first_output, self.first_input, clocks.start)
        return next(clock for clock in wanted if clock is not None and clock in clocks)


class Opening(NamedTuple):
    first: int  # clock
    pixels: float  # a clock
    cursor: int


def choose_opening(log: Log, events: Events, scene: Scene | None) -> Opening:
    """On the first mismatch, or else on the view's scene, or else on the first output."""
    # A range of clocks may lack the scene, or hold only the ends of two.
    is_there = scene and scene.focus in log.clocks and scene.start <= scene.focus < scene.end
    if scene is None or not is_there or events.mismatches:
        return _around(log, events.focus(log.clocks))
    margin = (scene.end - scene.start) // 50
    start, end = max(log.clocks.start, scene.start - margin), scene.end + margin
    needs = [need for _, need in _needs(log, range(start, end), set(scene.legible))]
    whole = WAVE_PIXELS / (end - start + 1)
    pixels = max([min(whole, _ZOOMS.stop), *needs])
    span = int(WAVE_PIXELS / pixels)
    if pixels > whole and scene.focus - start > span // 2:
        start = min(scene.focus - span // 4, end - span)
    return Opening(start, pixels, _fullest(log, range(scene.focus, start + span - 1)))


def _fullest(log: Log, clocks: range) -> int:
    """The first of these clocks on which the most rows have a value to show beside their names."""
    visible = {
        row for row in _visible(log) if row.style not in ("bit", "analog")
    }  # those rest at 0
    showing = set[Row]()
    best, most = clocks.start, 0
    for clock, changes in groupby(log.changes(), itemgetter(0)):
        if clock >= clocks.stop:
            break
        for _, row, value in changes:
            (showing.discard if value is None else showing.add)(row)
        if clock >= clocks.start and len(showing & visible) > most:
            best, most = clock, len(showing & visible)
    return best


def _visible(log: Log) -> set[Row]:
    return {row for group in log.groups if not group.folded for row in group.rows}


def _around(log: Log, focus: int) -> Opening:
    """The widest view round `focus` in which each value has room to be written out."""
    clocks, reach = log.clocks, WAVE_PIXELS // _ZOOMS.start
    needs = _needs(log, range(focus - reach, focus + reach), _visible(log))
    for pixels in _ZOOMS:
        span = WAVE_PIXELS // pixels
        # What leads up to the focus gets more of the screen if nearly all of it then fits.
        before = span * 3 // 4 if focus - clocks.start <= span else span // 2
        first = max(clocks.start, min(focus - before, clocks.stop - span))
        if span <= len(clocks) + 1 and all(
            need <= pixels for start, need in needs if first <= start < first + span
        ):
            break
    return Opening(first, pixels, focus)


def _needs(log: Log, clocks: range, rows: set[Row]) -> list[tuple[int, float]]:
    """Each value's first clock, and the zoom that it needs if there is one that will do."""
    needs, last = [], dict[Row, tuple[int, int]]()
    for clock, row, value in log.changes():
        if clock >= clocks.stop:
            break
        if clock < clocks.start or row not in rows:
            continue
        start, characters = last.get(row, (0, 0))
        if characters:
            needs.append((start, (characters * _CHARACTER_PIXELS + _EDGE_PIXELS) / (clock - start)))
        last[row] = clock, _characters(row, value)
    return [(start, need) for start, need in needs if need < _ZOOMS.stop]


def _characters(row: Row, value: Shown) -> int:
    if value is None or row.style in ("bit", "analog"):
        return 0
    return {"hex": -(-row.width // 4), "bin": row.width}.get(row.style) or len(str(value))

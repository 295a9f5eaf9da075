"""`View`: a tuning and a grid, which together say how to read the bursts of a capture."""

from dataclasses import replace
from typing import NamedTuple

from .. import header_code
from ..layout import Layout
from . import scan
from .grid import Grid
from .tape import Tape
from .tuning import Stretch, Tuning

_MOST_UNFILTERED = 64  # times oversampled


class View(NamedTuple):
    tuning: Tuning
    grid: Grid

    @property
    def size(self) -> int:
        """Of a transform, in the capture's samples."""
        return self.tuning.place(self.grid.size)

    @property
    def oversample(self) -> float:
        return self.tuning.decimation * self.grid.oversample

    @property
    def look_back(self) -> int:
        """The samples that a stretch reads before its start."""
        return self.tuning.place(scan.margin(self.grid)) + self.tuning.reach + 1

    @property
    def longest_head(self) -> int:
        """A preamble and a header with the longest prefix, in the capture's samples."""
        return self.size * (6 + 2 * header_code.symbol_count(self.grid.layout))

    def stretch(self, tape: Tape, start: int, final: bool) -> Stretch:
        stretch = self.tuning.stretch(tape, start, scan.margin(self.grid), final)
        return stretch.holding(stretch.samples.conj()) if self.grid.mirrored else stretch


def views_of(
    tuning: Tuning, layout: Layout, oversample: float, mirrored: bool = False
) -> list[View]:
    """The views of bursts at 1 / `oversample` of the tuned rate, the likeliest to succeed first.

    A filter down to the sender's rate rejects neighbours. But it lengthens the channel and dims
    the outermost bins of a full band, so a longer transform of the faster samples is a view too.
    """
    oversample *= tuning.decimation
    narrow = View(replace(tuning, decimation=oversample), Grid(layout, layout.fft, mirrored))
    if tuning.channel is not None or oversample <= 1:
        return [narrow]
    size = 4 * round(oversample * layout.fft / 4)
    if abs(size - oversample * layout.fft) < 1e-6 and oversample <= _MOST_UNFILTERED:
        return [View(replace(tuning, decimation=1), Grid(layout, size, mirrored)), narrow]
    wide = replace(tuning, decimation=oversample / 2)
    return [narrow, View(wide, Grid(layout, 2 * layout.fft, mirrored))]

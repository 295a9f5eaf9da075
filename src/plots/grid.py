"""The time-frequency picture of a mapped payload."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Complexes
from ..model.bits import Masks
from ..model.fec.scheme import AnyScheme
from ..model.im.families import FAMILIES
from ..model.im.masks import marked as is_marked
from ..model.scheme import Scheme
from ..model.waveform import Waveform

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN = 64
_COLOURS = {"null": "#d9d9d9", "idle": "white", "active": "#1f77b4", "pilot": "#ff7f0e"}


class Grid:
    """Keeps the first symbols, and how often each subcarrier is active over all of them."""

    def __init__(self, scheme: AnyScheme, waveform: Waveform | None = None) -> None:
        self._scheme, self._waveform = scheme, waveform
        self._first = np.zeros((0, scheme.n), np.bool_)
        self._active = np.zeros(scheme.n, np.int64)
        self._symbols = 0

    def add(self, values: Complexes) -> None:
        masks = _meanings(self._scheme)[0](values)
        self._first = np.vstack((self._first, masks[: SHOWN - len(self._first)]))
        self._active += masks.sum(axis=0)
        self._symbols += len(masks)

    def draw(self, figure: "Figure") -> None:
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch
        from matplotlib.ticker import MaxNLocator, PercentFormatter

        scheme, waveform, kinds = self._scheme, self._waveform, list(_COLOURS)
        _, place, marked, unmarked, expected = _meanings(scheme)
        if waveform is None:
            bins, low, rows = np.arange(scheme.n), 0, scheme.n
        else:
            bins, low, rows = waveform.data_bins, -(waveform.fft // 2), waveform.fft
        cells = np.full((rows, len(self._first)), kinds.index("null"), np.uint8)
        cells[bins - low] = np.where(self._first.T, kinds.index("active"), kinds.index("idle"))
        if waveform is not None:
            cells[[pilot - low for pilot in waveform.pilots]] = kinds.index("pilot")

        left, right = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1.3))
        left.imshow(
            cells,
            cmap=ListedColormap(list(_COLOURS.values())),
            vmin=0,
            vmax=len(kinds) - 1,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(-0.5, len(self._first) - 0.5, low - 0.5, low + rows - 0.5),
        )
        left.grid(False)
        left.set_xlabel(f"symbol (the first {len(self._first)} of {self._symbols:,})")
        left.set_ylabel(place if waveform is None else "FFT bin")
        for axis in left.xaxis, left.yaxis:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

        share = np.zeros(rows)
        share[bins - low] = self._active / self._symbols
        edges = np.arange(low, low + rows + 1) - 0.5
        right.stairs(share, edges, orientation="horizontal", fill=True, color=_COLOURS["active"])
        right.axvline(expected, color="black", linestyle=":", linewidth=1)
        right.set(xlim=(0, 1), xlabel=f"{marked},\nover all symbols")
        right.xaxis.set_major_formatter(PercentFormatter(1))

        shown = [kinds[kind] for kind in np.unique(cells)]
        names = {"active": marked, "idle": unmarked}
        keys = [
            Patch(facecolor=_COLOURS[kind], edgecolor="grey", label=names.get(kind, kind))
            for kind in shown
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
        figure.suptitle(str(scheme))


def _meanings(scheme: AnyScheme) -> tuple[Callable[[Complexes], Masks], str, str, str, float]:
    """Which values are marked, what a row is, what a mark and its absence mean, and their share."""
    if isinstance(scheme, Scheme):
        kind, share = scheme.kind, scheme.k / scheme.positions
        names = (
            "antenna" if kind.antennas else "subcarrier",
            kind.marked,
            "idle" if kind.silent else "other",
        )
        return lambda values: is_marked(scheme, scheme.detect(values).mask), *names, share
    if scheme.k is None:
        return lambda values: values != 0, "subcarrier", "active", "idle", 1
    edge, share = (
        scheme.levels.max() / 2 + scheme.least_distance / 4,
        scheme.k * scheme.subblocks / scheme.axes,
    )
    return (
        lambda values: abs(values.real) > edge,
        "subcarrier",
        FAMILIES["shaped"].marked,
        "other",
        share,
    )

"""Drawing measured curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .report import Curve

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (10.0, 5.5)
_MARKERS = "os^DPX*"


def draw(figure: "Figure", curves: Sequence[Curve]) -> None:
    """All bits on the left, with their intervals; index bits and data bits apart on the right."""
    whole, parts = figure.subplots(1, 2, sharex=True, sharey=True)
    whole.set(yscale="log", ylabel="bit error rate", title="all bits, with 95% intervals")
    parts.set(title="index bits (solid) and data bits (dashed)")
    keys = [_draw_curve(whole, parts, curve, number) for number, curve in enumerate(curves)]
    for axes in whole, parts:
        axes.set_xlabel("Eb/N0 (dB)")
    whole.set_ylim(top=1)
    title = str(curves[0][0].channel)
    if any(not point.bit_errors for _, points in curves for point in points):
        title += " (an open triangle is an upper limit: no error was seen)"
    figure.suptitle(title)
    labels = [
        f"{run}; {run.scheme.bits_per_symbol / run.scheme.n:.3g} bit/subcarrier"
        for run, _ in curves
    ]
    columns = 2 if max(map(len, labels)) < 72 else 1
    figure.legend(keys, labels, loc="outside lower center", ncols=columns, frameon=False)


def _draw_curve(whole: "Axes", parts: "Axes", curve: Curve, number: int) -> "Artist":
    """Returns the curve's key for the legend."""
    points = sorted(curve[1], key=lambda point: point.ebn0_db)
    colour, marker = f"C{number}", _MARKERS[number % len(_MARKERS)]
    seen = [point for point in points if point.bit_errors]
    x, ber = [point.ebn0_db for point in seen], np.array([point.ber for point in seen])
    (key,) = whole.plot(x, ber, color=colour, marker=marker)
    whole.vlines(x, *np.reshape([point.interval for point in seen], (-1, 2)).T, color=colour)
    for point in [point for point in points if not point.bit_errors][:1]:
        whole.plot(point.ebn0_db, point.interval[1], "v", color=colour, fillstyle="none", ms=7)
    parts.plot(x, [point.index_ber or np.nan for point in seen], color=colour, marker=marker)
    data = [point.data_ber or np.nan for point in seen]
    parts.plot(x, data, "--", color=colour, marker=marker, fillstyle="none")
    return key

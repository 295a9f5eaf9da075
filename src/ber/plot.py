"""Drawing measured curves, each a list of records."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, one_of
from ..plotting import plot_file
from .report import AXES, Record, main_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (10.0, 5.5)
_MARKERS = "os^DPX*"

Curves = Sequence[Sequence[Record]]


def save_plot(records: Iterable[Record], path: str | Path, *, axis: str = "ebn0_db") -> None:
    """Draw the records of one or more sweeps as `ber --plot` does, over "ebn0_db" or "esn0_db"."""
    rows = list(records)
    if not rows or not all(isinstance(row, dict) and "conditions" in row for row in rows):
        raise InputError("a plot needs the records of sweeps in one list, as in first + second")
    with plot_file(path, SIZE) as figure:
        draw(figure, rows, one_of("the axis", axis, AXES))


def draw(figure: "Figure", records: Sequence[Record], axis: str) -> None:
    """The panels that suit what the records measured."""
    curves: dict[Any, list[Record]] = {}
    seen: Counter[Any] = Counter()
    channels = {row["conditions"] for row in records}
    for row in records:
        name = row["curve"] + f"; {row['conditions']}" * (len(channels) > 1)
        seen[name, row[axis]] += 1  # two curves may share a name
        curves.setdefault((name, seen[name, row[axis]]), []).append(row | {"curve": name})
    leads = {main_figure(row) for row in records}
    if "burst_loss" in leads and len(leads) > 1:
        raise InputError("lost bursts and wrong bits share no axis; plot them apart")
    panels = next(panels for lead, panels in _PANELS.items() if lead in leads)
    panels(figure, list(curves.values()), axis, channels.pop() if len(channels) == 1 else "")


def _draw_bits(figure: "Figure", curves: Curves, axis: str, title: str) -> None:
    """All bits on the left, with their intervals; index bits and data bits apart on the right."""
    whole, parts = figure.subplots(1, 2, sharex=True, sharey=True)
    whole.set(ylabel="bit error rate", title="all bits, with 95% intervals")
    parts.set(xlabel=f"{AXES[axis]} (dB)", title="index bits (solid) and data bits (dashed)")
    for number, curve in enumerate(curves):
        x, index, data = _columns(curve, axis, "index_ber", "data_ber")
        parts.plot(x, np.where(index > 0, index, np.nan), **_look(number))
        parts.plot(x, np.where(data > 0, data, np.nan), "--", fillstyle="none", **_look(number))
    _draw_rates(figure, whole, curves, axis, "ber", title)


def _draw_information(figure: "Figure", curves: Curves, axis: str, title: str) -> None:
    """Error rates on the left, and mutual information on the right."""
    errors, axes = figure.subplots(1, 2, sharex=True)
    errors.set(ylabel="bit error rate", title="all bits, with 95% intervals")
    axes.set(xlabel=f"{AXES[axis]} (dB)", ylabel="bits a subcarrier", title="mutual information")
    for number, curve in enumerate(curves):
        if "information" not in curve[0]:
            continue
        x, *bits = _columns(curve, axis, "information", "information_low", "information_high")
        mean, low, high = (
            np.array(bits) * curve[0]["bits_per_subcarrier"] / curve[0]["bits_per_block"]
        )
        axes.plot(x, mean, **_look(number))
        axes.vlines(x, low, high, color=_look(number)["color"])
    _draw_rates(figure, errors, curves, axis, "ber", title)


def _draw_words(figure: "Figure", curves: Curves, axis: str, title: str) -> None:
    """Wrong words on the left, and on the right wrong bits, where uncoded curves can join them."""
    words, bits = figure.subplots(1, 2)
    words.set(ylabel="word error rate", title="words, with 95% intervals")
    bits.set(ylabel="bit error rate", title="payload bits, with 95% intervals")
    _draw_curves(words, curves, axis, "word_error_rate")
    _draw_rates(figure, bits, curves, axis, "ber", title)


def _draw_bursts(figure: "Figure", curves: Curves, axis: str, title: str) -> None:
    """Lost bursts with their intervals, and those of them whose header was never read."""
    axes = figure.subplots()
    axes.set(ylabel="share of bursts", title="lost bursts, with 95% intervals")
    for number, curve in enumerate(curves):
        x, missed, bursts = _columns(curve, axis, "missed_bursts", "bursts")
        if missed.any():
            share = np.where(missed > 0, missed / bursts, np.nan)
            axes.plot(x, share, "--", fillstyle="none", **_look(number))
            axes.set_title("lost bursts, with 95% intervals (solid), and lost headers (dashed)")
    _draw_rates(figure, axes, curves, axis, "burst_loss", title)


_PANELS = {
    "burst_loss": _draw_bursts,
    "word_error_rate": _draw_words,
    "information": _draw_information,
    "ber": _draw_bits,
}


def _draw_rates(
    figure: "Figure", axes: "Axes", curves: Curves, axis: str, key: str, title: str
) -> None:
    """Each curve's `key` with its interval, and the figure's title and legend."""
    lines = _draw_curves(axes, curves, axis, key)
    if any(not point[key] for curve in curves for point in curve):
        title += " (an open triangle is an upper limit: no error was seen)"
    figure.suptitle(title, wrap=True)
    labels = [
        f"{first['curve']}; {first['bits_per_subcarrier']:.3g} bit/subcarrier"
        for first, *_ in curves
    ]
    columns = 2 if max(map(len, labels)) < 76 else 1
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, frameon=False)


def _draw_curves(axes: "Axes", curves: Curves, axis: str, key: str) -> list[Any]:
    """The curves that have this `key`."""
    axes.set(yscale="log", xlabel=f"{AXES[axis]} (dB)")
    lines = []
    for number, curve in enumerate(curves):
        if key not in curve[0]:
            continue
        x, rate, low, high = _columns(curve, axis, key, f"{key}_low", f"{key}_high")
        seen, colour = rate > 0, _look(number)["color"]
        lines += axes.plot(x[seen], rate[seen], **_look(number))
        axes.vlines(x[seen], low[seen], high[seen], color=colour)
        axes.plot(x[~seen][:1], high[~seen][:1], "v", color=colour, fillstyle="none", ms=7)
    axes.set_ylim(top=1 if key == "ber" else 1.2)
    return lines


def _columns(curve: Sequence[Record], axis: str, *keys: str) -> Any:
    """An array for `axis`, ascending, and one for each key. None becomes NaN."""
    points = sorted(curve, key=lambda point: point[axis])
    return np.array([[point[key] for point in points] for key in (axis, *keys)], np.float64)


def _look(number: int) -> dict[str, Any]:
    return {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)]}

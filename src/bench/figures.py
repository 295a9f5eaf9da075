"""Drawing the results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..hdl.im.engines import ENGINES
from ..model.im.parameters import MAX_SUBCARRIERS
from ..model.scheme import Scheme
from ..plotting import plot_file
from .results import Result

_STYLES = {
    engine: {"color": f"C{number}", "marker": "o^Dvsx*P"[number % 8]}
    for number, engine in enumerate(ENGINES)
}
_LARGEST_TABLE_SHOWN = 10**11


def draw_paper(path: Path, results: Sequence[Result]) -> None:
    """The paper's Figure 2: time a symbol, throughput and table size against N."""
    with plot_file(path, (13.0, 4.8)) as figure:
        time, rate, size = figure.subplots(1, 3)
        for engine, row in ENGINES.items():
            for order, line in ((2, "-"), (4, "--")):
                curve = [r for r in results if (r.point.engine, r.point.order) == (engine, order)]
                style = _STYLES[engine] | {"linestyle": line}
                n = [result.point.n for result in curve]
                shown = row.title if curve and order == 2 else None
                time.plot(n, [result.symbol_ns for result in curve], label=shown, **style)
                rate.plot(n, [result.megabits_per_second for result in curve], **style)
        sizes = sorted({result.point.n for result in results})
        _label(time, "(a) Time a symbol", "N", "ns", sizes)
        _label(rate, "(b) Throughput", "N", "Mb/s", sizes)
        time.legend(title="solid: BPSK, dashed: QPSK", title_fontsize="small")
        _draw_table_sizes(size)
        figure.suptitle(f"Whole mapper, one lane, k = N/2. {_method(results)}", fontsize="medium")


def draw_lanes(path: Path, results: Sequence[Result]) -> None:
    with plot_file(path) as figure:
        axes = figure.subplots()
        luts = [result.median("luts") for result in results]
        rates = [result.megabits_per_second for result in results]
        axes.plot(luts, rates, marker="o")
        for result, place in zip(results, zip(luts, rates, strict=True), strict=True):
            note = f"L={result.point.lanes}, {result.median('fmax_mhz'):.0f} MHz"
            axes.annotate(note, place, (7, -9), textcoords="offset points", fontsize="small")
        title = f"N={results[0].point.n}, BPSK, L lanes\n{_method(results)}"
        axes.set(title=title, xlabel="LUTs, self-test included", ylabel="Mb/s", yscale="log")
        axes.set_xlim(0, 1.25 * max(luts))


def _draw_table_sizes(axes: Any) -> None:
    sizes = [1 << power for power in range(3, MAX_SUBCARRIERS.bit_length())]
    for engine in ("lut", "table", "serial", "compact"):
        row = ENGINES[engine]
        # One point past the top keeps a curve's slope; later ones would overflow a float.
        bits: list[int] = []
        for n in sizes:
            if not bits or bits[-1] < _LARGEST_TABLE_SHOWN:
                bits.append(row.table_bits(Scheme(n=n, code=row.follows[0])))
        name = row.title.removesuffix(", serial")
        axes.plot(sizes[: len(bits)], [float(b) for b in bits], label=name, **_STYLES[engine])
    _label(axes, "(c) Table size", "N", "bits", sizes[1::2])
    axes.set_ylim(10, _LARGEST_TABLE_SHOWN)
    axes.legend()


def _label(axes: Any, title: str, x: str, y: str, ticks: Sequence[int]) -> None:
    axes.set_xscale("log", base=2)
    axes.set(title=title, xlabel=x, ylabel=y, yscale="log")
    axes.set_xticks(ticks, [str(tick) for tick in ticks])


def _method(results: Sequence[Result]) -> str:
    placements = [placed for result in results for placed in result.placements]
    seeds = [str(seed) for seed in sorted({placed["seed"] for placed in placements})]
    which = f"median over seeds {', '.join(seeds)}" if seeds[1:] else f"seed {seeds[0]}"
    return f"Post-route on {placements[0]['part']}, {which}"

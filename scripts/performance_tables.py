"""Make the tables of docs/performance.md, and its figure, from docs/bench/results.json.

It runs no tool. It drops rows that are not published, and marks those whose circuit has changed.
"""

import json
import warnings
from pathlib import Path

from amaranth.hdl import UnusedElaboratable

from ofdm_im.bench import figures, results
from ofdm_im.bench.measure import digest
from ofdm_im.bench.studies import SIZES, points
from ofdm_im.boards.catalogue.boards import find_board

DOCS = Path(__file__).parents[1] / "docs"
PAGE, RESULTS = DOCS / "performance.md", DOCS / "bench" / "results.json"
BOARD = "ulx3s-25f"
SEEDS = range(1, 6)
MAPPING = ("mapper", "demapper", "selector", "ranker")


def published():
    """The designs that a user chooses among, and the points of the paper's Figure 2."""
    return list(points("cores", BOARD, SIZES)), list(points("paper", BOARD, SIZES))


def label(point):
    words = [f"-n {point.n}"] * (point.n != 64 and point.core in MAPPING)
    words += [f"-M {point.order}"] * (point.order != 2) + [f"--lanes {point.lanes}"] * (
        point.lanes > 1
    )
    if point.engine and point.lanes == 1:
        words.append("--code compact" if point.engine == "compact" else f"--engine {point.engine}")
    options = json.loads(point.options)
    later = options.pop("mcs", None)
    for name, value in options.items():
        flag = "-k" if name == "k" else f"--{name.replace('_', '-')}"
        words.append(flag if value is True else f"{flag} {value}")
    notes = [f", {len(later or ()) + 1} schemes" * bool(later), ", self-test" * (not point.alone)]
    return "".join([f"`{' '.join([point.core, *words])}`", *notes])


def row(point, result):
    cells = {"design": label(point), "part": find_board(point.board).part.name.rpartition("-")[0]}
    if result is None or not result.placements:
        return cells | {"MHz": "not measured"}
    mhz, core = result.median("fmax_mhz"), point.create() if point.core not in MAPPING else None
    cells["design"] += " †" * result.outdated
    cells |= {"seeds": len(result.placements), "MHz": f"{mhz:.1f}"}
    cells["Mb/s"] = f"{result.megabits_per_second:,.{int(result.megabits_per_second < 10)}f}"
    if hasattr(core, "fft"):
        cells["MS/s"] = f"{mhz * (core.fft + core.cp) / result.clocks_per_symbol:.1f}"
    cells["logic"] = f"{result.median('logic_cells') or result.median('luts'):,.0f}"
    sizes = {"flip-flops": "flipflops", "RAM blocks": "brams", "multipliers": "dsps"}
    return cells | {heading: f"{result.median(key):,.0f}" for heading, key in sizes.items()}


def table(rows):
    headings = list(max(rows, key=len))
    rule = ["---" if heading in ("design", "part") else "--:" for heading in headings]
    lines = [headings, rule, *([row.get(heading, "") for heading in headings] for row in rows)]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def with_tables(page, known):
    """`page`, with each table between its two marks made afresh."""
    designs, figure = published()
    chosen = {
        "mapping": [point for point in designs if point.core in MAPPING],
        "modem": [point for point in designs if point.core not in MAPPING],
        "baselines": [
            point
            for point in figure
            if (point.n, point.order) == (64, 2)
            and point not in designs
            and known[point].placements
        ],
    }
    for name, some in chosen.items():
        text = table([row(point, known.get(point)) for point in some])
        before, mark, rest = page.partition(f"<!-- {name} -->\n")
        page = f"{before}{mark}\n{text}\n{rest[rest.index('<!-- end -->') :]}"
    return page


def main():
    warnings.simplefilter("ignore", UnusedElaboratable)
    (designs, figure), stored = published(), results.load(RESULTS)
    known = {point: stored[point].for_seeds(SEEDS) for point in designs + figure if point in stored}
    for point, result in known.items():
        result.outdated = bool(result.placements) and result.hardware != digest(
            point, point.create()
        )
    results.save(RESULTS, known)
    built = [known[point].for_seeds([1]) for point in figure if known[point].placements]
    figures.draw_paper(RESULTS.with_name("paper.png"), built)
    PAGE.write_text(with_tables(PAGE.read_text("utf-8"), known), "utf-8")


if __name__ == "__main__":
    main()

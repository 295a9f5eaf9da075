"""Each published ECP5 design against its export, which docs/performance.md sums up.

python scripts/compare_exports.py [RESULTS.json]

It runs no tool. It fails if an export is over 5% slower, or a figure is missing or outdated.
"""

import sys
from pathlib import Path

from ofdm_im.bench import results
from ofdm_im.bench.studies import points
from ofdm_im.boards.catalogue.boards import find_board

PUBLISHED = Path(__file__).parents[1] / "docs" / "bench" / "results.json"
LARGEST_LOSS = 0.05


def figure(result):
    return f"{result.median('fmax_mhz'):.1f} ({len(result.placements)})" if result else ""


def main(path=PUBLISHED):
    known = results.load(Path(path))
    known = {point: row for point, row in known.items() if row.placements and not row.outdated}
    faults = []
    print("| design | in its self-test | alone | `--target ecp5` | against the faster | portable |")
    print("|---|--:|--:|--:|--:|--:|")
    for point in points("cores", "ulx3s-25f", ()):
        if find_board(point.board).part.family != "ecp5":
            continue
        builds = [known.get(point._replace(alone=alone)) for alone in (False, True)]
        export, portable = (known.get(point._replace(flow=flow)) for flow in ("ecp5", "portable"))
        if not export or not any(builds):
            faults.append(f"{point} is not measured in both flows")
            continue
        gain = export.median("fmax_mhz") / max(b.median("fmax_mhz") for b in builds if b) - 1
        if gain < -LARGEST_LOSS:
            faults.append(f"{point} is {-gain:.1%} slower as an export")
        cells = [point, *map(figure, (*builds, export)), f"{gain:+.1%}", figure(portable)]
        print("|", " | ".join(map(str, cells)), "|")
    return "\n".join(faults) or 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

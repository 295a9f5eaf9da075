"""Add results from other `bench` runs to the published ones, and mark those of changed circuits.

python scripts/merge_bench.py [RESULTS.json ...]

It runs no tool, and redraws the figures. With no argument it only marks and draws.
"""

import sys
import warnings
from pathlib import Path

from amaranth.hdl import UnusedElaboratable

from ofdm_im.bench import figures, results
from ofdm_im.bench.measure import digest
from ofdm_im.bench.studies import SIZES, points

FOLDER = Path(__file__).parents[1] / "docs" / "bench"


def merge(known, result):
    """Seeds of one circuit add up. Otherwise the current circuit wins, or else the later result."""
    old = known.get(result.point)
    if old and old.hardware == result.hardware:
        seeds = {placed["seed"]: placed for placed in old.placements + result.placements}
        result.placements = [seeds[seed] for seed in sorted(seeds)]
    if not old or old.outdated or not result.outdated:
        known[result.point] = result


def draw(known):
    """Each figure is from the seeds that all of its points have, which its title names."""
    for study, drawing in (("paper", figures.draw_paper), ("lanes", figures.draw_lanes)):
        rows = [known[point] for point in points(study, "ulx3s-25f", SIZES) if point in known]
        rows = [row for row in rows if row.placements]
        shared = set.intersection(*({placed["seed"] for placed in row.placements} for row in rows))
        drawing(FOLDER / f"{study}.png", [row.for_seeds(shared) for row in rows])


def main():
    warnings.simplefilter("ignore", UnusedElaboratable)
    known, digests = {}, {}
    for path in (FOLDER / "results.json", *map(Path, sys.argv[1:])):
        for point, result in results.load(path).items():
            if result.placements:
                if point not in digests:
                    digests[point] = digest(point, point.create())
                result.outdated = result.hardware != digests[point]
                print(f"{'outdated' if result.outdated else 'current':9}{point}", flush=True)
            if result.placements or result.refused:
                merge(known, result)
    results.save(FOLDER / "results.json", known)
    draw(known)


if __name__ == "__main__":
    main()

"""A one-lane mapper alone, in both flows, with its harness on the pins that its self-test uses.

python scripts/place_pinned.py [serial] [ring]

`bench` leaves the two pins to nextpnr. An engine takes about five minutes.
"""

import sys
from pathlib import Path
from statistics import median

from ofdm_im.bench.studies import Point
from ofdm_im.boards.catalogue.boards import find_board
from ofdm_im.boards.flow import steps
from ofdm_im.boards.top.harness import CoreOnly
from ofdm_im.export.stock import Exported

BOARD = find_board("ulx3s-25f")
PINS = {"clk": "G2", "feed": "M1"}  # the board's oscillator, and its UART's input
SEEDS = range(1, 10)


def main(engines):
    constraints = "".join(f'LOCATE COMP "{name}" SITE "{site}";\n' for name, site in PINS.items())
    for engine in engines:
        core = Point.of("mapper", BOARD.name, {"engine": engine}).create()
        for flow, top in (("build", CoreOnly(core)), ("ecp5", Exported(core, "ecp5"))):
            folder = Path("build", f"pinned-{engine}-{flow}")
            netlist = steps.synthesise(top, BOARD, folder, clock_mhz=steps.measuring_clock(BOARD))
            (folder / "top.lpf").write_text(constraints)
            clocks = [netlist.place(seed).fmax_mhz for seed in SEEDS]
            print(f"{engine}, {flow}: {median(clocks):.1f} MHz, the median of {clocks}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["serial", "ring"])

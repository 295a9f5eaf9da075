"""`ofdm-im build`: a bitstream for a board, and its post-route figures."""

import argparse
from dataclasses import asdict
from pathlib import Path

from ..boards import flow
from ..boards.catalogue import find_board
from ..boards.leds import describe_leds
from ..boards.program import program, require_programmer
from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--board",
        required=True,
        metavar="NAME",
        help="a name from 'ofdm-im boards', or your own platform as FILE.py:CLASS",
    )
    add("--out", type=Path, metavar="DIR", help="the build folder (default build/NAME)")
    add("--clock", type=float, metavar="MHZ", help="use the PLL's nearest, not the oscillator")
    add("--seed", type=int, default=1, metavar="S", help="the placer's seed (default 1)")
    add("--program", action="store_true", help="load the bitstream into the board")
    options.add_scheme(parser)
    options.add_hardware(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    design, board = options.design_from(args), find_board(args.board)
    if args.program:
        require_programmer(board)
    folder = args.out or Path("build", board.name)
    bitstream, placed = flow.build(design, board, folder, seed=args.seed, clock_mhz=args.clock)

    bits_per_clock = design.scheme.bits_per_symbol / design.beats_per_symbol
    facts = {
        "bitstream": str(bitstream.absolute()),
        "board": board.name,
        **asdict(design),
        "bits_per_clock": bits_per_clock,
        "megabits_per_second": bits_per_clock * placed.clock_mhz,
        **asdict(placed),
    }
    part = board.part
    logic = f"{placed.luts:,} of {part.luts:,} LUTs"
    if placed.logic_cells is not None:
        logic = f"{placed.logic_cells:,} of {part.luts:,} logic cells: {placed.luts:,} LUTs"
    lines = [
        f"{design}, on {board.name} ({part.name})",
        f"  bitstream    {bitstream}",
        f"  clock        {placed.clock_mhz:.5g} MHz; post-route limit {placed.fmax_mhz:g} MHz",
        f"  rate         {facts['megabits_per_second']:,.1f} Mb/s "
        f"({bits_per_clock:.5g} bits a clock)",
        f"  logic        {logic}, {placed.flipflops:,} flip-flops",
        f"  RAM blocks   {placed.brams} of {part.brams}",
        *[f"  DSP blocks   {placed.dsps}"] * (placed.dsps > 0),
        f"  self-test    {describe_leds(board.platform())}",
        f"  tools        Yosys {placed.tools['yosys']}, nextpnr {placed.tools['nextpnr']}, "
        f"seed {placed.seed}",
    ]
    options.print_report(args, facts, "\n".join(lines))
    if args.program:
        program(board, bitstream)
    return 0

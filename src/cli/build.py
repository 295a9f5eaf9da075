"""`ofdm-im build`: a bitstream for a board, and its post-route figures."""

import argparse
from dataclasses import asdict
from pathlib import Path

from ..boards.catalogue.boards import Board, find_board
from ..boards.flow import steps
from ..boards.flow.program import program, require_programmer
from ..boards.flow.report import Placement
from ..boards.top import TOPS
from ..boards.top.harness import CoreOnly
from ..boards.top.level import TopLevel
from ..errors import InputError, whole_number
from ..progress import say
from . import cores, options

_EVERY_CORES_KEYS = dict.fromkeys(("engine", "lanes", "width", "input_bytes"))


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--board",
        required=True,
        metavar="NAME",
        help="a name from 'ofdm-im boards', or your own platform as FILE.py:CLASS",
    )
    add(
        "--top",
        type=str.lower,
        choices=TOPS,
        default=TopLevel.name,
        help="what surrounds the core (default %(default)s)",
    )
    add("--core-only", action="store_true", help="the core's own size and clock; no bitstream")
    add("--out", type=Path, metavar="DIR", help="the build folder (default build/NAME)")
    add("--clock", type=float, metavar="MHZ", help="use the PLL's nearest, not the oscillator")
    add("--seed", type=int, default=1, metavar="S", help="the placer's seed (default 1)")
    add("--program", action="store_true", help="load the bitstream into the board")
    cores.add_core(parser)
    cores.add_flags(parser.add_argument_group("top level"), _top_flags())
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    board, seed = find_board(args.board), whole_number("the seed", args.seed, 0, steps.MAX_SEED)
    if args.core_only and (args.program or args.top != TopLevel.name):
        raise InputError("--core-only makes no bitstream; leave out --top and --program")
    if args.program:
        require_programmer(board)
    flags = cores.given_flags(args, _top_flags(), args.top, "--top")
    kind = CoreOnly if args.core_only else TOPS[args.top]
    tops = kind.choices(args.core, lambda name: cores.core_from(args, name), **flags)

    if args.core_only:
        # A folder of its own, since a build clears the bitstream out of the one it uses.
        top, folder = tops[0], Path(args.out or Path("build", board.name), "core")
        bitstream, placed = None, steps.measure_top(top, board, folder, seed, args.clock)
    else:
        top, bitstream, placed = _build(tops, board, args)
    _print(args, top, board, bitstream, placed)
    if args.program and bitstream is not None:
        program(board, bitstream)
    return 0


def _top_flags() -> cores.Owners:
    return {name: top.flags for name, top in TOPS.items()}


def _build(
    tops: list[TopLevel], board: Board, args: argparse.Namespace
) -> tuple[TopLevel, Path, Placement]:
    top, *others = tops
    folder = args.out or Path("build", board.name)
    try:
        return top, *steps.build(top, board, folder, seed=args.seed, clock_mhz=args.clock)
    except (steps.DoesNotFit, steps.TimingFailed) as error:
        if not others:
            raise
        reason = "does not fit" if isinstance(error, steps.DoesNotFit) else "misses its clock"
        say(f"That {reason}; building it as {others[0]}")
    return _build(others, board, args)


def _print(
    args: argparse.Namespace, top: TopLevel, board: Board, bitstream: Path | None, placed: Placement
) -> None:
    rate, part = placed.bits_per_clock * placed.clock_mhz, board.part
    facts = {
        "bitstream": bitstream and str(bitstream.absolute()),
        "board": board.name,
        **top.facts,
        "scheme": asdict(top.core.scheme),
        **({"mcs": [asdict(each) for each in top.core.mcs]} if top.core.mcs else {}),
        **_EVERY_CORES_KEYS | top.core.settings,
        "megabits_per_second": rate,
        **asdict(placed),
    }
    logic = f"{placed.luts:,} of {part.luts:,} LUTs"
    if placed.logic_cells is not None:
        logic = f"{placed.logic_cells:,} of {part.luts:,} logic cells: {placed.luts:,} LUTs"
    speed = f"{rate:,.1f} Mb/s" if rate >= 1 else f"{1000 * rate:.3g} kb/s"
    rows = {
        "bitstream": bitstream,
        "clock": f"{placed.clock_mhz:.5g} MHz; post-route limit {placed.fmax_mhz:g} MHz",
        "converters": top.second_clock
        and f"{top.second_clock.hz / 1e6:.5g} MHz; post-route limit {placed.second_fmax_mhz} MHz",
        "rate": f"{speed} ({placed.bits_per_clock:.5g} bits a clock)",
        "logic": f"{logic}, {placed.flipflops:,} flip-flops",
        "RAM blocks": f"{placed.brams} of {part.brams}",
        "DSP blocks": placed.dsps,
        **top.notes(board),
        "tools": "Yosys {yosys}, nextpnr {nextpnr}, seed {0}".format(placed.seed, **placed.tools),
    }
    lines = [f"  {heading:13}{text}" for heading, text in rows.items() if text]
    options.print_report(args, facts, "\n".join([f"{top}, on {board.name} ({part.name})", *lines]))

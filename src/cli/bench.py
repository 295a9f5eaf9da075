"""`ofdm-im bench`: the paper's figure, the cost of lanes and every core, measured."""

import argparse
import shlex
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..bench import figures, results
from ..bench.measure import measure
from ..bench.point import PLACERS, ROUTERS, Point
from ..bench.results import Result
from ..bench.studies import SIZES, STUDIES, points
from ..boards.catalogue.boards import find_board
from ..boards.flow.steps import MAX_SEED
from ..boards.top.copies import MAX_COPIES
from ..cores import CORES
from ..errors import InputError, whole_number
from ..export.verilog import TARGETS
from ..hdl.im.engines import ENGINE_NAMES
from ..model.im.parameters import MAX_SUBCARRIERS
from ..model.scheme import CODES
from ..output import make_folder
from ..progress import say
from . import cores, options
from .lists import split_list

MAX_EXACT_SIZE = 256  # the largest power of two whose table fits a part
_FLOWS = ("build", *TARGETS)
_FIGURES = {"paper": figures.draw_paper, "lanes": figures.draw_lanes}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Lists are separated by commas. The full run takes some hours; stop it at any time, "
        "and the same command carries on. For a first look: --study paper --sizes 8,16 --seeds 1"
    )
    add = parser.add_argument
    add("--out", type=Path, default=Path("build/bench"), metavar="DIR", help="default build/bench")
    add("--study", type=_list_of(STUDIES), help=f"of {', '.join(STUDIES)} (default: all)")
    add("--cores", type=_list_of(list(CORES)), help="the cores study, for these cores alone")
    add(
        "--design",
        action="append",
        default=[],
        metavar="'CORE FLAGS'",
        help="a design of your own, with build's flags, such as 'demapper --lanes 8'; repeatable",
    )
    add("--self-test", action="store_true", help="measure each --design inside its self-test")
    add("--copies", type=int, default=1, help="place this many of each --design, on one clock")
    add(
        "--flow",
        type=_list_of(_FLOWS),
        default=_FLOWS[:1],
        help="for cores alone: build (default), or an export in the stock tools: "
        + ", ".join(TARGETS),
    )
    add("--logs", type=Path, metavar="DIR", help="keep the tools' files, in a folder a design")
    add("--board", default="ulx3s-25f", help="unless a study names its own (default ulx3s-25f)")
    add(
        "-n",
        "--sizes",
        type=_list_of(),
        default=SIZES,
        help="values of N (default 8,16,32,64); lanes uses the largest",
    )
    add(
        "--engines",
        type=_list_of(ENGINE_NAMES),
        default=ENGINE_NAMES,
        help="for paper (default all)",
    )
    add("--code", type=str.lower, choices=CODES, help="compact: its mapper alone, in paper")
    add("--seeds", type=_list_of(), default=(1, 2, 3), help="the placer's seeds (default 1,2,3)")
    for flag, names in (("--placer", PLACERS), ("--router", ROUTERS)):
        add(
            flag,
            type=str.lower,
            choices=names,
            default=names[0],
            help="nextpnr's (default %(default)s)",
        )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    largest = MAX_SUBCARRIERS if args.code == "compact" else MAX_EXACT_SIZE
    sizes = sorted(whole_number("each of --sizes", n, 2, largest) for n in args.sizes)
    seeds = [whole_number("each of --seeds", seed, 0, MAX_SEED) for seed in args.seeds]
    board = args.board if ":" in args.board else find_board(args.board).name
    studies = _studies(args, board, sizes)
    wanted = list(dict.fromkeys(point for study in studies.values() for point in study))

    path = make_folder(args.out) / "results.json"
    known = results.load(path)
    results.save(path, known)
    for number, point in enumerate(wanted, 1):
        say(f"[{number} of {len(wanted)}] {point}")
        for result in measure(point, known.get(point), seeds, args.logs):
            known[point] = result
            results.save(path, known)

    shown = {point: known[point].for_seeds(seeds) for point in wanted}
    written = [path]
    for name in studies.keys() & _FIGURES.keys():
        if built := [shown[point] for point in studies[name] if shown[point].placements]:
            written.append(args.out / f"{name}.png")
            _FIGURES[name](written[-1], built)
    lines = [_row(result) for result in shown.values()]
    lines.append(f"Wrote {', '.join(map(str, sorted(written)))}")
    options.print_report(args, results.as_json(shown), "\n".join(lines))
    return 0


def _studies(args: argparse.Namespace, board: str, sizes: list[int]) -> dict[str, list[Point]]:
    if args.self_test and not args.design:
        raise InputError("--self-test is for --design; add one, or leave it out")
    copies = whole_number("--copies", args.copies, 1, MAX_COPIES)
    if copies > 1 and (args.self_test or not args.design):
        raise InputError("--copies is for a core alone; use it with --design, without --self-test")
    exports = [flow for flow in args.flow if flow != "build"]
    chosen, engines = list(args.study or ()), args.engines
    if args.code == "compact":
        chosen, engines = ["paper"], ["compact"]
    if args.cores or (exports and not chosen and not args.design):
        chosen.append("cores")
    studies = {
        name: list(points(name, board, sizes, engines, args.cores or ()))
        for name in chosen or (() if args.design else STUDIES)
    }
    if args.design:
        designs = (_design(text, board) for text in args.design)
        studies["designs"] = [p._replace(alone=not args.self_test, copies=copies) for p in designs]
    if exports and "cores" in studies:  # an export has no self-test
        studies["cores"] = [point._replace(alone=True) for point in studies["cores"]]
    if exports and (args.self_test or studies.keys() - {"cores", "designs"}):
        raise InputError(
            f"--flow {exports[0]} measures a core alone; "
            "use it with --study cores, --cores or --design, and without --self-test"
        )
    for name, study in studies.items():
        studies[name] = [
            point._replace(flow=flow, placer=args.placer, router=args.router)
            for point in study
            for flow in args.flow
            if flow != "ecp5" or find_board(point.board).part.family == flow
        ]
    if not any(studies.values()):
        raise InputError("--flow ecp5 is for ECP5 parts; choose another --board, or portable")
    return studies


def _design(text: str, board: str) -> Point:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    cores.add_core(parser)
    try:
        args, unknown = parser.parse_known_args(["--core", *shlex.split(text)])
        if unknown:
            raise ValueError(f"no core takes {unknown[0]}")
    except (argparse.ArgumentError, ValueError) as error:
        raise InputError(
            f"cannot read --design {text!r}: {error}; give a core's name and then its flags"
        ) from None
    if args.points is not None:
        raise InputError("a results file cannot hold --points; measure it with build --core-only")
    core = cores.core_from(args)
    flags = {name: value for name in core.settings if (value := getattr(args, name)) is not None}
    fields = options.given_scheme_fields(args) | {"n": core.scheme.n, "order": core.scheme.order}
    if core.mcs:
        fields["mcs"] = [asdict(each) for each in core.mcs[1:]]
    return Point.of(core.name, board, fields | flags).canonical()


def _row(result: Result) -> str:
    if not result.placements:
        return f"{result.point!s:56} not built: {result.refused}"
    return (
        f"{result.point!s:56} {result.median('fmax_mhz'):6.1f} MHz "
        f"{result.megabits_per_second:9,.1f} Mb/s {result.median('luts'):7,.0f} LUTs "
        f"{result.median('flipflops'):7,.0f} FFs {result.median('brams'):3.0f} RAM blocks"
    )


def _list_of(choices: Sequence[str] = ()) -> Callable[[str], list[Any]]:
    """A parser for a list of `choices`, or of numbers if there are none."""

    def parse(text: str) -> list[Any]:
        words = list(dict.fromkeys(split_list(text.lower())))
        if all(word in choices if choices else word.isdecimal() for word in words):
            return words if choices else [int(word) for word in words]
        expected = ", ".join(choices) or "whole numbers"
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; give a list of {expected}")

    return parse

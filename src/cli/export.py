"""`ofdm-im export`: Verilog for other people's designs."""

import argparse
from dataclasses import asdict
from pathlib import Path

from ..boards.catalogue.boards import find_board
from ..errors import InputError
from ..export import export
from ..export.vectors import MAX_PAYLOAD_BYTES
from ..export.verilog import TARGETS
from ..files import read_payload
from ..output import check_file_name
from . import cores, options

_REPORTED = ("name", "core", "ports", "latency", "clocks_per_symbol", "bits_per_clock")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        required=True,
        metavar="FILE.v",
        help="FILE_tb.v, FILE_datasheet.md and FILE.core go beside it; - prints the Verilog alone",
    )
    add("--name", metavar="MODULE", help="default: ofdm_im_ and the core's name")
    add("--flat", action="store_true", help="one module, in place of the hierarchy")
    add(
        "--target",
        type=str.lower,
        choices=TARGETS,
        default=TARGETS[0],
        help="ecp5 uses the RAMs' and multipliers' registers, as build does (default portable)",
    )
    add("--vectors", action="store_true", help="put the testbench's beats in files for $readmemh")
    add("--input", metavar="FILE", help="a payload for the testbench (default: directed cases)")
    add(
        "--board",
        metavar="NAME",
        help="place and route for this board, and put the figures in the data sheet",
    )
    cores.add_core(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    check_file_name(args.out)
    piped = args.out == "-"
    if piped and (args.vectors or args.input is not None or args.board is not None):
        raise InputError(
            "--out - prints the Verilog alone; name a file to get a testbench or a data sheet"
        )
    facts = export(
        cores.core_from(args),
        Path(args.out),
        args.name,
        flat=args.flat,
        target=args.target,
        hex_files=args.vectors,
        payload=None if args.input is None else read_payload(args.input, limit=MAX_PAYLOAD_BYTES),
        board=None if args.board is None else find_board(args.board),
    )
    if not piped:
        files = {kind: str(path) for kind, path in facts["paths"].items()}
        size = {"size": asdict(facts["size"])} if facts["size"] else {}
        lines = [
            facts["title"],
            f"  module     {facts['name']}, {facts['bits_per_clock']:.5g} bits a clock",
            *(f"  {kind:<10} {path}" for kind, path in files.items()),
        ]
        options.print_report(
            args, {key: facts[key] for key in _REPORTED} | files | size, "\n".join(lines)
        )
    return 0

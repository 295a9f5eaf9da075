# amaranth: UnusedElaboratable=no
"""`--core`: the choice between the mapper and the demapper."""

import argparse

from ..errors import InputError
from ..hdl import Demapper, Mapper
from . import options


def add_core(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--core",
        type=str.lower,
        choices=("mapper", "demapper"),
        default="mapper",
        help="the transmitter (default) or the receiver",
    )


def core_from(args: argparse.Namespace) -> Mapper | Demapper:
    return Mapper.of(options.design_from(args)) if args.core == "mapper" else demapper_from(args)


def refuse_mapper_flags(args: argparse.Namespace) -> None:
    for flag, given in (
        ("--lanes", args.lanes != 1),
        ("--input-bytes", args.input_bytes is not None),
        ("--engine", args.engine not in (None, "classic")),  # classic also sets k
    ):
        if given:
            raise InputError(
                f"{flag} is for the mapper; the demapper takes one subcarrier a clock, "
                "so leave it out"
            )


def demapper_from(args: argparse.Namespace) -> Demapper:
    refuse_mapper_flags(args)
    scheme = options.design_from(args).scheme if args.engine else options.scheme_from(args)
    return Demapper(scheme, width=args.width)

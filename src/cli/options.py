"""Flags that several commands share."""

import argparse
import json
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError, in_flags
from ..files.tables import read_patterns, read_points
from ..files.text.patterns import Patterns
from ..model.constellation import NAMES, PSK_ORDERS
from ..model.fec.codes import check_rate
from ..model.fec.scheme import FIELDS, AnyScheme, make_scheme
from ..model.im.families import FAMILIES
from ..model.scheme import CODES

_ORDERS = {
    spelling: (order, False)
    for order, name in NAMES.items()
    for spelling in (str(order), name.lower().replace("-", ""), f"{order}qam", f"qam{order}")
} | {
    spelling: (order, order > 2)
    for order in PSK_ORDERS
    for spelling in (f"{order}psk", f"psk{order}")
}


class _Order(argparse.Action):
    """-M gives two fields."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        namespace.order, namespace.psk = values


def add_scheme(parser: argparse.ArgumentParser) -> None:
    """Every flag defaults to None, so that a command can tell which ones were given."""
    add = parser.add_argument_group("scheme").add_argument
    add(
        "-n",
        "--subcarriers",
        dest="n",
        type=int,
        help="subcarriers in a symbol (default 64; in bursts, 48)",
    )
    add("-k", "--active", dest="k", type=int, help="active subcarriers in a block (default half)")
    add(
        "-M",
        "--order",
        type=_order,
        action=_Order,
        help="2, 4, 16, 64, 256, or bpsk (default), qpsk, 16qam, 8psk ...",
    )
    add("--subblocks", type=int, metavar="G", help="equal blocks in a symbol (default 1)")
    add("--interleaved", action="store_const", const=True, help="interleave the blocks")
    add("--patterns", type=_flag(read_patterns), help="your own active sets, such as 01,12,23,03")
    add("--scramble", action="store_const", const=True, help="apply the 802.11 scrambler")
    add(
        "--code",
        type=str.lower,
        choices=CODES,
        help="the index code (default exact; with --fec, compact)",
    )
    add(
        "--family",
        type=str.lower,
        choices=(*FAMILIES, "uniform"),
        help="what the index chooses (default onoff; with --fec, uniform)",
    )
    add("--modes", type=int, metavar="Q", help="constellations in the multi family (default 4)")
    add(
        "--points",
        type=_flag(read_points),
        metavar="FILE",
        help="your own constellation, a point a line",
    )
    add(
        "--fec",
        type=_flag(check_rate),
        metavar="RATE",
        help="an LDPC code of rate 1/2, 2/3, 3/4 or 5/6, on uniform -M or on --family shaped",
    )
    add("--fec-length", type=int, metavar="BITS", help="648, 1296 or 1944 (default)")
    parser.set_defaults(psk=None)


def add_width(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--width", type=int, default=16, metavar="BITS", help="bits in I and in Q (default 16)"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON on standard output")


def given_scheme_fields(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `make_scheme` that the user spelled out."""
    if isinstance(args.patterns, Patterns):
        block = args.n and args.n // max(1, args.subblocks or 1)
        args.patterns = args.patterns.settled(block or None, args.k)
    return {name: value for name in FIELDS if (value := getattr(args, name)) is not None}


def scheme_from(args: argparse.Namespace) -> AnyScheme:
    return make_scheme(**given_scheme_fields(args))


def print_report(args: argparse.Namespace, facts: Mapping[str, Any], text: str) -> None:
    """Print `facts` under `--json`, and `text` otherwise."""
    print(json.dumps(facts, indent=2) if args.json else text)


def _flag(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse shows the message of its own kind of error alone."""

    def value(text: str) -> Any:
        try:
            return read(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(in_flags(error)) from None

    return value


def _order(text: str) -> tuple[int, bool]:
    spelling = text.strip().lower().replace("-", "").replace("_", "").replace(" ", "")
    if spelling not in _ORDERS:
        raise argparse.ArgumentTypeError(
            f"M must be one of the powers of two 2, 4, 16, 64 and 256, or a name such as qpsk "
            f"or 8psk, not {text!r}"
        )
    return _ORDERS[spelling]

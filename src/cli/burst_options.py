"""Flags that `transmit`, `receive` and their cores share."""

import argparse
from typing import Any

from ..errors import whole_number
from ..model.burst.header import MAX_LENGTH
from ..model.fec.scheme import AnyScheme, make_scheme
from ..model.ofdm.layout import DEFAULT_FFT, DEFAULT_N, Layout
from ..model.ofdm.transmission import DEFAULT_BURST_BYTES, MAX_OVERSAMPLE
from ..modem.sending import check_burst_bytes
from .options import given_scheme_fields


def add_layout(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """--fft and --cp, in a group that a command may add to. Call `add_scheme` first.

    They default to None, so that a command can tell which ones were given.
    """
    group = parser.add_argument_group("bursts", f"In a burst, -n is {DEFAULT_N} unless given.")
    add = group.add_argument
    add("--fft", type=int, metavar="SIZE", help=f"the transform's size (default {DEFAULT_FFT})")
    add("--cp", type=int, metavar="SAMPLES", help="the cyclic prefix (default a quarter of --fft)")
    return group


def add_burst_bytes(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--burst-bytes",
        type=int,
        metavar="BYTES",
        help=f"the most payload in a burst (default {DEFAULT_BURST_BYTES}, at most {MAX_LENGTH})",
    )


def add_oversample(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--oversample", type=int, metavar="L", help="the file's rate over the bursts' (default 1)"
    )


def burst_scheme_from(args: argparse.Namespace) -> AnyScheme:
    """The scheme of the flags, with a burst's default N and its scrambling."""
    fields: dict[str, Any] = {"n": DEFAULT_N, **given_scheme_fields(args), "scramble": True}
    return make_scheme(**fields)


def layout_from(args: argparse.Namespace, n: int) -> Layout:
    return Layout(n=n, fft=DEFAULT_FFT if args.fft is None else args.fft, cp=args.cp)


def oversample_from(args: argparse.Namespace) -> int:
    factor = 1 if args.oversample is None else args.oversample
    return whole_number("--oversample", factor, 1, MAX_OVERSAMPLE)


def burst_bytes_from(args: argparse.Namespace) -> int:
    size = DEFAULT_BURST_BYTES if args.burst_bytes is None else args.burst_bytes
    return check_burst_bytes(size)

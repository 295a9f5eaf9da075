"""The flags that `map` and `demap` share."""

import argparse
from typing import Any

from ..convert import Reception
from ..errors import InputError, in_flags
from ..files.payload import KINDS
from ..files.samples.formats import FORMATS, format_named
from ..model.codec import Codec
from ..model.waveform import Waveform
from ..progress import say
from ..units import hertz
from . import options
from .lists import split_list
from .numbers import allow_negative_lists

SAMPLES = "samples: .ci16, .cf32, .cu8, .npy, .csv, .sigmf-meta ... or -"


def add_files(parser: argparse.ArgumentParser) -> None:
    """Every flag but --payload defaults to None, so that metadata can fill it in."""
    allow_negative_lists(parser)
    options.add_scheme(parser)
    add = parser.add_argument_group("files").add_argument
    add(
        "--format",
        type=format_named,
        choices=FORMATS,
        metavar="FORMAT",
        help=f"of the samples: {', '.join(FORMATS)} (default: by extension)",
    )
    add(
        "--payload",
        type=str.lower,
        choices=KINDS,
        default="bytes",
        help="raw bytes (default), or text of bits or hex digits",
    )
    add("--width", type=int, metavar="BITS", help="bits in fixed-point I and Q (default: all)")
    add = parser.add_argument_group("waveform").add_argument
    add("--fft", type=int, metavar="SIZE", help="time samples in place of subcarrier values")
    add("--cp", type=int, metavar="SAMPLES", help="the cyclic prefix (default 0)")
    add("--pilots", type=_pilots, help="how many, or their bins, as in -21,-7,7,21 (default 0)")
    options.add_json(parser)


def add_gain(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--gain",
        type=_gain,
        metavar="G",
        help="the samples are G times nominal, as in 0.01, -1 or 1/16 (default: found from them)",
    )


def add_tuning(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("SigMF metadata").add_argument
    add("--sample-rate", type=hertz, metavar="HZ", help="samples a second, as in 20e6 or 20M")
    add("--frequency", type=hertz, metavar="HZ", help="of the carrier, as in 2.412e9 or 2.412G")


def given_waveform_fields(args: argparse.Namespace) -> dict[str, Any]:
    return {key: value for key in ("fft", "cp", "pilots") if (value := vars(args)[key]) is not None}


def waveform_from(args: argparse.Namespace, scheme: Codec) -> Waveform | None:
    fields = given_waveform_fields(args)
    if fields and "fft" not in fields:
        raise InputError("--cp and --pilots describe a waveform; give its --fft size too")
    return Waveform(scheme, **fields) if fields else None


def check_output(args: argparse.Namespace) -> None:
    if args.json and args.output == "-":
        raise InputError("--json and the output - both need standard output; write to a file")


def report(args: argparse.Namespace, facts: dict[str, Any], text: str) -> None:
    """Standard output may be carrying the data, so the summary goes to standard error."""
    if args.json:
        options.print_report(args, facts, text)
    elif args.output != "-":
        say(text)


def tell(seen: Reception) -> None:
    """Say what scale was found, and what is wrong with bytes that --partial kept."""
    gain, source = seen.scale
    if source not in ("nominal", "stated", "none"):
        angle = abs(round(seen.facts()["phase_degrees"]))
        turn = {0: "", 180: ", inverted"}.get(angle, f", turned by {angle} deg")
        found = f"{abs(gain):.4g} times the nominal scale{turn}"
        say(f"ofdm-im: note: by the {source}, the samples are {found}; --gain sets it")
    if seen.problem:
        say(f"ofdm-im: error: {in_flags(seen.problem)}")


def assurance(seen: Reception, scheme: Codec) -> str:
    """What vouches for the bytes."""
    if seen.checked or seen.problem:
        return "the payload's CRC-32 holds" if seen.checked else "some bytes are wrong"
    blind = not scheme.coded and seen.scale.source in ("nominal", "constellation")
    return "the bytes are unchecked" + ", and the gain is taken as real and positive" * blind


def amount(bits: int) -> str:
    count, unit = (bits, "bit") if bits % 8 else (bits // 8, "byte")
    return f"{count:,} {unit}{'s' * (count != 1)}"


def _pilots(text: str) -> int | list[int]:
    try:
        numbers = [int(word) for word in split_list(text) or [text]]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"cannot read {text!r}; give a count, or bins as in -21,-7,7,21"
        ) from None
    return numbers[0] if text.strip().isdigit() else numbers


def _gain(text: str) -> complex:
    top, _, bottom = text.replace(" ", "").replace("\N{MINUS SIGN}", "-").lower().partition("/")
    try:
        gain = complex(top.replace("i", "j")) / float(bottom or 1)
        if 1e-30 <= abs(gain) <= 1e30:
            return gain
    except (ValueError, ArithmeticError):
        pass
    raise argparse.ArgumentTypeError(
        f"cannot use {text!r}; give a factor other than 0, as in 0.01, -1, 1/16 or 0.3+0.4j"
    )

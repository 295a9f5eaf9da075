"""`ofdm-im demap`: a sample file back to its payload, through the model."""

import argparse
from dataclasses import asdict
from functools import partial
from typing import Any

from ..convert import WrongBytes, demap_file
from ..errors import InputError
from ..files.samples import metadata
from ..model.fec.scheme import AnyScheme
from ..model.im.detection import DETECTORS, check_detector
from ..model.waveform import Waveform
from ..progress import say
from . import file_options, options

_FLAGS = {"n": "-n", "k": "-k", "order": "-M", "psk": "-M", "fec_length": "--fec-length"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help=file_options.SAMPLES)
    add("output", metavar="OUT", help="the payload; - is standard output")
    add("--length", type=int, metavar="BYTES", help="drop the padding after this many bytes")
    add("--partial", action="store_true", help="keep bytes known to be wrong; the status stays 1")
    add("--detector", type=str.lower, choices=DETECTORS, default="ml", help="default: ml")
    add(
        "--noise",
        type=float,
        metavar="N0",
        help="noise variance on a subcarrier, for llr; --fec estimates it",
    )
    file_options.add_gain(parser)
    file_options.add_files(parser)


def run(args: argparse.Namespace) -> int:
    file_options.check_output(args)
    scheme, waveform, sized = _describe(args)
    keys = ("payload", "format", "width", "length", "gain", "noise", "partial")
    flags = {key: vars(args)[key] for key in keys}
    if args.detector != "ml":
        if scheme.coded:
            raise InputError(
                f"a coded scheme has one decoder; leave --detector {args.detector} out"
            )
        plain: Any = scheme.unscrambled()
        flags["detect"] = partial(plain.detect, detector=args.detector)
    check_detector(args.detector, args.noise)
    try:
        seen = demap_file(args.input, args.output, scheme, waveform=waveform, **flags)
    except WrongBytes as error:
        if args.json:
            options.print_report(args, {"scheme": asdict(scheme), **error.reception.facts()}, "")
        raise
    file_options.tell(seen)
    if args.json:
        options.print_report(args, {"scheme": asdict(scheme), **seen.facts()}, "")
    else:
        say(
            f"{args.output}: {file_options.amount(seen.bits)} from {seen.symbols:,} "
            f"symbol{'s' * (seen.symbols != 1)} ({scheme}); {file_options.assurance(seen, scheme)}"
            + "; any padding is included, and --length drops it"
            * (not sized and args.length is None)
        )
    return int(seen.problem is not None)


def _describe(args: argparse.Namespace) -> tuple[AnyScheme, Waveform | None, bool]:
    """The scheme and the waveform, from metadata or else from flags, and if the length is known."""
    stored = metadata.load(args.input, args.format)
    if stored.codec is not None:
        raise InputError(
            f"{args.input} was written with the codec {stored.codec!r:.60}, which is not built in; "
            "pass that to ofdm_im.convert.demap_file in Python"
        )
    if stored.scheme is None:
        scheme = options.scheme_from(args)
        return scheme, file_options.waveform_from(args, scheme), False
    waveform = stored.waveform_for(stored.scheme)
    _check_agreement(args.input, options.given_scheme_fields(args), stored.scheme)
    _check_agreement(args.input, file_options.given_waveform_fields(args), waveform)
    return stored.scheme, waveform, stored.payload_bits is not None


def _check_agreement(path: str, given: dict[str, Any], stored: AnyScheme | Waveform | None) -> None:
    for field, value in given.items():
        actual = getattr(stored, field, None)
        if field == "patterns":
            value = tuple(tuple(sorted(active)) for active in value)
        elif field == "interleaved" and getattr(stored, "subblocks", 0) == 1:
            continue  # one block is the same either way
        elif field == "psk" and actual is None:
            actual = False  # a coded scheme has only QAM
        elif field == "pilots" and actual is not None:
            value, actual = (
                (value, len(actual)) if isinstance(value, int) else (tuple(sorted(value)), actual)
            )
        if value != actual:
            says = f"has no {field}" if actual is None else f"says {field}={actual}"[:80]
            raise InputError(
                f"{_FLAGS.get(field, f'--{field}')} contradicts the metadata of {path}, "
                f"which {says}; leave the flag out"
            )

"""`ofdm-im demap`: a sample file back to its payload, through the model."""

import argparse
import cmath
import math
from dataclasses import asdict
from typing import Any

from ..convert.coded import CodedReception, demap_words
from ..convert.stream import Reception, demap_stream
from ..errors import InputError, whole_number
from ..files.payload import PayloadWriter
from ..files.samples import metadata
from ..files.samples.formats import choose_format
from ..files.samples.reader import read_samples
from ..model.constellation import check_width
from ..model.fec.scheme import AnyScheme, CodedScheme
from ..model.im.detection import DETECTORS, check_detector, check_suits
from ..model.scheme import Scheme
from ..model.waveform import Waveform
from ..output import whole_file
from ..progress import say
from . import file_options, options

_POOR_FIT = 0.25  # EVM; a wrong constellation or scale seldom fits better
_FLAGS = {"n": "-n", "k": "-k", "order": "-M", "psk": "-M", "fec_length": "--fec-length"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="samples: .ci16, .cf32, .cu8, .npy, .csv, .sigmf-meta ... or -")
    add("output", metavar="OUT", help="the payload; - is standard output")
    add("--length", type=int, metavar="BYTES", help="drop the padding after this many bytes")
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
    format = choose_format(args.input, args.format)
    scheme, waveform, bits = _describe(args, format)
    _check_detector(args, scheme)
    if args.length is not None:
        bits = 8 * whole_number("--length", args.length, 0, 1 << 60)
    width = None if args.width is None else check_width(scheme.order, args.width)
    real = waveform is None and _is_real(scheme)
    columns = scheme.n if waveform is None else waveform.length
    with (
        read_samples(args.input, format, columns, width=width, real=real) as reader,
        whole_file(args.output) as stream,
    ):
        writer = PayloadWriter(stream, args.payload)
        known = {"bits": bits, "exact": args.length is None, "waveform": waveform}
        told: dict[str, Any] = {**known, "noise": args.noise, "gain": args.gain}
        seen: Reception
        if isinstance(scheme, CodedScheme):
            seen, scale = demap_words(scheme, reader, writer, **told)
        else:
            seen, scale = demap_stream(
                scheme, reader, writer, detector=args.detector, width=width, **told
            )
    if remark := scale.remark():
        say(f"ofdm-im: {remark}")
    if isinstance(scheme, Scheme):
        _warn(scheme, seen)
    elif isinstance(seen, CodedReception):
        _warn_of_words(scheme, seen)
    gain = {"gain": abs(scale.gain), "phase_degrees": math.degrees(cmath.phase(scale.gain))}
    file_options.report(
        args,
        {"scheme": asdict(scheme), **asdict(seen), **gain},
        f"{args.output}: {file_options.amount(seen.bits)} from {seen.symbols:,} "
        f"symbol{'s' * (seen.symbols != 1)} ({scheme})"
        + "; any padding is included, and --length drops it"
        * (bits is None),
    )
    return 0


def _check_detector(args: argparse.Namespace, scheme: AnyScheme) -> None:
    if isinstance(scheme, CodedScheme) and args.detector != "ml":
        raise InputError(f"a coded scheme has one decoder; leave --detector {args.detector} out")
    if args.detector == "llr" and args.noise is None:
        raise InputError("the llr detector needs the noise variance; give --noise N0")
    check_detector(args.detector, args.noise)
    if isinstance(scheme, Scheme):
        check_suits(scheme, args.detector)


def _is_real(scheme: AnyScheme) -> bool:
    if isinstance(scheme, CodedScheme):
        return scheme.order == 2
    return not (scheme.kind.on_axes or scheme.alphabet.imag.any())


def _describe(
    args: argparse.Namespace, format: str
) -> tuple[AnyScheme, Waveform | None, int | None]:
    """The scheme, waveform and payload bits: from metadata if there is any, else from flags."""
    stored = metadata.load(args.input) if format == "sigmf" else None
    if stored is None or stored.scheme is None:
        scheme = options.scheme_from(args)
        return scheme, file_options.waveform_from(args, scheme), None
    _check_agreement(args.input, options.given_scheme_fields(args), stored.scheme)
    _check_agreement(args.input, file_options.given_waveform_fields(args), stored.waveform)
    return stored.scheme, stored.waveform, stored.payload_bits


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


def _warn(scheme: Scheme, seen: Reception) -> None:
    blocks = f"of {seen.symbols * scheme.subblocks:,} blocks held an illegal pattern"
    if seen.illegal:
        say(
            f"ofdm-im: warning: {seen.illegal:,} {blocks}, so their bits are wrong; "
            f"the first is in symbol {seen.first_illegal_symbol}"
        )
    if seen.corrected:
        say(f"ofdm-im: warning: {seen.corrected:,} {blocks}, and got the nearest legal one")
    if seen.evm > _POOR_FIT:
        say(
            f"ofdm-im: warning: the samples fit {scheme} poorly (EVM {seen.evm:.0%}); "
            "they are noisy, or the scheme, format or gain is wrong"
        )


def _warn_of_words(scheme: CodedScheme, seen: CodedReception) -> None:
    if seen.first_failed_word is None:
        return
    byte = seen.first_failed_word * scheme.bits_per_word // 8
    say(
        f"ofdm-im: warning: {seen.failed_words:,} of {seen.words:,} words failed to decode, so "
        f"their bits are wrong; the first starts in symbol {seen.first_illegal_symbol}, "
        f"at byte {byte:,}"
    )
    if seen.failed_words == seen.words:
        say(
            f"ofdm-im: warning: nothing decodes as ({scheme}); the samples are too noisy, or the "
            "scheme, format or gain is wrong"
        )

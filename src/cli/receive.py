"""`ofdm-im receive`: a capture of bursts back to its payload, through the model."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..files.live import is_live
from ..files.samples import audio
from ..files.samples.capture import Capture, open_capture
from ..files.samples.formats import FORMATS, format_named
from ..model.burst.report import Burst
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.layout import DEFAULT_N
from ..model.ofdm.rx.tape import Frames
from ..model.scheme import Scheme
from ..modem.receiving import bursts_of, load_kernels
from ..plots.reception import SIZE, ReceptionPlot
from ..plotting import plot_file
from ..progress import Progress
from ..units import hertz
from . import burst_options, file_options, options, reception
from .numbers import allow_negative_lists


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "A burst's header names its scheme, so the scheme's flags matter only with --patterns, "
        "--points or PSK, and -n with --raw. Without --raw, the usual values of --fft, --cp and "
        "--oversample are found from the capture."
    )
    add = parser.add_argument
    add(
        "input",
        metavar="IN",
        help=".ci16, .cf32, .npy, .csv, .sigmf-meta, .wav, .mp3, .flac ... or -",
    )
    add("output", metavar="OUT", help="the payload, or with --raw a .npy; - is standard output")
    add("--raw", type=int, metavar="COUNT", help="write the COUNT symbols behind each preamble")
    add("--plot", metavar="FILE", help="draw constellation, channel and patterns: .png, .svg, .pdf")
    reception.add_delivery(parser)
    options.add_json(parser)
    options.add_scheme(parser)
    add = burst_options.add_layout(parser).add_argument
    add("--oversample", type=float, metavar="L", help="the file's rate over the bursts', as in 2.4")
    add(
        "--offset",
        metavar="F",
        help="the signal's centre: a fraction of the file's rate, or with a unit, as in -250kHz",
    )
    allow_negative_lists(parser)
    add = parser.add_argument_group("files").add_argument
    add(
        "--format",
        type=format_named,
        choices=(*FORMATS, *audio.NAMES),
        metavar="FORMAT",
        help=f"of IN: {', '.join(FORMATS)}, wav or other sound (default: by extension)",
    )
    add("--width", type=int, metavar="BITS", help="accepted for symmetry; any scale will do")
    add(
        "--sample-rate",
        type=hertz,
        metavar="HZ",
        help="of IN, as in 2.4M, where it does not say; --offset with a unit needs it",
    )


def run(args: argparse.Namespace) -> int:
    file_options.check_output(args)
    if args.raw is not None and (args.partial or args.transfer is not None):
        raise InputError("--raw reads no header, so leave out --partial and --transfer")
    if is_live(args.input):
        load_kernels()
    with open_capture(args.input, args.format, args.width) as capture:
        given = {key: _given(args, capture, key) for key in ("n", "fft", "cp", "oversample")}
        scheme, keep = _known_scheme(args, capture), args.plot is not None
        given |= {"offset": args.offset, "rate": args.sample_rate or capture.rate}
        bursts = bursts_of(_with_progress(capture), scheme, raw=args.raw, keep=keep, **given)
        if args.raw is None:
            return reception.deliver(args, _shown(args, capture, bursts), capture)
        n = DEFAULT_N if given["n"] is None else given["n"]
        return reception.deliver_raw(args, _shown(args, capture, bursts), capture, n)


def _given(args: argparse.Namespace, capture: Capture, key: str) -> Any:
    """A flag's value, or else what the file's metadata says, or else None."""
    return capture.stored.get(key) if vars(args)[key] is None else vars(args)[key]


def _known_scheme(args: argparse.Namespace, capture: Capture) -> AnyScheme | None:
    if args.patterns is not None or args.points is not None or args.psk:
        return burst_options.burst_scheme_from(args)
    stored = capture.stored.get("scheme")
    listed = isinstance(stored, dict) and any(map(stored.get, ("patterns", "points", "psk")))
    return Scheme.from_stored(stored) if listed else None


def _with_progress(capture: Capture) -> Iterator[Frames]:
    done = 0
    with Progress("receiving", capture.samples, "samples") as progress:
        for piece in capture.frames:
            yield piece
            progress.update(done := done + len(piece))


def _shown(args: argparse.Namespace, capture: Capture, bursts: Iterator[Burst]) -> Iterator[Burst]:
    """The bursts at their places in the file, and then the plot of them."""
    with ExitStack() as stack:
        figure = args.plot is not None and stack.enter_context(plot_file(args.plot, SIZE))
        plot = ReceptionPlot()
        for burst in bursts:
            if capture.first:
                burst = replace(burst, start=capture.first + burst.start)
            if figure:
                plot.add(burst)
            yield burst
        if figure:
            plot.draw(figure)

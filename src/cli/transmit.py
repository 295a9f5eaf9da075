"""`ofdm-im transmit`: a payload to bursts of time samples, through the model."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from math import log10
from typing import Any

from ..errors import InputError
from ..files.burst_payload import open_payload
from ..files.samples.burst_writer import BurstWriter, write_bursts
from ..files.samples.formats import FORMATS, format_named
from ..files.samples.reader import read_stream
from ..model.fec.scheme import AnyScheme, make_scheme
from ..model.ofdm import room
from ..model.ofdm.layout import DEFAULT_N, Layout
from ..model.ofdm.levels import Samples
from ..model.ofdm.sound import SOUND_RATE
from ..model.ofdm.transmission import Transmission, check_burst_count
from ..modem.sending import send, window_of
from ..plots import bursts as burst_plot
from ..plotting import plot_file
from ..progress import Progress
from . import burst_options, file_options, options

_HARMLESS_CLIPPING = 1e-3  # of raw values; Gaussian peaks clipped this often cost -40 dB

_Write = Callable[[Samples], None]


@dataclass(frozen=True)
class _Signal:
    """What to send. `send` writes it all, and gives its facts and its description."""

    samples: Callable[[Transmission], int | None]
    curves: Callable[[], list[burst_plot.Curve]]
    send: Callable[[BurstWriter, _Write], tuple[dict[str, Any], str]]


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="the payload; - is standard input")
    add("output", metavar="OUT", help=".ci16, .cf32, .npy, .csv, .sigmf-meta, .wav, or -")
    add("--raw", action="store_true", help="IN holds (symbols, N) subcarrier values to send")
    add("--room", action="store_true", help="for a loudspeaker and a microphone: 2.5 kb/s")
    add("--plot", metavar="FILE", help="draw the spectrum and the peaks as .png, .svg or .pdf")
    options.add_json(parser)
    options.add_scheme(parser)
    group = burst_options.add_layout(parser)
    burst_options.add_burst_bytes(group)
    add = group.add_argument
    add("--gap", type=int, default=0, metavar="SAMPLES", help="silence between bursts (default 0)")
    add("--transfer", type=int, metavar="ID", help="0 to 65535 (default: a digest of the payload)")
    add(
        "--window",
        type=int,
        nargs="?",
        default=0,
        const=True,
        metavar="SAMPLES",
        help="blend each symbol into the next over this much of the prefix (alone: a quarter)",
    )
    burst_options.add_oversample(group)
    add = parser.add_argument_group("files").add_argument
    add(
        "--format",
        type=format_named,
        choices=(*FORMATS, "wav"),
        metavar="FORMAT",
        help=f"of OUT: {', '.join(FORMATS)}, wav (default: by extension)",
    )
    add("--width", type=int, metavar="BITS", help="bits in fixed-point I and Q (default: all)")
    add("--iq", action="store_true", help="a .wav file holds I and Q at --sample-rate, not sound")
    file_options.add_tuning(parser)


def run(args: argparse.Namespace) -> int:
    file_options.check_output(args)
    scheme, layout = _setting(args)
    window, oversample = window_of(layout, args.window), burst_options.oversample_from(args)
    transmission = Transmission(layout, args.gap, window, oversample, args.width)
    with ExitStack() as stack:
        if scheme is None:
            signal = _values(args, transmission, stack)
        else:
            signal = _payload(args, transmission, scheme, stack)
        figure = args.plot is not None and stack.enter_context(
            plot_file(args.plot, burst_plot.SIZE)
        )
        file = {key: vars(args)[key] for key in ("format", "sample_rate", "frequency", "iq")}
        writer = stack.enter_context(write_bursts(args.output, transmission, scheme, **file))
        total, as_sound = signal.samples(writer.transmission), writer.transmission.sound
        writer.check_room(total or 0)
        with Progress("transmitting", total, "samples") as progress:

            def write(piece: Samples) -> None:
                writer.write(piece)
                progress.update(writer.samples)

            facts, text = signal.send(writer, write)
        if figure:
            curves, rate = signal.curves(), args.sample_rate
            burst_plot.draw(figure, transmission, curves, as_sound=as_sound, sample_rate=rate)
    _report(args, writer, facts, text)
    return 0


def _setting(args: argparse.Namespace) -> tuple[AnyScheme | None, Layout]:
    """There is no scheme for raw values."""
    if not args.room:
        scheme = None if args.raw else burst_options.burst_scheme_from(args)
        return scheme, burst_options.layout_from(args, DEFAULT_N if args.n is None else args.n)
    if args.n is not None:
        raise InputError("--room fills the band with subcarriers; leave out -n")
    scheme = make_scheme(**room.SCHEME | options.given_scheme_fields(args) | {"scramble": True})
    scheme, layout = room.room_setting(scheme, args.fft, args.cp)
    return None if args.raw else scheme, layout


def _payload(
    args: argparse.Namespace, transmission: Transmission, scheme: AnyScheme, stack: ExitStack
) -> _Signal:
    burst_bytes = burst_options.burst_bytes_from(args)
    payload = stack.enter_context(open_payload(args.input))
    check_burst_count(-(-(payload.size or 0) // burst_bytes))
    transfer = payload.identifier(burst_bytes) if args.transfer is None else args.transfer
    start, size = b"" if args.plot is None else payload.start(), payload.size

    def send_all(writer: BurstWriter, write: _Write) -> tuple[dict[str, Any], str]:
        send(writer.transmission, scheme, payload.chunks(), write, size, burst_bytes, transfer)
        bursts = max(1, -(-payload.sent // burst_bytes))
        facts = {"scheme": scheme.stored(), "bytes": payload.sent, "transfer": transfer}
        text = f"{file_options.amount(8 * payload.sent)} in {bursts:,} burst{'s' * (bursts > 1)}"
        return facts | {"bursts": bursts}, f"{text} ({scheme})"

    return _Signal(
        samples=lambda final: size and final.length(scheme, size, burst_bytes),
        curves=lambda: burst_plot.payload_curves(transmission, scheme, start, burst_bytes),
        send=send_all,
    )


def _values(args: argparse.Namespace, transmission: Transmission, stack: ExitStack) -> _Signal:
    layout = transmission.layout
    reader = stack.enter_context(
        read_stream(args.input, "npy" if args.input == "-" else None, columns=layout.n, real=True)
    )
    batches = reader.batches(burst_plot.symbols_drawn(layout))
    first = next(batches)  # so that bad values are refused before any output starts

    def send_all(writer: BurstWriter, write: _Write) -> tuple[dict[str, Any], str]:
        final = writer.transmission
        for piece in final.of_values(chain([first], batches)):
            write(piece)
        if writer.clipped > _HARMLESS_CLIPPING * writer.samples:
            raise InputError(
                f"{writer.clipped:,} values would be clipped, since the peak is {writer.peak:.3g} "
                "times full scale; scale the values down, or write .cf32"
            )
        sent = (writer.samples - final.raw_length(0)) // (final.steps * layout.symbol_length)
        text = f"a preamble and {sent:,} symbol{'s' * (sent > 1)} of {layout.n} values"
        return {"symbols": sent, "bursts": 1}, text

    return _Signal(
        samples=lambda final: reader.symbols and final.raw_length(reader.symbols),
        curves=lambda: burst_plot.raw_curves(transmission, first),
        send=send_all,
    )


def _report(
    args: argparse.Namespace, writer: BurstWriter, facts: dict[str, Any], text: str
) -> None:
    rate = args.sample_rate or (SOUND_RATE if writer.transmission.sound or args.iq else None)
    layout = writer.transmission.layout
    facts |= {
        "fft": layout.fft,
        "cp": layout.cp,
        "samples": writer.length,
        "seconds": rate and writer.length / rate,
        "rms_dbfs": round(20 * log10(writer.rms), 2),
        "peak_dbfs": round(20 * log10(writer.peak), 2),
        "clipped": writer.clipped,
    }
    lasting = f", {facts['seconds']:.4g} s" if rate else ""
    file_options.report(args, facts, f"{args.output}: {text}, {writer.length:,} samples{lasting}")

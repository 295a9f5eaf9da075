"""`ofdm-im transmit`: a payload to bursts of time samples, through the model."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from math import log10
from typing import Any

from ..files.burst_payload import open_payload
from ..files.samples.burst_writer import BurstWriter, write_bursts
from ..files.samples.formats import FORMATS, format_named
from ..files.samples.reader import read_samples
from ..files.samples.sound import check_frames, is_sound
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.layout import DEFAULT_N
from ..model.ofdm.resampling import Piece
from ..model.ofdm.sound import SOUND_RATE, STEPS
from ..model.ofdm.transmission import Transmission, check_burst_count
from ..plots import bursts as burst_plot
from ..plotting import plot_file
from ..progress import Progress, say
from . import burst_options, file_options, options

_HARMLESS_CLIPPING = 1e-3  # of all values; Gaussian peaks clipped this often cost -40 dB
_COARSE = 10**2.5  # a ratio of signal to rounding noise below which bursts start to be lost


@dataclass(frozen=True)
class _Signal:
    """What to send. The samples are made only as `pieces` is read."""

    pieces: Iterable[Piece]
    samples: int | None
    curves: Callable[[], list[burst_plot.Curve]]
    summary: Callable[[], tuple[dict[str, Any], str]]  # once all is sent


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="the payload; - is standard input")
    add("output", metavar="OUT", help=".ci16, .cf32, .npy, .csv, .sigmf-meta, .wav, or -")
    add("--raw", action="store_true", help="IN holds (symbols, N) subcarrier values to send")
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
        const=None,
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
    file_options.add_tuning(parser)


def run(args: argparse.Namespace) -> int:
    file_options.check_output(args)
    scheme = None if args.raw else burst_options.burst_scheme_from(args)
    layout = burst_options.layout_from(args, DEFAULT_N if args.n is None else args.n)
    window = min(-(-layout.cp // 4), layout.fft // 2) if args.window is None else args.window
    transmission = Transmission(layout, args.gap, window, burst_options.oversample_from(args))
    as_sound = is_sound(args.output, args.format)
    with ExitStack() as stack:
        if scheme is None:
            signal = _values(args, transmission, stack)
        else:
            signal = _payload(args, transmission, scheme, stack)
        total = signal.samples and signal.samples * (STEPS if as_sound else 1)
        if as_sound and total:
            check_frames(total)
        figure = args.plot is not None and stack.enter_context(
            plot_file(args.plot, burst_plot.SIZE)
        )
        file = {key: vars(args)[key] for key in ("format", "width", "sample_rate", "frequency")}
        writer = stack.enter_context(write_bursts(args.output, transmission, scheme, **file))
        if figure:
            burst_plot.draw(
                figure,
                transmission,
                signal.curves(),
                as_sound=as_sound,
                sample_rate=args.sample_rate,
            )
        writer.write(_with_progress(signal.pieces, writer, total))
    _report(args, transmission, writer, *signal.summary())
    return 0


def _payload(
    args: argparse.Namespace, transmission: Transmission, scheme: AnyScheme, stack: ExitStack
) -> _Signal:
    burst_bytes = burst_options.burst_bytes_from(args)
    payload = stack.enter_context(open_payload(args.input))
    check_burst_count(-(-(payload.size or 0) // burst_bytes))
    transfer = payload.identifier(scheme, burst_bytes, args.transfer)

    def summary() -> tuple[dict[str, Any], str]:
        bursts = -(-payload.sent // burst_bytes)
        facts = {"scheme": scheme.stored(), "bytes": payload.sent, "transfer": transfer}
        text = f"{file_options.amount(8 * payload.sent)} in {bursts:,} burst{'s' * (bursts > 1)}"
        return facts | {"bursts": bursts}, f"{text} ({scheme})"

    return _Signal(
        pieces=transmission.of_bytes(scheme, payload.chunks(), burst_bytes, transfer),
        samples=payload.size and transmission.length(scheme, payload.size, burst_bytes),
        curves=lambda: burst_plot.payload_curves(
            transmission, scheme, payload.start(), burst_bytes
        ),
        summary=summary,
    )


def _values(args: argparse.Namespace, transmission: Transmission, stack: ExitStack) -> _Signal:
    layout = transmission.layout
    reader = stack.enter_context(
        read_samples(args.input, "npy" if args.input == "-" else None, layout.n)
    )
    batches = reader.batches(burst_plot.symbols_drawn(layout))
    first, sent = next(batches), 0  # so that bad values are refused before any output starts

    def counted() -> Iterator[Any]:
        nonlocal sent
        for batch in chain([first], batches):
            sent += len(batch)
            yield batch

    return _Signal(
        pieces=transmission.of_values(counted()),
        samples=reader.symbols and transmission.raw_length(reader.symbols),
        curves=lambda: burst_plot.raw_curves(transmission, first),
        summary=lambda: (
            {"symbols": sent, "bursts": 1},
            f"a preamble and {sent:,} symbol{'s' * (sent > 1)} of {layout.n} values",
        ),
    )


def _with_progress(
    pieces: Iterable[Piece], writer: BurstWriter, total: int | None
) -> Iterator[Piece]:
    with Progress("transmitting", total, "samples") as progress:
        for piece in pieces:
            yield piece
            progress.update(writer.samples)


def _report(
    args: argparse.Namespace,
    transmission: Transmission,
    writer: BurstWriter,
    facts: dict[str, Any],
    text: str,
) -> None:
    rate = SOUND_RATE if is_sound(args.output, args.format) else args.sample_rate
    layout = transmission.layout
    facts |= {
        "fft": layout.fft,
        "cp": layout.cp,
        "samples": writer.samples,
        "seconds": rate and writer.samples / rate,
        "rms_dbfs": round(20 * log10(writer.rms), 2),
        "peak_dbfs": round(20 * log10(writer.peak), 2),
        "clipped": writer.clipped,
    }
    lasting = f", {facts['seconds']:.4g} s" if rate else ""
    file_options.report(args, facts, f"{args.output}: {text}, {writer.samples:,} samples{lasting}")
    if args.width is not None and (snr := 12 * (writer.rms * 2 ** (args.width - 1)) ** 2) < _COARSE:
        say(
            f"ofdm-im: warning: rounding to {args.width} bits leaves a signal-to-noise ratio of "
            f"about {max(0, 10 * log10(snr)):.0f} dB; raise --width"
        )
    if writer.clipped > _HARMLESS_CLIPPING * writer.samples:
        say(
            f"ofdm-im: warning: {writer.clipped:,} values were clipped, since the peak is "
            f"{writer.peak:.3g} times full scale; "
            + ("scale the values down, or write .cf32" if args.raw else "write .cf32")
        )

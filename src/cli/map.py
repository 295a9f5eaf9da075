"""`ofdm-im map`: a payload to a sample file, through the model."""

import argparse
from contextlib import ExitStack
from dataclasses import asdict
from itertools import chain
from typing import Any

from ..convert.coded import map_words
from ..convert.stream import map_stream
from ..errors import InputError
from ..files import write_samples
from ..files.payload import payload_bits
from ..files.samples.formats import choose_format
from ..files.samples.stream_writer import holds_integers, width_written
from ..model.fec.scheme import CodedScheme
from ..plots.grid import Grid
from ..plotting import plot_file
from . import file_options, options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="the payload; - is standard input")
    add(
        "output",
        metavar="OUT",
        help="samples: .ci16, .cf32, .cu8, .npy, .csv, .sigmf-meta ... or -",
    )
    add("--plot", metavar="FILE", help="draw the time-frequency grid as .png, .svg or .pdf")
    file_options.add_files(parser)
    file_options.add_tuning(parser)


def run(args: argparse.Namespace) -> int:
    file_options.check_output(args)
    scheme = options.scheme_from(args)
    waveform = file_options.waveform_from(args, scheme)
    format = choose_format(args.output, args.format)
    if format != "sigmf" and (args.sample_rate, args.frequency) != (None, None):
        raise InputError(
            f"{format} has no place for --sample-rate or --frequency; write .sigmf-meta or .sigmf"
        )
    width = width_written(format, args.width)
    fixed = holds_integers(format) or args.width is not None
    if fixed and waveform is not None:
        waveform.check_width(width)
    payload = payload_bits(args.input, args.payload)
    payload = chain([next(payload)], payload)  # a bad input is refused before any output starts
    with ExitStack() as stack:
        writer = stack.enter_context(
            write_samples(
                args.output,
                scheme,
                format=format,
                width=width,
                waveform=waveform,
                sample_rate=args.sample_rate,
                frequency=args.frequency,
            )
        )
        figure = None if args.plot is None else stack.enter_context(plot_file(args.plot))
        grid = None if figure is None else Grid(scheme, waveform)
        mapper: Any = map_words if isinstance(scheme, CodedScheme) else map_stream
        bits = mapper(
            scheme, payload, writer, waveform=waveform, width=width if fixed else None, grid=grid
        )
        if figure is not None and grid is not None:
            grid.draw(figure)
    samples = writer.symbols * (scheme.n if waveform is None else waveform.length)
    file_options.report(
        args,
        {"scheme": asdict(scheme), "bits": bits, "symbols": writer.symbols, "samples": samples},
        f"{args.output}: {file_options.amount(bits)} in {writer.symbols:,} "
        f"symbol{'s' * (writer.symbols > 1)}, {samples:,} samples ({scheme})",
    )
    return 0

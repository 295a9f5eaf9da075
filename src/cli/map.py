"""`ofdm-im map`: a payload to a sample file, through the model."""

import argparse
from contextlib import nullcontext
from dataclasses import asdict

from ..convert import map_file
from ..plots.grid import Grid
from ..plotting import plot_file
from . import file_options, options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="the payload; - is standard input")
    add("output", metavar="OUT", help=file_options.SAMPLES)
    add("--plot", metavar="FILE", help="draw the time-frequency grid as .png, .svg or .pdf")
    file_options.add_files(parser)
    file_options.add_tuning(parser)


def run(args: argparse.Namespace) -> int:
    file_options.check_output(args)
    scheme = options.scheme_from(args)
    waveform = file_options.waveform_from(args, scheme)
    flags = {
        key: vars(args)[key] for key in ("payload", "format", "width", "sample_rate", "frequency")
    }
    with nullcontext() if args.plot is None else plot_file(args.plot) as figure:
        grid = Grid(scheme, waveform)
        watch = None if figure is None else grid.add
        bits = map_file(args.input, args.output, scheme, waveform=waveform, watch=watch, **flags)
        if figure is not None:
            grid.draw(figure)
    symbols = scheme.symbols_for(bits)
    samples = symbols * (waveform.length if waveform else scheme.n)
    file_options.report(
        args,
        {"scheme": asdict(scheme), "bits": bits, "symbols": symbols, "samples": samples},
        f"{args.output}: {file_options.amount(bits)} in {symbols:,} "
        f"symbol{'s' * (symbols > 1)}, {samples:,} samples ({scheme})",
    )
    return 0

"""`ofdm-im ber`: bit and word error rates and burst loss, by Monte Carlo."""

import argparse
from contextlib import ExitStack
from typing import Any, NamedTuple

from ..ber import Channel, Experiment, plot, report, snr
from ..ber.detectors import PLAIN
from ..errors import InputError
from ..model import rates
from ..model.channel.flat import CHANNELS
from ..model.fec.scheme import AnyScheme, CodedScheme
from ..output import whole_file
from ..plotting import plot_file
from ..progress import Progress
from . import ber_burst, burst_options, options
from .ber_sweep import coded_sweep, read_schemes, read_sweep
from .lists import split_list
from .numbers import allow_negative_lists


class _Curve(NamedTuple):
    experiment: Any
    sweep: list[float]  # in Eb/N0
    until_clean: bool  # the sweep ends at its first point without errors


def configure(parser: argparse.ArgumentParser) -> None:
    allow_negative_lists(parser)
    options.add_scheme(parser)
    link = parser.add_argument_group("link")
    add = link.add_argument
    add(
        "--channel", type=str.lower, choices=CHANNELS, help="default: awgn, or rayleigh for spatial"
    )
    add("--taps", type=int, metavar="L", help="fade by L paths (default: each subcarrier alone)")
    add(
        "--ebn0",
        nargs="+",
        metavar="DB",
        help="values, or FIRST:STEP:LAST (default 0:2:12, or 0:5:40 with fading; with --fec, "
        "from the Shannon limit to the first point without errors)",
    )
    add("--esn0", nargs="+", metavar="DB", help="the same in a subcarrier's mean energy, over N0")
    add(
        "--detector",
        type=str.lower,
        default="ml",
        help=f"any of {','.join(PLAIN)}; the fixed ones are the hardware's (default ml)",
    )
    add("--estimate-error", type=float, metavar="DB", help="of the receiver's gains, such as -20")
    add("--training", type=int, metavar="T", help="estimate the gains from T noisy symbols")
    add("--receive-antennas", type=int, metavar="R", help="each with its own fading (default 1)")
    add("--information", action="store_true", help="measure mutual information too")
    options.add_width(link)
    ber_burst.add_flags(parser)
    add = parser.add_argument_group("more curves").add_argument
    add("--classic", action="store_true", help="uncoded classic OFDM with the same N and M")
    add("--equal-rate", action="store_true", help="the best scheme of each family at this rate")
    add(
        "--versus",
        action="append",
        default=[],
        metavar="CHANGES",
        help="the scheme with these changes, such as subblocks=16,k=2,interleaved; repeatable",
    )
    add = parser.add_argument_group("effort").add_argument
    add(
        "--errors",
        type=_count,
        default=200,
        help="wrong symbols, wrong words or lost bursts that end a point (default 200)",
    )
    add("--max-bits", type=_count, default=10**7, help="bits that end a point (default 1e7)")
    add("--seed", type=int, default=1, help="default: 1")
    add = parser.add_argument_group("output").add_argument
    add("--csv", metavar="FILE", help="write one row a point; - is standard output")
    add("--plot", metavar="FILE", help="draw the curves as .png, .svg or .pdf")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.json and args.csv == "-":
        raise InputError("--json and --csv - both need standard output; write the CSV to a file")
    if args.ebn0 and args.esn0:
        raise InputError("--ebn0 and --esn0 both set the noise; give one of them")
    ber_burst.check_flags(args)
    if args.burst and (args.information or args.receive_antennas is not None):
        raise InputError("--information and --receive-antennas are not for bursts; drop --burst")
    axis = "esn0_db" if args.esn0 else "ebn0_db"
    plan = [_curve(args, axis, each) for each in _experiments(args)]
    total = None if any(each.until_clean for each in plan) else sum(len(c.sweep) for c in plan)
    quiet = args.json or args.csv == "-"

    def show(text: str) -> None:
        if not quiet:
            print(text, flush=True)

    curves: list[list[report.Record]] = []
    with ExitStack() as stack:
        table = None if args.csv is None else stack.enter_context(whole_file(args.csv))
        figure = None if args.plot is None else stack.enter_context(plot_file(args.plot, plot.SIZE))
        progress = stack.enter_context(Progress("ber", total, "points"))
        for experiment, sweep, until_clean in plan:
            show("\n" * bool(curves) + f"{experiment}; {experiment.channel}")
            curves.append([])
            for ebn0_db in sweep:
                point = experiment.measure(ebn0_db)
                curves[-1].append(experiment.record(point))
                heading, line = report.table_lines(curves[-1][-1], axis)
                show(line if curves[-1][1:] else f"{heading}\n{line}")
                if quiet:
                    progress.update(sum(map(len, curves)))
                if until_clean and not point.failures:
                    break
        records = [record for curve in curves for record in curve]
        if table is not None:
            table.write(report.to_csv(records))
        if figure is not None:
            plot.draw(figure, curves, axis, str(plan[0].experiment.channel))
    if args.json:
        options.print_report(args, {"points": records}, "")
    return 0


def _experiments(args: argparse.Namespace) -> list[Any]:
    schemes = read_schemes(
        args, burst_options.burst_scheme_from if args.burst else options.scheme_from
    )
    detectors = split_list(args.detector) or [args.detector]
    curves = [(scheme, detector) for scheme in schemes for detector in detectors]
    if args.classic:
        curves.append((rates.classic_of(schemes[0]), "ml"))
    if args.equal_rate:
        curves += [(scheme, "ml") for scheme in _rivals(schemes[0])]
    if args.channel is None and any(scheme.antennas for scheme in schemes):
        args.channel = "rayleigh"
    make = ber_burst.experiment if args.burst else _experiment
    return list(dict.fromkeys(make(args, scheme, detector) for scheme, detector in curves))


def _experiment(args: argparse.Namespace, scheme: AnyScheme, detector: str) -> Experiment:
    estimate = {"estimate_error_db": args.estimate_error, "training": args.training}
    return Experiment(
        scheme,
        Channel(args.channel or "awgn", args.taps, **estimate),
        detector,
        args.width,
        args.errors,
        args.max_bits,
        args.seed,
        receive_antennas=1 if args.receive_antennas is None else args.receive_antennas,
        information=args.information,
    )


def _rivals(scheme: AnyScheme) -> list[Any]:
    if not isinstance(scheme, CodedScheme):
        return rates.rivals(scheme)
    for each in rates.coded_near(scheme, scheme.bits_per_subcarrier):
        if each.family != scheme.family:
            return [each]
    raise InputError(
        f"--equal-rate finds no {'uniform' if scheme.shaped else 'shaped'} setting within "
        f"{rates.TOLERANCE:.0%} of {scheme.bits_per_subcarrier:.3g} bits; name one with --versus"
    )


def _curve(args: argparse.Namespace, axis: str, experiment: Any) -> _Curve:
    scheme, given, channel = experiment.scheme, args.esn0 or args.ebn0, experiment.channel
    fades = channel.profile is not None if args.burst else channel.kind != "awgn"
    if until_clean := not given and scheme.coded:
        sweep = coded_sweep(scheme, fades, args.receive_antennas or 1)
    else:
        usual = ("6:2:16", "10:5:40") if args.burst else ("0:2:12", "0:5:40")
        sweep = read_sweep(axis, " ".join(given or [usual[fades]]))
    levels = (snr.to_ebn0(scheme, db) if axis == "esn0_db" else db for db in sweep)
    return _Curve(experiment, [snr.check_db("Eb/N0", db) for db in levels], until_clean)


def _count(text: str) -> int:
    try:
        if (number := float(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"write a whole number such as 500 or 1e8, not {text!r}")

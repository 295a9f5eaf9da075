"""`ofdm-im ber`: bit and word error rates and burst loss, by Monte Carlo."""

import argparse
from contextlib import ExitStack
from typing import Any

from ..ber import BurstExperiment, Experiment, plot, report, snr
from ..ber.detectors import PLAIN
from ..ber.measurement import finished
from ..ber.runs import Run, finish
from ..errors import InputError, ToolError
from ..model import rates
from ..model.codec import Codec
from ..model.fec.coded_im import CODINGS, CodedIM
from ..model.fec.codes import DEFAULT_LENGTH
from ..model.fec.scheme import CodedScheme
from ..model.scheme import Scheme
from ..output import commit, whole_file
from ..plotting import plot_file
from ..progress import Progress, say
from . import ber_channel, burst_options, options
from .ber_sweep import coded_sweep, read_schemes, read_sweep
from .lists import split_list
from .numbers import allow_negative_lists


def configure(parser: argparse.ArgumentParser) -> None:
    allow_negative_lists(parser)
    options.add_scheme(parser)
    link = parser.add_argument_group("link")
    add = link.add_argument
    add(
        "--coding",
        type=str.lower,
        choices=CODINGS,
        help="what --fec protects in a --family such as onoff (default: a small block's bits, "
        "and a large one's mask)",
    )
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
    add("--receive-antennas", type=int, metavar="R", help="each with its own fading (default 1)")
    add("--information", action="store_true", help="measure mutual information too")
    options.add_width(link)
    ber_channel.add_flags(parser)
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
    add("--jobs", type=int, default=1, metavar="N", help="processes; they change no count")
    add = parser.add_argument_group("output").add_argument
    add("--csv", metavar="FILE", help="write one row a point; - is standard output")
    add("--plot", metavar="FILE", help="draw the curves as .png, .svg or .pdf")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.json and args.csv == "-":
        raise InputError("--json and --csv - both need standard output; write the CSV to a file")
    if args.ebn0 and args.esn0:
        raise InputError("--ebn0 and --esn0 both set the noise; give one of them")
    ber_channel.check_flags(args)
    if args.burst and (args.information or args.receive_antennas is not None):
        raise InputError("--information and --receive-antennas are not for bursts; drop --burst")
    axis = "esn0_db" if args.esn0 else "ebn0_db"
    runs = [run for each in _experiments(args) for run in _runs(args, axis, each)]
    total = None if any(run.after for run in runs) else len(runs)
    shown: list[Run] = []

    def show(run: Any) -> None:
        experiment = run.experiment
        heading, line = report.table_lines(experiment.record(run.point), axis)
        if not shown or shown[-1].experiment is not experiment:
            line = "\n" * bool(shown) + f"{experiment}; {experiment.channel}\n{heading}\n{line}"
        shown.append(run)
        if args.json or args.csv == "-":
            progress.update(len(shown))
        else:
            print(line, flush=True)

    stopped: BaseException | None = None
    with ExitStack() as stack:
        table = None if args.csv is None else stack.enter_context(whole_file(args.csv))
        figure = None if args.plot is None else stack.enter_context(plot_file(args.plot, plot.SIZE))
        try:
            with Progress("ber", total, "points") as progress:
                finish(runs, args.jobs, each=show)
        except (KeyboardInterrupt, ToolError) as error:
            if not any(run.done for run in runs):
                raise
            stopped = error
        records = finished(runs)
        if table is not None:
            table.write(report.to_csv(records))
        if figure is not None:
            plot.draw(figure, records, axis)
    if args.json:
        options.print_report(args, {"points": records, "complete": stopped is None}, "")
    if stopped is not None:
        commit()
        if args.json or args.csv or args.plot:
            say(f"ofdm-im: kept the points that were finished: {len(records)}")
        raise stopped
    return 0


def _experiments(args: argparse.Namespace) -> list[Any]:
    schemes = read_schemes(args)
    detectors = split_list(args.detector) or [args.detector]
    curves = [(scheme, detector) for scheme in schemes for detector in detectors]
    if args.classic:
        first: Any = schemes[0].scheme if isinstance(schemes[0], CodedIM) else schemes[0]
        curves.append((rates.classic_of(first), "ml"))
    if args.equal_rate:
        curves += [(scheme, "ml") for scheme in _rivals(schemes[0], args.fec_length)]
    if args.channel is None and any(scheme.antennas for scheme in schemes):
        args.channel = "rayleigh"
    return list(dict.fromkeys(_experiment(args, scheme, detector) for scheme, detector in curves))


def _experiment(args: argparse.Namespace, scheme: Any, detector: str) -> Any:
    shared = {name: getattr(args, name) for name in ("width", "errors", "max_bits", "seed")}
    if args.burst:
        layout = burst_options.layout_from(args, scheme.n)
        return BurstExperiment(
            scheme,
            ber_channel.impairments_from(args, layout),
            detector,
            cp=layout.cp,
            burst_bytes=burst_options.burst_bytes_from(args),
            sample_rate=ber_channel.sample_rate_from(args),
            **shared,
        )
    return Experiment(
        scheme,
        ber_channel.channel_from(args, scheme.n),
        detector,
        receive_antennas=1 if args.receive_antennas is None else args.receive_antennas,
        information=args.information,
        **shared,
    )


def _rivals(scheme: Codec, fec_length: int | None) -> list[Any]:
    if isinstance(scheme, Scheme):
        return rates.rivals(scheme)
    family, like = "shaped", CodedScheme(n=scheme.n, fec_length=fec_length or DEFAULT_LENGTH)
    if isinstance(scheme, CodedScheme):
        family, like = scheme.family, scheme
    for each in rates.coded_near(like, scheme.bits_per_subcarrier):
        if each.family != family:
            return [each]
    raise InputError(
        f"--equal-rate finds no {'uniform' if family == 'shaped' else 'shaped'} setting within "
        f"{rates.TOLERANCE:.0%} of {scheme.bits_per_subcarrier:.3g} bits; name one with --versus"
    )


def _runs(args: argparse.Namespace, axis: str, experiment: Any) -> list[Run]:
    """A curve's points. A coded one with no sweep given ends at its first point without errors."""
    scheme, given, channel = experiment.scheme, args.esn0 or args.ebn0, experiment.channel
    fades = channel.profile is not None if args.burst else channel.kind != "awgn"
    if until_clean := not given and scheme.coded:
        sweep = coded_sweep(scheme, fades, args.receive_antennas or 1)
    else:
        usual = ("6:2:16", "10:5:40") if args.burst else ("0:2:12", "0:5:40")
        sweep = read_sweep(axis, " ".join(given or [usual[fades]]))
    runs: list[Run] = []
    for db in sweep:
        ebn0_db = snr.to_ebn0(scheme, db) if axis == "esn0_db" else db
        runs.append(Run(experiment, ebn0_db, runs[-1] if until_clean and runs else None))
    return runs


def _count(text: str) -> int:
    try:
        if (number := float(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"write a whole number such as 500 or 1e8, not {text!r}")

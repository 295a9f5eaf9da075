"""`ofdm-im sim`: the hardware, checked against the model."""

import argparse
import re
import sys
from dataclasses import asdict
from pathlib import Path

from ..cores import CORES
from ..cores.trial import DEFAULT_SYMBOLS, Report, Trial
from ..errors import Error, InputError, real_number, whole_number
from ..files.samples.formats import FORMATS
from ..output import check_file_name, commit, make_folder
from ..sim.run import BACKENDS, WAVEFORM_CLOCKS
from ..sim.waveform import gtkwave
from . import cores, options

MAX_STALL = 0.99
_VIEWED = Path("build/sim.vcd")


def configure(parser: argparse.ArgumentParser) -> None:
    cores.add_core(parser)
    group = parser.add_argument_group("simulation")
    source = group.add_mutually_exclusive_group().add_argument
    source("--input", metavar="FILE", help="what to send; - reads standard input")
    source(
        "--symbols",
        type=int,
        metavar="COUNT",
        help=f"symbols of random data (default {DEFAULT_SYMBOLS})",
    )
    add = group.add_argument
    add("--output", metavar="FILE", help="write what the hardware emitted")
    add("--format", type=str.lower, choices=FORMATS, help="of the samples (default: by extension)")
    add(
        "--stall",
        type=float,
        nargs="?",
        const=0.3,
        default=0.0,
        metavar="FRACTION",
        help="hold back both streams on this fraction of clocks (0.3 if not given)",
    )
    cores.add_flags(group, _sim_flags())
    add("--seed", type=int, default=0, help="for random data and stalls (default 0)")
    add("--vcd", metavar="FILE", help="write a .vcd or .fst waveform, and a layout beside it")
    add(
        "--clocks",
        metavar="RANGE",
        help=f"those in the waveform: COUNT, FIRST:END or all (default {WAVEFORM_CLOCKS})",
    )
    add("--view", action="store_true", help=f"open it in GTKWave (default file: {_VIEWED})")
    add("--backend", type=str.lower, choices=BACKENDS, default="auto", help="default: by length")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    core = cores.core_from(args)
    flags = cores.given_flags(args, _sim_flags(), core.name, "--core")
    trial = Trial(
        input=args.input,
        output=args.output,
        format=args.format,
        symbols=args.symbols,
        stall=real_number("--stall", args.stall, 0, MAX_STALL),
        seed=whole_number("the seed", args.seed, 0, 2**63 - 1),
        backend=args.backend,
        recorded=_recorded(args),
        vcd=_waveform_path(args),
    )
    report = core.simulate(trial, **flags)
    commit()  # what went wrong is worth keeping
    _print(args, trial, report)
    if args.view and trial.vcd is not None:
        gtkwave.view(trial.vcd)
    if (first := report.outcome.first_mismatch) is not None:
        count = report.outcome.mismatches
        raise Error(f"{count:,} cycles differ from the model; the first is {first}")
    if report.failure is not None:
        raise Error(report.failure)
    return 0


def _sim_flags() -> cores.Owners:
    return {name: core.sim_flags for name, core in CORES.items()}


def _recorded(args: argparse.Namespace) -> range | None:
    if args.clocks is None:
        return None
    if args.vcd is None and not args.view:
        raise InputError("--clocks chooses what a waveform holds; add --vcd FILE or --view")
    text = re.sub(r"[,_\s]", "", args.clocks.lower())
    ends = re.fullmatch(r"(?:(\d{0,18}):)?(\d{0,18})", ":" if text == "all" else text)
    if text and ends and (clocks := range(int(ends[1] or 0), int(ends[2] or sys.maxsize))):
        return clocks
    raise InputError(
        f"--clocks {args.clocks!r:.40} names no clocks; give a count, a range such as 5000:6000, "
        "or all"
    )


def _waveform_path(args: argparse.Namespace) -> Path | None:
    if args.view:
        gtkwave.find_viewer()
    if args.vcd is None:
        return make_folder(_VIEWED.parent) / _VIEWED.name if args.view else None
    check_file_name(args.vcd)
    return Path(args.vcd)


def _print(args: argparse.Namespace, trial: Trial, report: Report) -> None:
    outcome, first = report.outcome, report.outcome.first_mismatch
    facts = {
        report.unit: report.count,
        "cycles": outcome.cycles,
        "mismatches": outcome.mismatches,
        "first_mismatch": first and asdict(first),
        "backend": outcome.backend,
        **report.facts,
    }
    lines = [
        report.title,
        f"{report.count:,} {report.unit} in {outcome.cycles:,} cycles "
        f"({outcome.backend} simulator)",
    ]
    if first is None:
        extent = "on every cycle" if outcome.every_clock else "in every value"
        lines.append(f"0 mismatches: the hardware equals the model {extent}")
    if trial.output not in (None, "-"):
        lines.append(f"Output: {trial.output}")
    if trial.vcd is not None:
        lines.append(f"Waveform: {trial.vcd}, with its layout in {gtkwave.layout_path(trial.vcd)}")
    options.print_report(args, facts, "\n".join(lines))

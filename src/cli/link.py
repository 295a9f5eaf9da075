"""`ofdm-im link`: a file through a programmed board, or through a simulation of one."""

import argparse
import os
import random
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from typing import Any

from ..cores.transceiver import TransceiverCore
from ..errors import InputError, ToolError
from ..files import read_payload, write_samples
from ..files.samples.formats import FORMATS, choose_format, format_named
from ..files.samples.reader import read_stream
from ..hdl.host.link.identity import ModemIdentity
from ..hdl.im.design import Design
from ..link.connection import Connection
from ..link.jobs import Done, demap_file, map_payload
from ..link.port import SerialPort
from ..link.remote import RemoteBoard
from ..model.link_frames import DEFAULT_BAUD, LONGEST_IDENTITY, Command
from ..output import note_input, whole_file
from ..progress import say
from . import cores, file_options, link_modem, options

MAX_PAYLOAD_BYTES = 1 << 26  # over a day on the line at the default rate
_TRIAL_SYMBOLS = 8
_SIMULATION_PATIENCE_SECONDS = 30


def configure(parser: argparse.ArgumentParser) -> None:
    board = parser.add_mutually_exclusive_group(required=True).add_argument
    board(
        "--port", help="the board's serial port, such as /dev/ttyUSB1, COM3 or socket://HOST:PORT"
    )
    board("--simulate", action="store_true", help="talk to a simulation of the link top level")
    add = parser.add_argument
    add("--input", metavar="FILE", help="the payload (default: a few random symbols)")
    add(
        "--output",
        metavar="FILE",
        help="the samples: .ci16, .cf32, .npy, .csv or .sigmf-meta; from a modem, the file heard",
    )
    add("--demap", action="store_true", help="send samples, and get their payload back")
    add("--length", type=int, metavar="BYTES", help="with --demap, drop the padding after this")
    add("--partial", action="store_true", help="with --demap, keep bytes known to be wrong")
    add(
        "--format",
        type=format_named,
        choices=FORMATS,
        help="the samples' format, if not the name's",
    )
    file_options.add_gain(parser)
    add("--baud", type=int, default=DEFAULT_BAUD, help="as built (default %(default)s)")
    link_modem.add_flags(parser)
    options.add_scheme(parser)
    cores.add_design(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    payload = None
    if args.input is not None and not args.demap:
        payload = read_payload(args.input, limit=MAX_PAYLOAD_BYTES)
    modem = link_modem.is_asked_for(args)
    with ExitStack() as stack:
        # The output is opened as soon as the design is known, which for a simulation is now.
        simulated = cores.design_from(args) if args.simulate and not modem else None
        output = simulated and _open_output(args, simulated, stack)
        connection = stack.enter_context(_connect(args, simulated))
        answer = connection.ask(Command.IDENTIFY, longest=LONGEST_IDENTITY)
        if modem or ModemIdentity.is_in(answer):
            return link_modem.run(args, connection, answer, payload)
        board = RemoteBoard(connection, answer)
        identity, design = board.identity, board.identity.design
        _check_agreement(args, design)
        output = output or _open_output(args, design, stack)
        say(f"Found {identity.board}: {design}")
        verdict = board.self_test()
        if not verdict.passed:
            raise ToolError(
                f"the board's self-test failed (it gave up after {verdict.cycles:,} clocks); "
                "build it again with a slower --clock, and check its power"
            )
        if args.demap:
            flags = {key: vars(args)[key] for key in ("format", "length", "gain", "partial")}
            seen = demap_file(board, args.input, output, **flags)
            done = Done(-(-seen.bits // 8), seen.symbols, seen.illegal)
        else:
            trial_bytes = _TRIAL_SYMBOLS * design.scheme.bits_per_symbol // 8
            done = map_payload(board, payload or random.Random(1).randbytes(trial_bytes), output)

    facts = {
        "board": identity.board,
        **asdict(design),
        "clock_mhz": identity.clock_hz / 1e6,
        "demapper": identity.demapper,
        "self_test": asdict(verdict),
        **asdict(done),
        "retries": connection.retries,
    }
    lines = [
        f"{design}, on {identity.board}"
        + f" at {facts['clock_mhz']:.5g} MHz" * (not args.simulate)
        + ", with the demapper" * identity.demapper,
        f"  self-test   passed in {verdict.cycles:,} clocks",
        f"  {'demapped' if args.demap else 'mapped':11} {done.payload_bytes:,} bytes in "
        f"{done.symbols:,} symbols, all equal to the model's",
        f"  retries     {connection.retries}",
        *[f"  output      {args.output}"] * (args.output is not None),
    ]
    if args.demap:
        file_options.tell(seen)
        facts["checked"] = seen.checked
        lines.append(f"  payload     {file_options.assurance(seen, design.scheme)}")
    if args.output == "-":
        say("\n".join(lines))
    else:
        options.print_report(args, facts, "\n".join(lines))
    return int(args.demap and seen.problem is not None)


def _check_flags(args: argparse.Namespace) -> None:
    """Refuse what can be refused before the board is opened or compiled."""
    if args.demap and args.input is None:
        raise InputError("--demap needs samples to send; give --input FILE")
    if args.length is not None and (not args.demap or args.length < 0):
        raise InputError("--length is the payload's size in bytes, and goes with --demap")
    if args.gain is not None and not args.demap:
        raise InputError("--gain is the scale of the samples sent, and goes with --demap")
    if args.partial and not args.demap:
        raise InputError("--partial keeps bytes that are known to be wrong, and goes with --demap")
    if args.json and args.output == "-":
        raise InputError("--json and --output - both need standard output; write to a file")
    if link_modem.is_asked_for(args):
        link_modem.check_flags(args)
    elif args.demap:
        _check_samples(args.input, choose_format(args.input, args.format))


def _check_samples(path: str, format: str) -> None:
    note_input(path)
    if format == "sigmf":
        with read_stream(path, format):  # which finds and records its data file
            pass
    elif path != "-" and not os.path.exists(path):
        raise InputError(f"cannot read {path}: there is no such file; check the path")


def _open_output(args: argparse.Namespace, design: Design, stack: ExitStack) -> Any:
    if args.output is None:
        return None
    if args.demap:
        return stack.enter_context(whole_file(args.output))
    file = write_samples(args.output, design.scheme, format=args.format, width=design.width)
    return stack.enter_context(file)


@contextmanager
def _connect(args: argparse.Namespace, simulated: Design | None) -> Iterator[Connection]:
    if not args.simulate:
        with closing(SerialPort(args.port, args.baud)) as port:
            yield Connection(port, args.baud)
        return
    from ..link.simulated import simulated_board, simulated_modem

    if simulated is None:
        core = cores.core_from(args, TransceiverCore.name)
        assert isinstance(core, TransceiverCore)
        board = simulated_modem(core)
    else:
        board = simulated_board(simulated, demapper=args.demap)
    with board as name, closing(SerialPort(name, DEFAULT_BAUD)) as port:
        yield Connection(port, DEFAULT_BAUD, patience=_SIMULATION_PATIENCE_SECONDS)


def _check_agreement(args: argparse.Namespace, design: Design) -> None:
    """A board's design is fixed, so a flag can only confirm it."""
    built: dict[str, Any] = asdict(design.scheme) | vars(design)
    given = options.given_scheme_fields(args)
    given |= {name: getattr(args, name) for name in ("engine", "lanes", "width", "input_bytes")}
    if args.patterns is not None:
        given["patterns"] = tuple(tuple(sorted(active)) for active in args.patterns)
    if design.scheme.subblocks == 1:
        given.pop("interleaved", None)  # one block is the same either way
    for name, value in given.items():
        if value is not None and value != built.get(name):
            raise InputError(
                f"the board was built for {design}, so its {name.replace('_', ' ')} is not as "
                "given; leave the flag out, or build it again"
            )

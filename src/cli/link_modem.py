"""`ofdm-im link`, where the board holds a transceiver: its registers, and files over the air."""

import argparse
import re
import tempfile
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from ..errors import InputError, ToolError, real_number
from ..link.connection import Connection
from ..link.modem import RemoteModem
from ..model.burst.transfers import Transfers, choose
from ..model.radio.registers import register_named
from ..output import whole_file
from ..progress import Progress, say
from . import options

_WAIT_SECONDS = 10


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a board built with --top modem").add_argument
    add(
        "--modem",
        action="store_true",
        help="insist on one; with --simulate, simulate one whose DAC is wired to its ADC",
    )
    add("--set", action="append", metavar="NAME=VALUE", help="write a register first; repeatable")
    add(
        "--wait",
        type=float,
        metavar="SECONDS",
        help=f"give --output up after this long with no burst (default {_WAIT_SECONDS})",
    )


def is_asked_for(args: argparse.Namespace) -> bool:
    return bool(args.modem or args.set or args.wait is not None)


def check_flags(args: argparse.Namespace) -> dict[str, int]:
    """Gives the registers to write."""
    if args.demap or args.format:
        raise InputError("a modem carries bytes, not samples; leave out --demap and --format")
    real_number("--wait", args.wait or 0, 0, 1e6)
    settings = {}
    for text in args.set or ():
        if not (found := re.fullmatch(r"\s*([\w-]+)\s*=\s*(0x[\da-f]+|\d{1,10})\s*", text.lower())):
            raise InputError(f"cannot read --set {text!r:.40}; write it as tx_level=200")
        register = register_named(found[1].replace("-", "_"))
        settings[register.name] = register.checked(int(found[2], 16 if "x" in found[2] else 10))
    return settings


def run(args: argparse.Namespace, link: Connection, identity: bytes, payload: bytes | None) -> int:
    """`--input` is sent and `--output` received, side by side if both are given."""
    settings, modem = check_flags(args), RemoteModem(link, identity)
    known = modem.identity
    say(f"Found {known.board}: {known.modem}")
    facts: dict[str, Any] = {**asdict(known), "sent_bytes": None, "received_bytes": None}
    with ExitStack() as stack:
        output = args.output and stack.enter_context(whole_file(args.output))
        transfers = Transfers(stack.enter_context(tempfile.TemporaryFile()))
        for name, value in settings.items():
            modem.write(name, value)
        if payload is not None:
            with Progress("Sending", len(payload), "bytes") as progress:
                for facts["sent_bytes"] in modem.send_file(payload):
                    progress.update(facts["sent_bytes"])
                    while output and (burst := modem.receive()):
                        transfers.add(burst)
        if output:
            file = _listen(
                modem, link, transfers, _WAIT_SECONDS if args.wait is None else args.wait
            )
            output.writelines(file.pieces())
            facts["received_bytes"] = file.bytes
    facts |= {"registers": modem.registers(), "retries": link.retries}

    rows = {
        "sent": payload is not None and f"{len(payload):,} bytes",
        "received": output and f"{facts['received_bytes']:,} bytes, whole, to {args.output}",
        "registers": " ".join(f"{n}={v}" for n, v in facts["registers"].items() if n != "identity"),
    }
    lines = [f"{known.modem}, on {known.board} at {known.sample_rate / 1e6:.4g} MS/s"]
    text = "\n".join(lines + [f"  {heading:11} {row}" for heading, row in rows.items() if row])
    if args.output == "-":
        say(text)
    else:
        options.print_report(args, facts, text)
    return 0


def _listen(modem: RemoteModem, link: Connection, transfers: Transfers, seconds: float) -> Any:
    """The first whole file."""
    deadline, ended = link.clock() + seconds, True
    with Progress("Listening", unit="bursts") as progress:
        while not (ended and (file := choose(transfers.files())) and file.whole):
            if burst := modem.receive():
                transfers.add(burst)
                progress.update(transfers.problems.total())
                deadline = link.clock() + seconds
            elif link.clock() > deadline:
                if file := choose(transfers.files()):
                    raise ToolError(
                        f"transfer {file.name} {file.shortfall()}; send it again, with a lower "
                        "--set mcs=N --set use_mcs=1 if the board has a list of schemes"
                    )
                raise ToolError(
                    f"no readable burst came in {seconds:g} s; start the sender, or raise --wait, "
                    "and see the registers `level` and `overloads`"
                )
            ended = bool(burst and burst.header and burst.header.last)
    return file

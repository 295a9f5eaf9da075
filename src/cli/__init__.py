"""The `ofdm-im` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from .. import __version__, output
from ..errors import Error, InputError, in_flags
from ..progress import say
from . import process

# A module is imported only when its command runs, so `info` never loads Amaranth.
COMMANDS = {
    "info": "bits, spectral efficiency and table size of a scheme",
    "map": "map a payload file to a sample file, with the model",
    "demap": "recover the payload from a sample file, with the model",
    "transmit": "send a payload file as bursts of time samples, with the model",
    "receive": "find the bursts in a capture and recover their payload, with the model",
    "ber": "measure bit error rates over noise and fading",
    "sim": "simulate the hardware and check every cycle against the model",
    "build": "build a self-testing bitstream for a board, and report its speed and size",
    "bench": "measure speed and size beside the paper's baselines, and plot them",
    "boards": "list the boards that build knows",
    "link": "send a file to a programmed or simulated board, and check what comes back",
    "export": "write a core as Verilog, with AXI4-Stream ports",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        process.flush_stdout()  # the help, while a failure to write it can still be reported
        super().exit(status, message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 1 for a failed job and 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        process.prepare()
    try:
        with output.command():
            args = _parser(words[0] if words else "").parse_args(words or ["--help"])
            if getattr(args, "json", False):
                output.reserve_stdout("the report of --json")
            status: int = args.run(args)
        process.flush_stdout()
        return status
    except Error as error:
        return _fail(in_flags(error), 2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        process.abandon_stdout()
        return 141
    except OSError as error:
        return _fail(process.explain(error), 1)
    except MemoryError:
        return _fail("out of memory; try a smaller job", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)


def _parser(chosen: str) -> _Parser:
    parser = _Parser(
        prog="ofdm-im", description="OFDM with index modulation: model, hardware and bitstreams."
    )
    parser.add_argument("--version", action="version", version=f"ofdm-im {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: a later flag would break a script that relied on one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module(f".{name}", __name__)
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def _fail(message: str, status: int) -> int:
    with suppress(OSError):  # the terminal may have hung up
        say(f"ofdm-im: error: {' '.join(message.splitlines())}")
    return status

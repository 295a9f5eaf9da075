"""What `receive` does with its bursts: the file, and the report."""

import argparse
import json
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Mapping
from time import monotonic
from typing import Any, Self

from ..errors import Error, in_flags
from ..files.samples.capture import Capture
from ..files.samples.writer import write_stream
from ..model.burst.report import Burst
from ..model.burst.transfer import Transfer
from ..model.burst.transfers import Transfers, Wanted, choose
from ..output import commit, whole_file
from ..progress import say

_LISTED = 12  # bursts without --verbose; from a pipe, so many a second
_NAMED = 8  # other transfers


def add_delivery(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--partial", action="store_true", help="keep an incomplete file, with zeros in its gaps")
    add("--transfer", metavar="ID", help="the one to keep, or ID:2 (default: the first whole one)")
    add("--verbose", action="store_true", help=f"list every burst, not just the first {_LISTED}")


def deliver(args: argparse.Namespace, bursts: Iterable[Burst], capture: Capture) -> int:
    """Write the file to `args.output`, or raise an Error that names what is missing."""
    wanted = Wanted.of(args.transfer)
    with _Log(args, capture) as log, tempfile.SpooledTemporaryFile(1 << 20) as spool:
        with whole_file(args.output) as stream:
            transfers = Transfers(spool)
            for burst in bursts:
                log.add(burst)
                transfers.add(burst)
            chosen = choose(files := transfers.files(), wanted)
            keeping = chosen and (chosen.whole or (args.partial and chosen.received))
            written = sum(map(stream.write, chosen.pieces())) if chosen and keeping else None
            log.finish(_facts(chosen, files, written))
            if others := [str(other) for other in files if other is not chosen]:
                more = f" and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
                named = f"transfer{'s' * (len(others) > 1)} {', '.join(others[:_NAMED])}{more}"
                say(f"ofdm-im: note: also heard {named}; --transfer ID picks one")
            if transfers.advice and chosen:
                say(f"ofdm-im: note: some bursts were skipped: {in_flags(transfers.advice)}")
            if written is None:
                commit()  # a plot helps most when the file is lost
                keep = "; --partial keeps what came" * bool(chosen and chosen.received)
                flaws = "".join(f". As for the file, {flaw}" for flaw in capture.flaws)
                raise Error(transfers.failure(chosen, wanted, capture.name) + keep + flaws)
        assert chosen is not None
        if not chosen.whole:
            commit()
            raise Error(
                f"transfer {chosen.name} {chosen.shortfall()}; "
                f"{args.output} holds {chosen.bytes:,} bytes that came, with zeros in the gaps"
                + "".join(f"; {remedy}" for remedy in [transfers.remedy()] if remedy)
            )
    if not args.json and args.output != "-":
        count, sent = chosen.received, chosen.first
        unchecked = "; version 1, with no CRC of the whole file" * (not chosen.checked)
        say(
            f"{args.output}: {written:,} byte{'s' * (written != 1)} from {count:,} "
            f"burst{'s' * (count > 1)} ({sent.scheme}; {sent.numerology}{unchecked})"
        )
    return 0


def deliver_raw(args: argparse.Namespace, bursts: Iterable[Burst], capture: Capture, n: int) -> int:
    """Write each burst's symbols to `args.output`, or raise an Error for none."""
    count = args.raw
    format = "npy" if args.output == "-" else None
    with (
        _Log(args, capture) as log,
        write_stream(args.output, format=format, row=(count, n), place="subcarrier") as writer,
    ):
        for burst in bursts:
            log.add(burst)
            assert burst.values is not None
            writer.write(burst.values)
        log.finish({"ok": log.count > 0, "shape": [log.count, count, n]})
        if not log.count:
            commit()
            raise Error(
                f"found no preamble in {capture.name}; check its format, and that --fft, "
                "--oversample and --offset are the sender's"
            )
    if not args.json and args.output != "-":
        found = f"{log.count:,} burst{'s' * (log.count > 1)}"
        say(f"{args.output}: {found} of {count:,} symbol{'s' * (count > 1)} of {n} values")
    return 0


class _Log:
    """Lists bursts as they come. For --json they wait on disk, as there may be millions."""

    def __init__(self, args: argparse.Namespace, capture: Capture) -> None:
        self._json, self._verbose, self._live = args.json, args.verbose, capture.samples is None
        self._listed: deque[float] = deque(maxlen=_LISTED)  # when the last few were
        self._skipped = False
        self._entries = tempfile.SpooledTemporaryFile(1 << 20, "w+")  # noqa: SIM115
        self.count = self._good = 0

    def add(self, burst: Burst) -> None:
        if self._json:
            self._entries.write(f"{',' * bool(self.count)}\n    {json.dumps(burst.facts())}")
        room = self.count < _LISTED or (self._live and monotonic() - self._listed[0] > 1)
        if room:
            self._listed.append(monotonic())
        if self._verbose or (room and not self._json):
            say(str(burst))
        self._skipped |= not room
        self.count, self._good = self.count + 1, self._good + burst.ok

    def finish(self, facts: Mapping[str, Any]) -> None:
        if self._json:
            print(json.dumps(facts, indent=2).removesuffix("\n}"), end=',\n  "bursts": [')
            self._entries.seek(0)
            shutil.copyfileobj(self._entries, sys.stdout)
            print("\n  ]\n}", flush=True)
        elif self._skipped and not self._verbose:
            say(f"{self.count:,} bursts in all, {self._good:,} ok; --verbose lists each")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._entries.close()


def _facts(chosen: Transfer | None, files: list[Transfer], written: int | None) -> dict[str, Any]:
    scheme, numerology = (chosen.first.scheme, chosen.first.numerology) if chosen else (None, None)
    return {
        "ok": bool(chosen and chosen.whole),
        "bytes": written,
        "transfer": chosen and chosen.transfer,
        "missing": chosen and chosen.missing,
        "scheme": scheme and scheme.stored(),
        **{key: getattr(numerology, key, None) for key in ("fft", "cp", "oversample")},
        "transfers": [file.facts() for file in files],
    }

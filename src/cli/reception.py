"""What `receive` and the receiver's simulation do with their bursts: the file, and the report."""

import argparse
import json
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Self

from ..errors import Error, whole_number
from ..files.samples.stream_writer import write_stream
from ..files.source import name_of
from ..model.arrays import Complexes
from ..model.ofdm.rx.report import Burst
from ..model.ofdm.rx.transfers import Transfer, Transfers
from ..output import commit, whole_file
from ..progress import say

_LISTED = 12  # bursts, without --verbose
_NAMED = 8  # other transfers


def add_delivery(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--partial", action="store_true", help="keep an incomplete file, with zeros in its gaps")
    add("--transfer", type=int, metavar="ID", help="the one to keep (default: the first whole one)")
    add("--verbose", action="store_true", help=f"list every burst, not just the first {_LISTED}")


def deliver(
    args: argparse.Namespace, bursts: Iterable[Burst], facts: Mapping[str, Any] | None = None
) -> int:
    """Write the file to `args.output`, or raise an Error that names what is missing.

    `facts` join the JSON report. They are read only after the last burst.
    """
    wanted = args.transfer
    if wanted is not None:
        wanted = whole_number("--transfer", wanted, 0, 0xFFFF)
    with _Log(args) as log, Transfers() as transfers:
        with whole_file(args.output) as stream:
            for burst in bursts:
                log.add(burst)
                transfers.add(burst)
            chosen = transfers.best(wanted)
            keeping = chosen and (chosen.whole or (args.partial and chosen.received))
            written = sum(map(stream.write, chosen.pieces())) if chosen and keeping else None
            log.finish({**_facts(chosen, transfers, written), **(facts or {})})
            others = [str(other) for other in transfers.seen if other is not chosen]
            if others:
                more = f" and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
                named = f"transfer{'s' * (len(others) > 1)} {', '.join(others[:_NAMED])}{more}"
                say(f"ofdm-im: note: also heard {named}; --transfer ID picks one")
            if log.advice and chosen:
                say(f"ofdm-im: note: some bursts were skipped: {log.advice}")
            if written is None:
                commit()  # a plot helps most when the file is lost
                raise Error(_failure(args, log, chosen, wanted if others else None))
        assert chosen is not None
        if not chosen.whole:
            commit()
            raise Error(
                f"transfer {chosen.identifier} {chosen.shortfall()}; "
                f"{args.output} holds {chosen.bytes:,} bytes that came, with zeros in the gaps"
            )
        if not args.json and args.output != "-":
            count, sent = chosen.received, chosen.first
            how = "; ".join(str(part) for part in (sent.scheme, sent.grid) if part)
            say(
                f"{args.output}: {written:,} byte{'s' * (written != 1)} from {count:,} "
                f"burst{'s' * (count > 1)}" + f" ({how})" * bool(how)
            )
    return 0


def deliver_raw(
    args: argparse.Namespace,
    bursts: Iterable[tuple[Burst, Complexes]],
    count: int,
    n: int,
    facts: Mapping[str, Any] | None = None,
) -> int:
    """Write each burst's (count, n) symbols to `args.output`, or raise an Error for none."""
    format = "npy" if args.output == "-" else None
    with (
        _Log(args) as log,
        write_stream(args.output, format=format, row=(count, n), place="subcarrier") as writer,
    ):
        for burst, values in bursts:
            log.add(burst)
            writer.write(values)
        log.finish({"ok": log.count > 0, "shape": [log.count, count, n], **(facts or {})})
        if not log.count:
            commit()
            raise Error(
                f"found no preamble in {name_of(args.input)}; check its format, and that --fft "
                "and --oversample are the sender's"
            )
    if not args.json and args.output != "-":
        found = f"{log.count:,} burst{'s' * (log.count > 1)}"
        say(f"{args.output}: {found} of {count:,} symbol{'s' * (count > 1)} of {n} values")
    return 0


class _Log:
    """Lists bursts as they come. For --json they wait on disk, as there may be millions."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._json, self._verbose = args.json, args.verbose
        self._entries = tempfile.SpooledTemporaryFile(1 << 20, "w+")  # noqa: SIM115
        self.problems: Counter[str | None] = Counter()
        self.advice: str | None = None

    @property
    def count(self) -> int:
        return self.problems.total()

    def add(self, burst: Burst) -> None:
        if self._json:
            self._entries.write(f"{',' * bool(self.count)}\n    {json.dumps(burst.facts())}")
        if self._verbose or (not self._json and self.count < _LISTED):
            say(str(burst))
        self.problems[burst.problem] += 1
        self.advice = self.advice or burst.advice

    def finish(self, facts: Mapping[str, Any]) -> None:
        if self._json:
            print(json.dumps(facts, indent=2).removesuffix("\n}"), end=',\n  "bursts": [')
            self._entries.seek(0)
            shutil.copyfileobj(self._entries, sys.stdout)
            print("\n  ]\n}", flush=True)
        elif self.count > _LISTED and not self._verbose:
            say(f"{self.count:,} bursts in all, {self.problems[None]:,} ok; --verbose lists each")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._entries.close()


def _facts(chosen: Transfer | None, transfers: Transfers, written: int | None) -> dict[str, Any]:
    scheme, grid = (chosen.first.scheme, chosen.first.grid) if chosen else (None, None)
    return {
        "ok": bool(chosen and chosen.whole),
        "bytes": written,
        "transfer": chosen and chosen.identifier,
        "missing": chosen and chosen.missing(),
        "scheme": scheme and scheme.stored(),
        "fft": grid and grid.layout.fft,
        "cp": grid and grid.layout.cp,
        "oversample": grid and grid.oversample,
        "transfers": [transfer.facts() for transfer in transfers.seen],
    }


def _failure(
    args: argparse.Namespace, log: _Log, chosen: Transfer | None, wanted: int | None
) -> str:
    name = name_of(args.input)
    if chosen is not None:
        way_out = "capture more of it, or give --partial to keep what came"
        if not chosen.received:
            way_out = "no burst passed its CRC, so strengthen the signal or lower the sender's -M"
        return f"transfer {chosen.identifier} {chosen.shortfall()}; {way_out}"
    if wanted is not None:
        return f"{name} holds no burst of transfer {wanted}; leave --transfer out"
    if log.advice:
        return log.advice
    if log.count:
        return (
            f"found {log.count:,} preamble{'s' * (log.count > 1)} in {name}, but no header that "
            "can be read; strengthen the signal, or give --raw COUNT for bursts without a header"
        )
    return (
        f"found no burst in {name}; check its format, the tuning and the level, "
        "and give --fft and --oversample if they are unusual"
    )

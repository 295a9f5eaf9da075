"""Putting files together from bursts that come in any order, any number of times."""

import tempfile
from array import array
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any, Self

import numpy as np

from ..header import Header
from .report import Burst

_USUAL_BYTES = 1500  # sizes a gap when no full burst was heard
_ABSENT = -1
_NAMED_RUNS = 12


class Transfer:
    """One file. Its payloads wait on disk, and only their places stay in memory."""

    def __init__(self, identifier: int, first: Burst, spool: IO[bytes]) -> None:
        self.identifier = identifier
        self.first = replace(first, data=None, subcarriers=None)  # for its scheme and grid
        self.received = self.bytes = 0
        self.count: int | None = None  # known from the last burst's header
        self.contested = False  # another file has the same identifier
        self._spool = spool
        self._places = array("q")  # by number: offset · 65536 + length
        self._full_length: int | None = None
        self._last_length = 0
        self._in_order = True

    @property
    def whole(self) -> bool:
        """Under a shared identifier, only one unbroken run of bursts is sure to be one file."""
        return self.received == self.count and (self._in_order or not self.contested)

    def missing(self) -> list[int]:
        """The numbers known to be missing. More may follow if `count` is None."""
        return np.flatnonzero(np.array(self._places) == _ABSENT).tolist()

    def contradicts(self, header: Header, data: bytes | None) -> bool:
        number = header.number
        if self.count is not None and (
            number >= self.count or header.last != (number + 1 == self.count)
        ):
            return True
        if header.last and number + 1 < len(self._places):
            return True
        held = self._payload(number) if number < len(self._places) else None
        return None not in (held, data) and held != data

    def add(self, header: Header, data: bytes | None) -> None:
        """A header without its data still tells the size of the gap."""
        self._places.extend([_ABSENT] * (header.number + 1 - len(self._places)))
        if header.last:
            self.count, self._last_length = header.number + 1, header.length
        else:
            self._full_length = header.length
        if self.received != self.count:
            self._in_order &= data is not None and header.number == self.received
        if data is not None and self._places[header.number] == _ABSENT:
            self._places[header.number] = self._spool.seek(0, 2) << 16 | len(data)
            self._spool.write(data)
            self.received, self.bytes = self.received + 1, self.bytes + len(data)

    def pieces(self) -> Iterator[bytes]:
        """The file, a burst at a time, with zeros for those that are missing."""
        gap = self._full_length or max(_USUAL_BYTES, self._last_length)
        for number in range(len(self._places)):
            data = self._payload(number)
            zeros = self._last_length if number + 1 == self.count else gap
            yield bytes(zeros) if data is None else data

    def shortfall(self) -> str:
        """What keeps it from being whole, in words."""
        if self.received == self.count:
            return "shares its identifier with another file, and their bursts cannot be told apart"
        missing, parts = self.missing(), []
        if missing:
            parts.append(f"burst{'s' * (len(missing) > 1)} {_runs(missing)}")
        if self.count is None:
            parts.append(f"every burst from {len(self._places)} on")
        return f"is missing {' and '.join(parts)}" + f" (of 0 to {(self.count or 0) - 1})" * (
            (self.count or 0) > 1
        )

    def facts(self) -> dict[str, Any]:
        return {
            "transfer": self.identifier,
            "whole": self.whole,
            "bytes": self.bytes,
            "received": self.received,
            "count": self.count,
            "missing": self.missing(),
        }

    def _payload(self, number: int) -> bytes | None:
        if (place := self._places[number]) == _ABSENT:
            return None
        self._spool.seek(place >> 16)
        return self._spool.read(place & 0xFFFF)

    def __str__(self) -> str:
        of_count = "" if self.count is None else f" of {self.count:,}"
        state = f"{self.bytes:,} bytes" if self.whole else f"{self.received:,}{of_count} bursts"
        return f"{self.identifier} ({'whole' if self.whole else 'incomplete'}, {state})"


class Transfers:
    """Every transfer of a capture, in the order of their first bursts. Use it in `with`."""

    def __init__(self) -> None:
        self.seen: list[Transfer] = []
        self._newest: dict[tuple[int, int], Transfer] = {}
        self._spool = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115

    def add(self, burst: Burst) -> None:
        header, data = burst.header, burst.data if burst.ok else None
        if header is None or burst.problem == "scheme":
            return
        older = transfer = self._newest.get(key := (header.transfer, header.scheme))
        if older is not None and older.contradicts(header, data):
            if data is None:
                return  # a header's own check is too short to split a transfer on
            older.contested, transfer = True, None
        elif older is not None and older.contested and not older.whole and not header.number:
            transfer = None  # another chance of an unbroken run
        if transfer is None:
            transfer = self._newest[key] = Transfer(header.transfer, burst, self._spool)
            transfer.contested = older is not None
            self.seen.append(transfer)
        transfer.add(header, data)

    def best(self, identifier: int | None = None) -> Transfer | None:
        """The first that is whole, or else the one with the most bytes."""
        among = [t for t in self.seen if identifier in (None, t.identifier)]
        whole = (transfer for transfer in among if transfer.whole)
        return next(whole, None) or max(among, key=lambda t: t.bytes, default=None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()


def _runs(numbers: list[int]) -> str:
    """As in "1, 4-6, 9"."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    rest = sum(map(len, runs[_NAMED_RUNS:]))
    return ", ".join(words[:_NAMED_RUNS]) + f" and {rest:,} more" * bool(rest)

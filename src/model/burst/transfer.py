"""`Transfer`: one file, as far as its bursts have come."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any

import numpy as np

from .header import Header
from .report import Burst

ABSENT = -1  # in a list of places
_USUAL_BYTES = 1500  # sizes a gap when no full burst was heard
_NAMED_RUNS = 12


class Spool:
    """Payloads wait in a file, so that only their places stay in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._end = self._at = file.seek(0, 2)

    def put(self, data: bytes) -> int:
        """Gives a place: the offset times 65,536, plus the length."""
        place = self._move(self._end, len(data)) << 16 | len(data)
        self._end += self._file.write(data)
        return place

    def get(self, place: int) -> bytes:
        self._move(place >> 16, place & 0xFFFF)
        return self._file.read(place & 0xFFFF)

    def _move(self, offset: int, length: int) -> int:
        """Make ready to pass over so many bytes. A needless seek would empty the file's buffer."""
        if offset != self._at:
            self._file.seek(offset)
        self._at = offset + length
        return offset

    def crc(self, places: Sequence[int]) -> int:
        """The CRC-32 of these payloads, end to end."""
        crc = 0
        for place in places:
            crc = zlib.crc32(self.get(place), crc)
        return crc


@dataclass(frozen=True, eq=False, repr=False)
class Transfer:
    """One file of a capture, whole or not."""

    first: Burst
    """The first that was heard of it, without its data."""
    whole: bool
    """Whether every burst came, and from version 2 on, the CRC-32 of the whole file holds."""
    places: Sequence[int]
    spool: Spool
    ending: Header | None
    full_length: int | None
    copy: int = 1
    """Which it is, from 1, of the files that share its identifier."""

    @property
    def transfer(self) -> int:
        """Its identifier."""
        return self._header.transfer

    @property
    def name(self) -> str:
        """What picks it: the identifier, or as in "4711:2" the second file that has it."""
        return str(self.transfer) + f":{self.copy}" * (self.copy > 1)

    @property
    def checked(self) -> bool:
        """Whether it was sent with a CRC of the whole file, which version 1 lacks."""
        return self._header.version > 1

    @property
    def count(self) -> int | None:
        """The bursts that were sent, once the last has been heard."""
        return None if self.ending is None else self.ending.number + 1

    @cached_property
    def missing(self) -> list[int]:
        """The numbers known to be missing. More may follow if `count` is None."""
        return np.flatnonzero(np.array(self.places) == ABSENT).tolist()

    @property
    def received(self) -> int:
        """The bursts that came."""
        return len(self.places) - len(self.missing)

    @property
    def data(self) -> bytes | None:
        """The file, if it is whole."""
        return b"".join(self.pieces()) if self.whole else None

    def pieces(self) -> Iterator[bytes]:
        """The file, a burst at a time, with zeros for those that are missing."""
        last = 0 if self.ending is None else self.ending.length
        gap = self.full_length or max(_USUAL_BYTES, last)
        for number, place in enumerate(self.places, 1):
            zeros = last if number == self.count else gap
            yield b"\0" * zeros if place == ABSENT else self.spool.get(place)

    @cached_property
    def bytes(self) -> int:
        """The bytes that came."""
        return sum(place & 0xFFFF for place in self.places if place != ABSENT)

    def shortfall(self) -> str:
        """What keeps it from being whole, in words."""
        if self.received == self.count:
            cause = "fails the CRC of the whole file" if self.checked else "contradicts itself"
            return f"{cause}, so its bursts are from two files that share the identifier"
        parts = []
        if self.missing:
            parts.append(f"burst{'s' * (len(self.missing) > 1)} {_runs(self.missing)}")
        if self.count is None:
            parts.append(f"every burst from {len(self.places)} on")
        last = (self.count or 0) - 1
        return f"is missing {' and '.join(parts)}" + f" (of 0 to {last})" * (last > 0)

    def facts(self) -> dict[str, Any]:
        """An entry of `transfers` in the JSON report."""
        keys = "transfer", "name", "whole", "checked", "bytes", "received", "count", "missing"
        return {key: getattr(self, key) for key in keys}

    @property
    def _header(self) -> Header:
        assert self.first.header is not None
        return self.first.header

    def __str__(self) -> str:
        of_count = "" if self.count is None else f" of {self.count:,}"
        state = f"{self.bytes:,} bytes" if self.whole else f"{self.received:,}{of_count} bursts"
        return f"{self.name} ({'whole' if self.whole else 'incomplete'}, {state})"

    def __repr__(self) -> str:
        return f"<transfer {self}>"


def _runs(numbers: list[int]) -> str:
    """As in "1, 4-6, 9"."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    rest = sum(map(len, runs[_NAMED_RUNS:]))
    return ", ".join(words[:_NAMED_RUNS]) + f" and {rest:,} more" * bool(rest)

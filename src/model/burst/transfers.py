"""Putting files together from bursts that come in any order, any number of times.

An identifier has 16 bits, so several files may share one. The last burst of each carries the CRC
of the whole file, and that tells which of the other bursts belong to it.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from itertools import chain, islice, product
from typing import IO

from ...errors import InputError, shown, whole_number
from .header import IDENTIFIERS, Header
from .report import Burst, Diagnosis
from .transfer import ABSENT, Spool, Transfer

_MOST_TRIES = 256  # choices of bursts for one file, each of which passes its CRC once in 2**32


@dataclass
class _Ending:
    """A last burst, and once they are known the places of all its file's bursts."""

    header: Header
    place: int
    crc: int | None
    places: Sequence[int] | None = None


class _Identifier:
    """All that was heard under one identifier."""

    def __init__(self, first: Burst, spool: Spool) -> None:
        self._first, self._spool = replace(first, data=None, subcarriers=None), spool
        self._latest = array("q")  # by number, of the bursts that are not a last one
        self._rivals: dict[int, dict[bytes, int]] = {}  # by number and digest, where they differ
        self._endings: dict[tuple[int, int | None, bytes], _Ending] = {}
        self._lost_ending: Header | None = None
        self._full_length: int | None = None
        self._run = 0  # bursts heard in order from number 0, or ABSENT

    def add(self, header: Header, data: bytes | None, crc: int | None) -> None:
        """A header without its data still tells the size of the gap."""
        number, in_order = header.number, header.number in (0, self._run)
        self._run = number + 1 if in_order and data is not None else ABSENT
        if data is None and self._endings:
            return
        self._latest.extend([ABSENT] * (number + (not header.last) - len(self._latest)))
        if not header.last:
            self._full_length = header.length
            if data is not None:
                self._latest[number] = self._place(number, data)
        elif data is None:
            self._lost_ending = header
        else:
            if (key := (number, crc, _digest(data))) not in self._endings:
                self._endings[key] = _Ending(header, self._spool.put(data), crc)
            if crc is not None or in_order:  # without a CRC, an unbroken run must do
                self._try(self._endings[key], self._latest)

    def files(self) -> Iterator[Transfer]:
        """One for each last burst, and one for bursts that belong to none of those."""
        endings = list(self._endings.values())
        alone = len(endings) == 1 and len(self._latest) == endings[0].header.number
        for ending in endings:
            if ending.places is None and (ending.crc is not None or (alone and not self._rivals)):
                for choice in islice(self._choices(ending.header.number), _MOST_TRIES):
                    self._try(ending, choice)
                    if ending.places is not None:
                        break
        spare = self._spare([ending.places for ending in endings if ending.places is not None])
        for ending in endings:
            count = ending.header.number
            places = ending.places or [*(spare[:count] + [ABSENT] * count)[:count], ending.place]
            yield self._file(ending.places is not None, places, ending.header)
        if not endings and (lost := self._lost_ending) and lost.number >= len(spare):
            yield self._file(False, [*self._latest, ABSENT], lost)
        elif not endings or (spare and all(ending.places for ending in endings)):
            yield self._file(False, spare if endings else self._latest, None)

    def _file(self, whole: bool, places: Sequence[int], ending: Header | None) -> Transfer:
        return Transfer(self._first, whole, places, self._spool, ending, self._full_length)

    def _place(self, number: int, data: bytes) -> int:
        """Where these bytes are in the spool, which holds each burst of a number once."""
        if (held := self._latest[number]) == ABSENT:
            return self._spool.put(data)
        if (other := self._spool.get(held)) == data:
            return held
        rivals = self._rivals.setdefault(number, {_digest(other): held})
        if (digest := _digest(data)) not in rivals:
            rivals[digest] = self._spool.put(data)
        return rivals[digest]

    def _try(self, ending: _Ending, choice: "array[int]") -> None:
        if ending.places is None:
            places = choice[: ending.header.number] + array("q", [ending.place])
            if ABSENT not in places and (
                ending.crc is None or ending.crc == self._spool.crc(places)
            ):
                ending.places = places

    def _choices(self, count: int) -> Iterator["array[int]"]:
        """The first burst heard of each number, the second, and so on; then every mixture."""
        rivals = {n: list(places.values()) for n, places in self._rivals.items() if n < count}
        depth = max(map(len, rivals.values()), default=0)
        layers = ([each[min(j, len(each) - 1)] for each in rivals.values()] for j in range(depth))
        for chosen in chain(layers, product(*rivals.values())):
            choice = self._latest[:count]
            for number, place in zip(rivals, chosen, strict=True):
                choice[number] = place
            yield choice

    def _spare(self, files: list[Sequence[int]]) -> list[int]:
        """By number, the latest burst that is in none of the whole files, up to the last such."""
        spare = []
        for number, latest in enumerate(self._latest):
            used = {places[number] for places in files if number < len(places)}
            heard = latest, *self._rivals.get(number, {}).values()
            spare.append(next((place for place in heard if place not in used), ABSENT))
        while spare and spare[-1] == ABSENT:
            spare.pop()
        return spare


class Transfers:
    """Collects the bursts of a capture. Their bytes wait in `file`."""

    def __init__(self, file: IO[bytes]) -> None:
        self._spool = Spool(file)
        self._heard: dict[tuple[int, int | None], _Identifier] = {}
        self.problems: Counter[str | None] = Counter()
        self.advice: str | None = None
        self._causes: Counter[str] = Counter()
        self._diagnoses: dict[str, Diagnosis] = {}  # the first of each cause

    def add(self, burst: Burst) -> None:
        self.problems[burst.problem] += 1
        self.advice = self.advice or burst.advice
        if (diagnosis := burst.diagnosis) is not None:
            self._causes[diagnosis.cause] += 1
            self._diagnoses.setdefault(diagnosis.cause, diagnosis)
        if (header := burst.header) is None or burst.problem == "scheme":
            return
        # Version 1 has no CRC of the whole file, so its scheme is part of what names a transfer.
        key = header.transfer, header.scheme if header.version == 1 else None
        if key not in self._heard:
            self._heard[key] = _Identifier(burst, self._spool)
        self._heard[key].add(header, burst.data, burst.transfer_crc)

    def files(self) -> list[Transfer]:
        """Every transfer so far, in the order of their identifiers' first bursts."""
        copies: Counter[int] = Counter()
        files = []
        for heard in self._heard.values():
            for file in heard.files():
                copies[file.transfer] += 1
                files.append(replace(file, copy=copies[file.transfer]))
        return files

    def failure(self, chosen: Transfer | None, wanted: "Wanted | None", capture: str) -> str:
        """Why there is no whole file, and the way out."""
        if chosen is not None:
            way_out = self.remedy() or "capture more of it"
            return f"transfer {chosen.name} {chosen.shortfall()}; {way_out}"
        if wanted is not None and self._heard:
            return f"{capture} holds no burst of transfer {wanted}; leave `transfer` out"
        if self.advice:
            return self.advice
        if count := self.problems.total():
            return (
                f"found {count:,} preamble{'s' * (count > 1)} in {capture}, but no header that "
                f"can be read; {self.remedy() or 'strengthen the signal'}; "
                "if they have none, give `raw`"
            )
        return (
            f"found no burst in {capture}; check its format and the level; give `offset` if the "
            "signal is off centre, and `oversample` and `fft` if they are unusual; sound that "
            "crosses a room must be sent with transmit `room=True`"
        )

    def remedy(self) -> str | None:
        """The commonest cause among the lost bursts, and its cure."""
        if not self._causes:
            return None
        (cause, count), total = self._causes.most_common(1)[0], self._causes.total()
        _, finding, cure = self._diagnoses[cause]
        if count == 1:
            return f"a burst was lost, as {finding}; {cure}"
        which = f"{count:,} of {total:,}" if count < total else f"all {total:,}"
        return f"{which} lost bursts have one cause: in the first, {finding}; {cure}"


@dataclass(frozen=True)
class Wanted:
    """The transfer that a user asked for: an identifier, and perhaps which file that has it."""

    identifier: int
    copy: int | None = None

    @classmethod
    def of(cls, name: int | str | None) -> "Wanted | None":
        if not isinstance(name, str):
            return (
                None if name is None else cls(whole_number("`transfer`", name, 0, IDENTIFIERS - 1))
            )
        if not (match := re.fullmatch(r"\s*(\d{1,5})(?::(\d{1,9}))?\s*", name)):
            raise InputError(
                "`transfer` must be an identifier such as 4711, or 4711:2 for the second file "
                f"that has it, not {shown(name)}"
            )
        identifier = whole_number("`transfer`", int(match[1]), 0, IDENTIFIERS - 1)
        return cls(identifier, None if match[2] is None else int(match[2]))

    def __str__(self) -> str:
        return str(self.identifier) + f":{self.copy}" * (self.copy is not None)


def choose(files: list[Transfer], wanted: Wanted | None = None) -> Transfer | None:
    """Of those that are `wanted`, the first that is whole, or else the one with the most bytes."""
    if wanted is not None:
        files = [
            f for f in files if f.transfer == wanted.identifier and wanted.copy in (None, f.copy)
        ]
    whole = (file for file in files if file.whole)
    return next(whole, None) or max(files, key=lambda file: file.bytes, default=None)


def _digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=16).digest()

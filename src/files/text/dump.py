"""Dumps with offsets, as xxd, hexdump, od, Wireshark and tcpdump print them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ...errors import InputError

_OFFSET = re.compile(r"\s*(?:0x)?([0-9a-f]{4,16})(:(?=\s)|(?=\s)|$)", re.IGNORECASE)
_GROUP = {
    "hex": re.compile(r"\s+(?:0x)?([0-9a-fA-F]+)(?!\S)"),
    "bits": re.compile(r"\s+([01]+)(?!\S)"),
}
_FENCED = re.compile(r"\s+(?:\|.*\||>.*<)\s*$")
_SKIPPED = re.compile(r"\s*(#|//|$)")
_NOT_ALPHANUMERIC = bytes(code for code in range(256) if not bytes([code]).isalnum())
_PIECE = 1 << 16
_MOST_REPEATED = 1 << 30
_WAY_OUT = "dump it with xxd -p or od -An -v -tx1, or map the file itself"


class _Row(NamedTuple):
    line: int
    offset: str
    groups: list[bytes]
    swapped: bool | None  # whether the text beside the groups shows them little-endian
    after_repeats: bool  # whether a * stands above it


@dataclass(frozen=True)
class Dump:
    """How a dump is written. `recognise` makes one."""

    name: str
    kind: str
    radices: list[int]  # of the offsets: all that the first lines allow
    swapped: bool

    def pieces(self, lines: Iterable[str]) -> Iterator[bytes]:
        """The bytes. Each offset must follow from the line before, so none can be missing."""
        held, before = bytearray(), None
        for row in _rows(lines, self.name, self.kind):
            if row.swapped not in (None, self.swapped):
                raise InputError(
                    f"{self.name}, line {row.line}: the byte order changes; {_WAY_OUT}"
                )
            if before is not None:
                data, size = self._data(before), self._size(before, row)
                for _ in range(size // len(data)):
                    held += data
                    if len(held) >= _PIECE:
                        yield bytes(held)
                        held.clear()
                held += data[: size % len(data)]
            before = row
        yield bytes(held) + (self._data(before) if before else b"")

    def _data(self, row: _Row) -> bytes:
        return b"".join(group[:: -1 if self.swapped else 1] for group in row.groups)

    def _size(self, row: _Row, below: _Row) -> int:
        sizes = {_step(row, below, radix) for radix in self.radices} - {None}
        if len(sizes) == 1 and (size := sizes.pop()):
            if size > _MOST_REPEATED:
                raise InputError(
                    f"{self.name}, line {below.line}: a * may stand for {_MOST_REPEATED:,} bytes "
                    "at most; check the offset, or map the file itself"
                )
            return size
        cause = (
            "the offsets could be octal or hex, so the lines that * stands for cannot be counted"
            if sizes
            else f"the offset does not follow from the line above; lines are missing, or this is "
            f"not {self.kind}"
        )
        raise InputError(f"{self.name}, line {below.line}: {cause}; {_WAY_OUT}")


def recognise(top: list[str], name: str, kind: str) -> Dump | None:
    """The kind of dump that starts with these lines, or None if they have no offsets."""
    lines = [line for line in top if not _SKIPPED.match(line)]
    if not lines or not (first := _OFFSET.match(lines[0])) or len(lines[0].split()) < 2:
        return None
    offset, colon, word = first[1], bool(first[2]), lines[0].split()[1]
    fenced = bool(_FENCED.search(lines[0]))
    # No plain text of whole bytes starts as od and hexdump do.
    certain = colon or fenced or (kind == "hex" and offset == "0000000" and len(word) != 7)
    try:
        rows = list(_rows(top, name, kind))
    except InputError:
        if certain:
            raise
        return None
    radices = [16] if colon or len(offset) >= 8 else [16, 8, 10]
    steps = {r: sum(bool(_step(*pair, r)) for pair in pairwise(rows)) for r in radices}
    texts = {row.swapped for row in rows} - {None}
    size = sum(map(len, rows[0].groups))
    counting = any(steps.values()) and (
        len(word) != len(offset) or max(steps.values()) == len(rows) - 1
    )
    with_text = len(lines[0].split()) > 1 + len(rows[0].groups)
    if not (certain or with_text or (counting and (len(word) != len(offset) or size >= 8))):
        return None
    width = len(rows[0].groups[0])
    if texts or width == 1:
        swapped = True in texts
    elif not colon and len(offset) in (6, 7):
        swapped = True  # od and hexdump print words as a little-endian machine holds them
    elif (colon and width == 2) or len(rows[0].groups) == 1:
        swapped = False
    else:
        raise InputError(f"{name}: its words could have either byte order; {_WAY_OUT}")
    return Dump(name, kind, [r for r in radices if steps[r] == max(steps.values())], swapped)


def _step(row: _Row, below: _Row, radix: int) -> int | None:
    """The bytes from one offset to the next, if the row can account for them."""
    size = sum(map(len, row.groups))
    with suppress(ValueError):
        step = int(below.offset, radix) - int(row.offset, radix)
        if size and below.after_repeats:
            return step if step > 0 and step % size == 0 else None
        # The closing offset tells how much of the last word is padding.
        if size and (step == size or (not below.groups and 0 < size - step < len(row.groups[-1]))):
            return step
    return None


def _rows(lines: Iterable[str], name: str, kind: str) -> Iterator[_Row]:
    repeats = False
    for number, line in enumerate(lines, 1):
        if line.strip() == "*":
            repeats = True
        elif not _SKIPPED.match(line):
            start = _OFFSET.match(line)
            found = _groups(line[start.end() :].rstrip(), kind) if start else None
            if start is None or found is None:
                raise InputError(
                    f"{name}, line {number}: {line.strip()[:40]!r} is not an offset and bytes in "
                    f"{'binary' if kind == 'bits' else 'hex'}; {_WAY_OUT}"
                )
            yield _Row(number, start[1], *found, repeats)
            repeats = False


def _groups(text: str, kind: str) -> tuple[list[bytes], bool | None] | None:
    """The groups of digits after an offset, apart from the text that may stand beside them."""
    if not text:
        return [], None
    per_byte, radix = (8, 2) if kind == "bits" else (2, 16)
    groups, ends = [], [0]
    while (word := _GROUP[kind].match(text, ends[-1])) and len(word[1]) % per_byte == 0:
        groups.append(int(word[1], radix).to_bytes(len(word[1]) // per_byte))
        ends.append(word.end())
    # The text may look like digits itself, so it is told by what it spells.
    for count in range(len(groups), 0, -1):
        if (beside := text[ends[count] :]).startswith(("  ", "\t", " |", " >")):
            spelled = beside.encode().translate(None, _NOT_ALPHANUMERIC)
            forward, backward = (
                b"".join(g[::step] for g in groups[:count]).translate(None, _NOT_ALPHANUMERIC)
                == spelled
                for step in (1, -1)
            )
            if (forward or backward) and (count == 1 or _regular(groups[:count])):
                return groups[:count], None if forward and backward else backward
    rest = text[ends[-1] :]
    decimal = len(groups) > 1 and re.fullmatch(r"(  \d\d)+", text)  # od -tu1
    if (
        _regular(groups)
        and not decimal
        and (not rest or _FENCED.match(rest) or re.match(r"  +[^\d\s]", rest))
    ):
        return groups, None
    return None


def _regular(groups: list[bytes]) -> bool:
    """Octal and decimal words give themselves away by their length."""
    size = len(groups[0]) if groups else 0
    alike = all(len(group) == size for group in groups[:-1])
    return size in (1, 2, 4, 8, 16) and alike and len(groups[-1]) <= size

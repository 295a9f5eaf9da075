"""The rows' values over time, kept on disk so that a run may be of any length."""

import re
from collections.abc import Callable, Iterator
from typing import IO, Any

from .panel import Group, Row

Shown = int | str | None
CLOCK_NS = 10
_MOST_DECIMAL_BITS = 64  # GTKWave shows only so many as a decimal number


def time_of(clock: int) -> int:
    """The rising edge, in nanoseconds, that begins a clock. Reset comes before clock 0."""
    return (clock + 1) * CLOCK_NS


class Log:
    """`clocks` are those added so far. A row's width grows to hold all that it has shown."""

    def __init__(self, groups: list[Group], first: int, file: IO[str]) -> None:
        self.groups, self.clocks = groups, range(first, first)
        self.rows = [row for group in groups for row in group.rows]
        self.used: set[Row] = set()  # the rows that have shown more than zeros
        self._file, self._last = file, [object()] * len(self.rows)

    def add(self, values: list[Shown]) -> None:
        clock = self.clocks.stop
        for number, (row, value) in enumerate(zip(self.rows, values, strict=True)):
            if value == self._last[number]:
                continue
            self._last[number] = value
            if value:
                self.used.add(row)
            if isinstance(value, int):
                signed = row.style in ("signed", "analog")
                row.width = max(row.width, (~value if value < 0 else value).bit_length() + signed)
            # Hexadecimal, since Python refuses to print very long decimal numbers.
            text = "" if value is None else value if row.style == "word" else f"{value:x}"
            self._file.write(f"{clock} {number} {text}\n")
        self.clocks = range(self.clocks.start, clock + 1)

    def changes(self) -> Iterator[tuple[int, Row, Shown]]:
        """In order of time."""
        self._file.seek(0)
        for line in self._file:
            clock, number, text = line[:-1].split(" ", 2)
            row = self.rows[int(number)]
            value = None if not text else text if row.style == "word" else int(text, 16)
            yield int(clock), row, value

    def first(self, row: Row, test: Callable[[Any], Any] = lambda _: True, since: int = 0) -> int:
        """The first clock from `since` on which `row` changes to a value that passes `test`.

        If there is none, it is the clock after the last.
        """
        found = (at for at, value in self.shown(row) if at >= since and test(value))
        return next(found, self.clocks.stop)

    def shown(self, row: Row) -> Iterator[tuple[int, int | str]]:
        """Each value that `row` changes to, with its clock. Blanks are left out."""
        for clock, changed, value in self.changes():
            if changed is row and value is not None:
                yield clock, value


def is_text(row: Row) -> bool:
    return row.style == "word" or (row.style == "dec" and row.width > _MOST_DECIMAL_BITS)


def identifier(name: str) -> str:
    """A group's or a row's name in the dump."""
    return re.sub(r"[^\w(),-]+", "_", name.replace(", ", " "), flags=re.ASCII)

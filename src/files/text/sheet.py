"""Reading samples from CSV, as this program, a spreadsheet or a script saves it."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Complexes
from . import cells
from .sheet_layout import Layout, find_layout

_CELLS = 1 << 16  # in a piece
_TOP_LINES = 200
_LONGEST_LINE = 1 << 24
_LAST_LINES = 256


def sheet_samples(
    text: io.TextIOWrapper, name: str, columns: int | None, width: int | None, real: bool
) -> Iterator[Complexes]:
    """The samples in pieces. Where the rows are numbered, none may be missing or out of order.

    With a `width`, a sheet of whole numbers holds fixed-point samples.
    """
    lines, top = _lines(text, name), []
    for line in lines:
        top.append(line)
        if len(top) == _TOP_LINES or sum(map(len, top)) > _LONGEST_LINE:
            break
    layout = find_layout(top, name, columns, real)
    roles = [role for role in layout.roles if role]
    body = _checking_the_end(chain(top[layout.skipped :], lines), layout, name)
    rows, sequence, scale = _rows(body, layout, name), _Sequence(name, columns), None
    while batch := list(islice(rows, max(1, _CELLS // len(roles)))):
        table = np.array(batch)
        if "z" in roles:
            samples = table[:, 1:].astype(np.complex128).ravel()
        else:
            by_role = dict(zip(["line", *roles], table.T, strict=True))
            sequence.check(by_role)
            samples = np.column_stack((by_role["i"], by_role["q"])).view(np.complex128).ravel()
        if scale is None:
            parts = samples.view(np.float64)
            whole = np.array_equal(parts, np.rint(parts)) and np.abs(parts).max() >= 2
            scale = 2.0 ** (2 - width) if width is not None and whole else 1.0
        yield (samples.view(np.float64) * scale).view(np.complex128)


class _Sequence:
    """Checks that each row's symbol and place follow from those of the row before."""

    def __init__(self, name: str, columns: int | None) -> None:
        self._name, self._columns, self._done = name, columns, 0
        self._origin: dict[str, float] = {}

    def check(self, table: dict[str, NDArray[Any]]) -> None:
        self._origin = self._origin or {role: column[0] for role, column in table.items()}
        counts = {r: table[r] - self._origin[r] for r in ("symbol", "place") if r in table}
        position = self._done + np.arange(len(table["line"]))
        self._done += len(position)
        if self._columns is None:  # a flat stream: the first symbol shows the length of all
            ends = counts["symbol"] != 0 if "symbol" in counts else counts.get("place", 1) == 0
            self._columns = next((int(end) for end in position[ends & (position > 0)]), None)
        columns = self._columns or self._done
        expected = dict(zip(("symbol", "place"), np.divmod(position, columns), strict=True))
        wrong = np.zeros(len(position), np.bool_)
        for role, count in counts.items():
            with np.errstate(invalid="ignore"):
                # A lone count of samples, with no symbol beside it, may run on through the file.
                wrong |= (count if "symbol" in counts else count % columns) != expected[role]
        if wrong.any():
            raise InputError(
                f"{self._name}, line {table['line'][wrong.argmax()]:.0f}: this row is out of "
                f"sequence for symbols of {columns} samples; "
                "restore missing or sorted rows, or check -n"
            )


def _lines(text: io.TextIOWrapper, name: str) -> Iterator[str]:
    while line := text.readline(_LONGEST_LINE):
        if "\0" in line:
            raise InputError(f"{name} is not CSV, since it is not text; check its format")
        if len(line) == _LONGEST_LINE:
            raise InputError(
                f"{name} has a line of over {_LONGEST_LINE:,} characters; put a sample on each line"
            )
        yield line


def _checking_the_end(lines: Iterator[str], layout: Layout, name: str) -> Iterator[str]:
    """Pass the lines on. A last one with no line end must not look cut short."""
    last: deque[str] = deque(maxlen=max(2, _LAST_LINES // len(layout.roles)))
    for line in map(cells.tighten, lines) if layout.complex_cells else lines:
        last.append(line)
        yield line
    rows = [cells.split(line, layout.delimiter) for line in last]
    if not rows or not re.search(r"[\d.]\Z", last[-1]) or not cells.has_data(rows[-1]):
        return
    values = [
        cell.strip().lstrip("+-")
        for row in filter(cells.has_data, rows)
        for cell, role in zip(row, layout.roles, strict=False)
        if role in ("i", "q", "z")
    ]
    if layout.roles[-1] in ("i", "q", "z") and _looks_cut(values, "z" not in layout.roles):
        raise InputError(
            f"{name} is truncated: it ends inside a number, at {rows[-1][-1].strip()[:30]!r}; "
            "copy it again, or end the line if that number is whole"
        )


def _looks_cut(values: list[str], paired: bool) -> bool:
    """Whether the last value is written unlike all before it, as the start of one would be."""
    *before, last = values
    filled = {value for value in before if cells.number(value)}
    if len(before) < 4 or not filled:
        return last.endswith(".")
    if paired and not cells.number(last) and cells.number(before[-1]):
        # A point on an axis, in a file of clean points that has no other.
        pairs = zip(before[::2], before[1::2], strict=False)
        alone = any(bool(cells.number(i)) != bool(cells.number(q)) for i, q in pairs)
        if len(filled) <= 8 and not alone:
            return True
    if last in before:
        return False
    ending = re.compile(r"(e[-+]\d\d+|[ij]\)?)$", re.IGNORECASE)
    return (
        last.endswith(".") > any(value.endswith(".") for value in before)
        or (len(filled) <= 8 and any(value.startswith(last) for value in filled))
        or (all(map(ending.search, before)) and not ending.search(last))
        or (bool(cells.number(last)) and len(last) <= 4 <= min(map(len, filled)) - 3)
    )


def _rows(lines: Iterator[str], layout: Layout, name: str) -> Iterator[list[complex]]:
    """Each row's line number, then its cells that have a role."""
    wanted = [column for column, role in enumerate(layout.roles) if role]
    width = len(layout.roles)
    if layout.delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
    try:
        for row in reader:
            line = layout.skipped + reader.line_num
            try:
                if len(row) == width and not layout.complex_cells:
                    yield [line, *(float(row[column]) for column in wanted)]
                    continue
            except ValueError:
                pass
            if cells.has_data(row):
                yield [line, *_odd_row(row, wanted, layout, f"{name}, line {line}")]
    except csv.Error:
        raise InputError(f"{name} has a quotation mark that never closes; remove it") from None


def _odd_row(row: list[str], wanted: list[int], layout: Layout, where: str) -> Iterator[complex]:
    width, read = len(layout.roles), cells.number if "z" in layout.roles else cells.real
    if len(row) <= wanted[-1] or cells.has_data(row[width:]):
        raise InputError(
            f"{where}: expected {width} cells, not {len(row)}; "
            "the file is truncated, or this row is not a sample"
        )
    for column in wanted:
        if (value := read(row[column])) is None:
            raise InputError(
                f"{where}: {row[column][:30]!r} is not a number; "
                "mend that cell, unless the file is truncated"
            )
        yield value

"""Reading samples from CSV, as this program, a spreadsheet or a script saves it."""

import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Complexes
from .table import Table, find_table, has_data, may_be_iq, number, unnamed

_CELLS = 1 << 16  # in a piece
_TOP_LINES = 200
_LONGEST_LINE = 1 << 24
_COUNTER = re.compile(r"(|n|t|x|time|times?tamp|seconds?|index|idx|sample)( ?[(\[].*)?", re.I)


def sheet_samples(
    text: io.TextIOWrapper, name: str, columns: int | None, width: int | None, real: bool
) -> Iterator[Complexes]:
    """The samples in pieces. Where the rows are numbered, none may be missing or out of order.

    With a `width`, a sheet of whole numbers holds fixed-point samples.
    """
    lines, top = _lines(text, name), []
    for line in islice(lines, _TOP_LINES):
        top.append(line)
        if sum(map(len, top)) > _LONGEST_LINE:
            break
    table = find_table(top, name)
    roles = table.roles or _roles(table, name, columns, real)
    used = [role for role in roles if role]
    rows = _rows(chain(top[table.start :], lines), table, roles, name)
    sequence, scale = _Sequence(name, columns), None
    while batch := list(islice(rows, max(1, _CELLS // len(used)))):
        cells = np.array(batch)
        if "z" in used:
            samples = cells[:, 1:].astype(np.complex128).ravel()
        else:
            by_role = dict(zip(["line", *used], cells.real.T, strict=True))
            sequence.check(by_role)
            samples = np.column_stack((by_role["i"], by_role["q"])).view(np.complex128).ravel()
        if scale is None:
            parts = samples.view(np.float64)
            whole = np.array_equal(parts, np.rint(parts)) and np.abs(parts).max() >= 2
            scale = 2.0 ** (2 - width) if width is not None and whole else 1.0
        yield (samples.view(np.float64) * scale).view(np.complex128)


def _roles(table: Table, name: str, columns: int | None, real: bool) -> list[str | None]:
    """Those of columns that no header names. A column of z holds whole samples."""
    rows, titles = table.rows, [title.strip() for title in table.titles]
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell.strip()})
    titled, first = len(titles) == len(rows[0]), [number(row[used[0]]) or 0j for row in rows]
    rising = len(rows) > 3 and all(a.real < b.real and not a.imag for a, b in pairwise(first))
    counted = len(used) > 1 and (rising or (titled and bool(_COUNTER.fullmatch(titles[used[0]]))))
    numbered = rows[0] == [*map(str, range(len(rows[0])))] and len(rows) > 1 < len(used)
    if numbered and all(re.search(r"[.j]", cell) for row in rows[1:] for cell in row):
        raise unnamed(name, f"line {table.start + 1} could be pandas' header, or samples")
    named: list[str | None]
    if not table.complex_cells and len(used) == 4 and not titled:
        named = ["symbol", "place", "i", "q"]
    elif not table.complex_cells and 2 in (len(used), len(used) - counted):
        if not may_be_iq(table, used[-2:]):
            raise unnamed(name, f"it has {', '.join(titles)[:60]}")
        named = [*[None] * (len(used) - 2), "i", "q"]
    elif table.complex_cells or real:
        size = len(used) - (counted and (titled or len(used) != columns))
        named = [*[None] * (len(used) - size), *["z"] * size]
        if len(rows) > 1 and columns is not None and size not in (1, columns):
            raise InputError(
                f"{name} has rows of {size} samples, but a symbol has {columns}; "
                "if each column is a symbol, save the transpose; if not, check `n`, `fft` and `cp`"
            )
    else:
        raise unnamed(name, f"a row holds {len(used)} real number{'s' * (len(used) > 1)}")
    return list(map(dict(zip(used, named, strict=True)).get, range(len(rows[0]))))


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
                "restore missing or sorted rows, or check `n`"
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


def _rows(
    lines: Iterator[str], table: Table, roles: list[str | None], name: str
) -> Iterator[list[complex]]:
    """Each row's line number, then its cells that have a role."""
    wanted = [column for column, role in enumerate(roles) if role]
    last: deque[list[str]] = deque(maxlen=max(2, 256 // len(roles)))
    line = ""
    for place, line in enumerate(lines, table.start + 1):
        row = line.split(table.delimiter)
        try:  # clean rows need no more
            values: list[Any] = [float(row[column]) for column in wanted]
            if len(row) != len(roles) or table.complex_cells or '"' in line:
                raise ValueError
        except (ValueError, IndexError):
            row = table.cells(line)
            if not has_data(row):
                continue
            notes = [cell for cell in row[len(roles) :] if number(cell) is None]
            if len(row) <= wanted[-1] or len(row) - len(notes) > len(roles):
                raise InputError(
                    f"{name}, line {place}: expected {len(roles)} cells, not {len(row)}; "
                    "the file is truncated, or this row is not a sample"
                ) from None
            values = [number(row[column]) for column in wanted]
            for column, value in zip(wanted, values, strict=True):
                if value is None or (value.imag and roles[column] != "z"):
                    raise InputError(
                        f"{name}, line {place}: {row[column][:30]!r} is not a number; "
                        "mend that cell, unless the file is truncated"
                    ) from None
        last.append(row)
        yield [place, *values]
    if last and roles[-1] in ("i", "q", "z") and re.search(r"[\d.]\Z", line):
        columns = [column for column in wanted if roles[column] in ("i", "q", "z")]
        if _looks_cut([row[c].strip().lstrip("+-") for row in last for c in columns], "i" in roles):
            raise InputError(
                f"{name} is truncated: it ends inside a number, at {line[-30:]!r}; "
                "copy it again, or end the line if that number is whole"
            )


def _looks_cut(values: list[str], paired: bool) -> bool:
    """Whether the last value is written unlike all before it, as the start of one would be."""
    *before, last = values
    filled = {value for value in before if number(value)}
    if len(before) < 4 or not filled:
        return last.endswith(".")
    clean = len(filled) <= 8  # a constellation's levels, with no noise
    on_axis = [
        bool(number(i)) != bool(number(q)) for i, q in zip(values[::2], values[1::2], strict=False)
    ]
    if paired and clean and not number(last) and on_axis[-1] and not any(on_axis[:-1]):
        return True
    ending = re.compile(r"(e[-+]\d\d+|[ij]\)?)$", re.IGNORECASE)
    return last not in before and (
        last.endswith(".") > any(value.endswith(".") for value in before)
        or (clean and any(value.startswith(last) for value in filled))
        or (all(map(ending.search, before)) and not ending.search(last))
        or (bool(number(last)) and len(last) <= 4 <= min(map(len, filled)) - 3)
    )

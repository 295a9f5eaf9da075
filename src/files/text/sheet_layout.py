"""Which columns of a CSV file hold the samples, judged from its first lines."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from ...errors import InputError
from . import cells

_DELIMITERS = ";\t|, "  # the comma comes late, since it may be a decimal mark
_ADVICE = "start it with symbol,subcarrier,i,q or i,q and put one sample on each line"
_POLAR = re.compile(r"(?<![a-z])(?<!in.)(phase|angle|arg|theta|phi|mag(nitude)?)(?![a-z])", re.I)
# What oscilloscopes, MATLAB, R, pandas and spreadsheets call columns that nobody named.
_UNNAMED = re.compile(r"[xyab]|(ch|chan|channel|var|v|col|column|[a-z]+_)?\W*\d( ?[(\[].*)?", re.I)
_DAMAGED = re.compile(r"\W*(nan|inf|n/?a|#\w+\S*|\w?|.*\W\d+)\W*", re.I)
_NOTE = re.compile(r"\s*(?!nan|inf)[^\W\d]{2}", re.I)
_UNIT = re.compile(r"\s*[(\[]?(?!nan|inf|n/?a)([^\W\d]|[ /.%-]){0,12}[)\]]?\s*", re.I)
_COUNTER = re.compile(r"(|n|t|x|time|times?tamp|seconds?|index|idx|sample)( ?[(\[].*)?", re.I)


@dataclass(frozen=True)
class Layout:
    """A column's role is i, q, symbol, place, or z for a whole sample."""

    delimiter: str
    roles: list[str | None]
    skipped: int  # lines above the first sample
    complex_cells: bool = False


def find_layout(lines: list[str], name: str, columns: int | None, real: bool) -> Layout:
    """With `real`, samples may lack their imaginary parts."""
    for role_of in cells.exact_role, cells.role_of:
        if layout := _by_titles(lines, name, role_of):
            return layout
    complex_cells = any(cells.looks_complex(line) for line in lines[-50:] if _starts_as_data(line))
    lines = [cells.tighten(line) for line in lines] if complex_cells else lines
    start, delimiter, rows = _first_rows(lines, name, complex_cells)
    titles = _titles_above(lines[:start], delimiter, name)
    if len(rows) > 1 and _is_pandas_header(rows[0], rows[1]):
        start, titles, rows = start + 1, rows[0], rows[1:]
    filled = {column for row in rows for column, cell in enumerate(row) if cell.strip()}
    used = sorted(column for column in filled if not _is_notes(rows, column))
    counters = _counters(rows, used, titles)
    plain = len(titles) != len(rows[0])  # no title stands over each column
    named: list[str | None]
    if not complex_cells and len(used) == 4 and plain:
        named = ["symbol", "place", "i", "q"]
    elif not complex_cells and 2 in (len(used), len(used) - counters):
        if not plain and not all(_UNNAMED.fullmatch(titles[c].strip()) for c in used[-2:]):
            raise _no_header(name, f"it has {', '.join(titles)[:60]}")
        named = [*[None] * (len(used) - 2), "i", "q"]
    elif complex_cells or real:
        counters = 0 if len(used) == columns and plain else counters
        named = [*[None] * counters, *["z"] * (len(used) - counters)]
        if len(rows) > 1 and columns is not None and named.count("z") not in (1, columns):
            raise InputError(
                f"{name} has rows of {named.count('z')} samples, but a symbol has {columns}; "
                "if each column is a symbol, save the transpose; if not, check -n, --fft and --cp"
            )
    else:
        raise _no_header(name, f"a row holds {len(used)} real number{'s' * (len(used) > 1)}")
    roles = dict(zip(used, named, strict=True))
    return Layout(delimiter, [roles.get(c) for c in range(len(rows[0]))], start, complex_cells)


def _by_titles(lines: list[str], name: str, role_of: Callable[[str], str | None]) -> Layout | None:
    for number, line in enumerate(lines):
        if _starts_as_data(line):
            continue
        for delimiter in _DELIMITERS:
            titles = cells.split(line.lstrip("#%"), delimiter)
            roles = [role_of(title) for title in titles]
            if "i" not in roles or "q" not in roles:
                continue
            below = [cells.split(other, delimiter) for other in lines[number + 1 :]]
            units = bool(below and below[0]) and all(map(_UNIT.fullmatch, below[0]))
            row = next(filter(cells.has_data, below[units:]), [])
            # Prose may hold the same words, so a doubtful header must have numbers under it.
            certain = role_of is cells.exact_role and (delimiter != " " or all(roles))
            if not certain and not _stands_over(roles, row, delimiter):
                continue
            if titles[0].strip() == "i" and roles.count("i") == 2 and "q" not in titles:
                roles[0] = None  # i,re,im
            if twice := [role for role in roles if role and roles.count(role) > 1]:
                raise InputError(
                    f"{name}, line {number + 1}: two columns hold {twice[0]}; keep one of them"
                )
            return Layout(delimiter, roles, number + 1 + units)
    return None


def _stands_over(roles: list[str | None], row: list[str], delimiter: str) -> bool:
    fits = len(row) == len(roles) or (delimiter != " " and len(row) < len(roles))
    return fits and _any_number(row)


def _starts_as_data(line: str) -> bool:
    return bool(re.match(r"""[\s"'(\[,;|]*[-+\N{MINUS SIGN}]?[.,]?\d""", line))


def _first_rows(
    lines: list[str], name: str, complex_cells: bool
) -> tuple[int, str, list[list[str]]]:
    """The first line of numbers, the delimiter that suits most lines, and the lines it suits."""
    read = cells.number if complex_cells else cells.real
    start = next((number for number, line in enumerate(lines) if _starts_as_data(line)), len(lines))
    choices = []
    for delimiter in _DELIMITERS:
        rows = [cells.split(line, delimiter) for line in lines[start : start + 32]]
        notes = len(rows) > 1 and _is_notes(list(filter(cells.has_data, rows)), -1)
        sound = [
            row
            for row in rows
            if cells.has_data(row)
            and len(row) == len(rows[0]) > notes
            and all(read(cell) is not None for cell in row[: len(row) - notes][:64] if cell.strip())
        ]
        if sound and sound[0] is rows[0]:
            # Under any delimiter a line is one cell, so a delimiter that splits it is the likelier.
            choices.append((len(sound) * (2 if len(rows[0]) > 1 else 1), delimiter, sound))
    if not choices:
        damaged = start < len(lines)
        raise _no_header(name, f"line {start + 1} is not all numbers" if damaged else "nor numbers")
    return start, *max(choices, key=lambda choice: choice[0])[1:]


def _is_notes(rows: list[list[str]], column: int) -> bool:
    return len(rows) > 1 and all(_NOTE.match(row[column]) for row in rows)


def _titles_above(lines: list[str], delimiter: str, name: str) -> list[str]:
    """The cells of the last line above the numbers, if it could name the columns."""
    above = [(number, cells.split(line, delimiter)) for number, line in enumerate(lines, 1)]
    for number, row in above:
        # A damaged first sample must not pass for a title.
        if cells.has_data(row) and _DAMAGED.fullmatch(row[0]) and _any_number(row):
            raise _no_header(name, f"line {number} is not all numbers")
    last = next((row for _, row in reversed(above) if "".join(row).strip()), [])
    if len(last) > 1 and _POLAR.search(" ".join(last)):
        raise _no_header(name, f"it has {', '.join(last)[:60]}")
    return last if cells.has_data(last) and not _any_number(last) else []  # not XDelta,1e-6


def _any_number(row: list[str]) -> bool:
    return any(cells.real(cell) is not None for cell in row)


def _is_pandas_header(row: list[str], below: list[str]) -> bool:
    """Whether a row is 0,1,2 ..., perhaps beside an index, above numbers that are not whole."""
    labels = row[1:] if not row[0].strip() else row
    counts = [cell.strip() for cell in labels] == [str(column) for column in range(len(labels))]
    if labels is not row:
        return counts and bool(below[0].strip())
    return (
        counts
        and all(re.search(r"\.|j\)", cell) for cell in below)
        and (len(row) > 1 or "j)" in below[0])
    )


def _counters(rows: list[list[str]], used: list[int], titles: list[str]) -> int:
    """How many columns on the left hold an index or a time: none or one."""
    if len(used) < 2:
        return 0
    if len(titles) == len(rows[0]) and _COUNTER.fullmatch(titles[used[0]].strip()):
        return 1
    values = [value for row in rows if (value := cells.real(row[used[0]])) is not None]
    return int(len(values) == len(rows) > 3 and all(a < b for a, b in pairwise(values)))


def _no_header(name: str, fact: str) -> InputError:
    return InputError(f"{name} has no header that names the columns i and q ({fact}); {_ADVICE}")

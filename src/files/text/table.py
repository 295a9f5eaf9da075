"""Finding the table in a text file: its delimiter, its titles and its first row."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ..source import COMMENT

# What oscilloscopes, MATLAB, R, pandas and spreadsheets call columns that nobody named.
_UNNAMED = re.compile(r"[xyab]|(ch|chan|channel|var|v|col|column|[a-z]+_)?\W*\d( ?[(\[].*)?", re.I)
_POLAR = re.compile(r"(?<![a-z])(phase|angle|arg|theta|phi|mag(nitude)?|radius)(?![a-z])", re.I)
_DELIMITERS = ";\t|, "  # the comma comes late, since it may be a decimal mark
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_UNIT = r"\*?(?:im|i|j)\b"
_SPACED_SIGN = re.compile(rf"(?<=[\d.]) ?([-+]) *(?=-?{_DECIMAL} ?{_UNIT})", re.I)
_PAIR = re.compile(rf"\( *([-+]?{_DECIMAL}) *, *\+?(-?{_DECIMAL}) *\)", re.I)
_COMPLEX = re.compile(rf"[\d.] ?{_UNIT}|{_PAIR.pattern}", re.I)
_DATA = re.compile(r"""[\s"'(\[,;|]*[-+\N{MINUS SIGN}]?[.,]?\d""")
_DAMAGED = re.compile(r"\W*(nan|inf|n/?a|#\w+\S*|\w?|.*\W\d+)\W*", re.I)
_NOTE = re.compile(r"\s*(?!nan|inf)[^\W\d]{2}", re.I)
_UNITS = re.compile(r"\s*[(\[]?(?!nan|inf|n/?a)([^\W\d]|[ /.%-]){0,12}[)\]]?\s*", re.I)
_ROLES = {
    **dict.fromkeys(("i", "re", "real", "inphase"), "i"),
    **dict.fromkeys(("q", "im", "imag", "imaginary", "quadrature", "quad"), "q"),
    **dict.fromkeys(("subcarrier", "sample"), "place"),
    "symbol": "symbol",
}


class Table(NamedTuple):
    delimiter: str
    start: int  # the lines above the first row
    titles: list[str]  # the cells of the last of those that has any
    roles: list[str | None]  # each column's i, q, symbol or place, if the titles name I and Q
    rows: list[list[str]]  # otherwise, some of the first rows
    complex_cells: bool = False

    def cells(self, line: str) -> list[str]:
        return split(tighten(line) if self.complex_cells else line, self.delimiter)


def find_table(lines: list[str], name: str) -> Table:
    """From a file's first lines."""
    for strict in True, False:
        for start, line in enumerate(lines, 1):
            for delimiter in "" if _DATA.match(line) else _DELIMITERS:
                if table := _titled(lines, start, delimiter, strict, name):
                    return table
    data = [index for index, line in enumerate(lines) if _DATA.match(line)]
    complex_cells = any(_COMPLEX.search(lines[index]) for index in data[-50:])
    start, found = min(data, default=0), []
    body = [tighten(line) if complex_cells else line for line in lines[start : start + 32]]
    for delimiter in _DELIMITERS if data else "":
        rows = [row for line in body if has_data(row := split(line, delimiter))]
        size = len(rows[0]) - (len(rows) > 1 and all(_NOTE.match(row[-1]) for row in rows))
        sound = [row[:size] for row in rows if len(row) == len(rows[0]) and _numbers(row[:size])]
        if size and sound[:1] == [rows[0][:size]]:
            found.append((delimiter, sound))
    if not found:
        raise unnamed(name, f"line {start + 1} is not all numbers" if data else "nor numbers")
    # Under any delimiter a line is one cell, so a delimiter that splits it is the likelier.
    delimiter, rows = max(found, key=lambda each: len(each[1]) * min(2, len(each[1][0])))
    above = [split(line, delimiter) for line in lines[:start]]
    for line_number, row in enumerate(above, 1):  # a damaged row must not pass for a title
        if (
            has_data(row)
            and _DAMAGED.fullmatch(row[0])
            and any(_numbers([c]) for c in row[1:] if c)
        ):
            raise unnamed(name, f"line {line_number} is not all numbers")
    titles = next(filter(None, reversed(above)), [])
    if rows[1:] and rows[0] == ["", *map(str, range(len(rows[0]) - 1))] and rows[1][0].isdigit():
        start, titles, rows = start + 1, rows[0], rows[1:]  # pandas' header, over its index
    return Table(delimiter, start, titles, [], rows, complex_cells)


def _titled(lines: list[str], start: int, delimiter: str, strict: bool, name: str) -> Table | None:
    titles = split(lines[start - 1].lstrip("#%"), delimiter)
    roles = [role_of(title, strict) for title in titles]
    if "i" not in roles or "q" not in roles:
        return None
    below = [split(line, delimiter) for line in lines[start:]]
    units = any(below[:1]) and all(map(_UNITS.fullmatch, below[0]))
    row = next(filter(has_data, below[units:]), [])
    # Prose may hold the same words, so a doubtful header must have numbers under it.
    fits = len(row) == len(roles) or (delimiter != " " and len(row) < len(roles))
    certain = strict and (delimiter != " " or all(roles))
    if not (certain or (fits and any(_numbers([cell]) for cell in row if cell))):
        return None
    if titles[0].strip() == "i" and roles.count("i") == 2 and "q" not in titles:
        roles[0] = None  # i,re,im
    if twice := [role for role in roles if role and roles.count(role) > 1]:
        raise InputError(f"{name}, line {start}: two columns hold {twice[0]}; keep one of them")
    return Table(delimiter, start + units, titles, roles, [])


def may_be_iq(table: Table, columns: list[int]) -> bool:
    """Whether no title says that two columns hold something else."""
    if len(table.titles) != len(table.rows[0]):  # a comment, then, and no header
        return not _POLAR.search(" ".join(table.titles))
    return all(_UNNAMED.fullmatch(table.titles[column].strip()) for column in columns)


def role_of(title: str, strict: bool = False) -> str | None:
    """For a title that is a role's name, or unless `strict` holds one: `I Data`, `rx_imag`."""
    spelled = re.sub("in.?phase", "inphase", title, flags=re.I)
    words = [] if strict else re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", spelled)
    roles = {_ROLES.get(word.lower().removesuffix("data")) for word in words} & {"i", "q"}
    whole = re.sub(r"\(.*\)|[^a-z0-9]", "", title.lower())
    return _ROLES.get(whole) or (roles.pop() if len(roles) == 1 else None)


def split(line: str, delimiter: str) -> list[str]:
    """The cells up to the last that is filled."""
    line = line.strip() if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell far too long to be a number
        return [line]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def has_data(cells: list[str]) -> bool:
    text = "".join(cells).strip(" \t\n\xa0\x1a`")
    return bool(text) and not COMMENT.match(text)


def number(cell: str) -> complex | None:
    """Real, or complex as NumPy, MATLAB, Excel, R, Julia or Mathematica write it."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t\n'").replace("\N{MINUS SIGN}", "-")
    text = re.sub(rf"(?i){_UNIT}(?=\)?$)", "j", re.sub(r"(?<!\d) | (?!\d)", "", text))
    if text == "j" or ("(" in text and "j" not in text):  # an accountant's (1.5) is negative
        return None
    try:
        return complex(text.replace(",", ".").replace("+-", "-"))
    except ValueError:
        return None


def tighten(line: str) -> str:
    """Make one word of each `1 + 2i` and `(1,2)`, and drop a list's brackets."""
    line = _SPACED_SIGN.sub(r"\1", _PAIR.sub(r"\1+\2j", line.replace("\N{MINUS SIGN}", "-")))
    return line.replace("[", "").replace("]", "")


def label_order(labels: Sequence[str]) -> list[int] | None:
    """Each row's place, if the labels number the rows: from 0 or 1, in decimal or in binary."""
    digits = [
        "".join(re.findall(r"[0-9]", re.sub(r"[.,]0*(e.00)?$", "", label))) for label in labels
    ]
    for radix in () if re.search(r"-\d|[.,]0*[1-9]", " ".join(labels)) else (10, 2):
        if all(re.fullmatch(rf"[0-{radix - 1}]{{1,16}}", each) for each in digits):
            places = [int(each, radix) for each in digits]
            if (first := min(places)) < 2 and sorted(places) == [
                *range(first, first + len(places))
            ]:
                return [place - first for place in places]
    return None


def unnamed(name: str, fact: str) -> InputError:
    return InputError(
        f"{name} has no header that names the columns i and q ({fact}); start it with i,q and put "
        "one value on each line"
    )


def _numbers(cells: list[str]) -> bool:
    return all(number(cell) is not None for cell in cells[:64] if cell.strip())

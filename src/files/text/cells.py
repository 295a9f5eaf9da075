"""The cells of a CSV file: numbers as spreadsheets and scripts write them, and columns' titles."""

import csv
import re
import unicodedata

from ..source import COMMENT

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_UNIT = r"\*?(?:im|i|j)\b"
_COMPLEX = re.compile(rf"[\d.] ?{_UNIT}|\( *[-+]?{_DECIMAL} *, *[-+]?{_DECIMAL} *\)", re.IGNORECASE)
_SPACED_SIGN = re.compile(rf"(?<=[\d.]) ?([-+]) *(?=-?{_DECIMAL} ?{_UNIT})", re.IGNORECASE)
_PAIR = re.compile(rf"\( *([-+]?{_DECIMAL}) *, *\+?(-?{_DECIMAL}) *\)", re.IGNORECASE)
_LAST_UNIT = re.compile(rf"{_UNIT}(?=\)?$)", re.IGNORECASE)
_ROLES = {
    **dict.fromkeys(("i", "re", "real", "inphase"), "i"),
    **dict.fromkeys(("q", "im", "imag", "imaginary", "quadrature", "quad"), "q"),
    **dict.fromkeys(("subcarrier", "sample"), "place"),
    "symbol": "symbol",
}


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
    text = "".join(cells).strip(" \t\n\xa0\x1a")
    return bool(text) and not COMMENT.match(text)


def real(cell: str) -> float | None:
    try:
        return float(_plain(cell))
    except ValueError:
        return None


def number(cell: str) -> complex | None:
    """Real, or complex as NumPy, MATLAB, Excel, R, Julia or Mathematica write it."""
    text = _LAST_UNIT.sub("j", re.sub(r"(?<!\d) | (?!\d)", "", _plain(cell)))
    try:
        return complex(text.replace("+-", "-"))
    except ValueError:
        return None


def looks_complex(line: str) -> bool:
    return bool(_COMPLEX.search(line))


def tighten(line: str) -> str:
    """Make one word of each `1 + 2i` and `(1,2)`, and drop a list's brackets."""
    line = _SPACED_SIGN.sub(r"\1", _PAIR.sub(r"\1+\2j", line.replace("\N{MINUS SIGN}", "-")))
    return line.replace("[", "").replace("]", "")


def exact_role(title: str) -> str | None:
    """i, q, symbol or place, for a title that is one of their names and perhaps a unit."""
    return _ROLES.get(re.sub(r"\(.*\)|[^a-z0-9]", "", title.lower()))


def role_of(title: str) -> str | None:
    """`exact_role`, or i or q where one word of the title says so: `I Data`, `rx_imag`, `Q0`."""
    spelled = re.sub("in.?phase", "inphase", title, flags=re.IGNORECASE)
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", spelled)
    roles = {_ROLES.get(word.lower().removesuffix("data")) for word in words} & {"i", "q"}
    return exact_role(title) or (roles.pop() if len(roles) == 1 else None)


def _plain(cell: str) -> str:
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    return cell.strip(" \t\xa0'").replace("\N{MINUS SIGN}", "-").replace(",", ".")

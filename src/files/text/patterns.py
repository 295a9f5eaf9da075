"""A table of active sets. The same text may have several readings, and only one may be valid."""

import json
import re
from contextlib import suppress
from typing import NamedTuple

from ...errors import InputError
from ..source import COMMENT
from .table import label_order

ADVICE = "write patterns as 01,12,23,03, or as [0,11],[4,15] above 9, or name a file of them"
_WORD = re.compile(r"""[^,;|\s"'\[\](){}\x1a`]+""")
_NUMBER = re.compile(r"[0-9]{1,64}(-[0-9]{1,4})*")
_GROUP = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_PROSE = re.compile(r"\W*(?!(nan|n/?a|null|none|inf)\b)[^\W\d]{2}", re.I)
_FLOAT = re.compile(r"\b\d(\d?\.(0+\b|(?!\d))(?![eE])|(\.\d+)?[eE]\+?\d+)")  # as NumPy writes
_DECIMAL_COMMAS = re.compile(r'(?im)^(?=.*[;\t"])("?\d+,0+(e\+?\d+)?"?([;\t]|(?<="),|$))+$')
_COUNTER = re.compile(r"\W*(|x|n|no|nr|num(ber)?|row|id|idx|index|rank|bits|label)\W*", re.I)
_LABEL = re.compile(
    r"""\s*["']?(\d+["']? *(:|->|=>?)|[^\W\d][\w ]*["']? *[,;|\t:=]|[^\W\d]+\d+ )"""
)
_PANDAS = re.compile(r'("")?[,;\t]"?0"?([,;\t]"?\d+"?)*')  # numbered columns, an empty corner
_FIGURE = re.compile(r"\b(weight|count|prob(ability)?|distance|score|total|size)\b", re.I)

Sets = list[tuple[int, ...]]
Rows = list[list[str]]


class _Reading(NamedTuple):
    sets: Sets
    mask_size: int | None = None

    def suits(self, block: int | None, k: int | None) -> bool:
        sizes = {size for active in self.sets for size in (len(active), len(set(active)))}
        return (
            sizes == {k or max(1, *sizes)}
            and len(set(map(frozenset, self.sets))) == len(self.sets)
            and (
                not block or (self.mask_size in (None, block) and max(map(max, self.sets)) < block)
            )
        )


class Patterns(NamedTuple):
    """The readings of a table. If several suit, `doubt` says why; without it the first counts."""

    readings: list[_Reading]
    doubt: str = ""

    def settled(self, block: int | None, k: int | None) -> Sets:
        """The reading for a block of this size with `k` active, as far as those are known."""
        valid = [reading.sets for reading in self.readings if reading.suits(block, k)]
        masks = self.readings[0].mask_size and self.readings[0].suits(block, k)
        if self.doubt and not masks and any(sets != valid[0] for sets in valid):
            sizes = " or ".join(f"`k={size}`" for size in sorted({len(sets[0]) for sets in valid}))
            raise InputError(f"{self.doubt}; give {sizes}, or put each set in brackets")
        sets, mask_size = self.readings[0]
        used = {subcarrier for active in sets for subcarrier in active}
        if not valid and mask_size and len(set(map(len, sets))) > 1:
            raise InputError("the masks differ in their number of ones; give each the same k")
        if not valid and block and mask_size not in (None, block):
            raise InputError(
                f"the patterns are masks of {mask_size} subcarriers, but a block has {block}; "
                "check `n` and `subblocks`, and put one mask on each line"
            )
        if not valid and block in used and 0 not in used:
            raise InputError(
                "the patterns seem to count from 1, and not from 0; subtract 1 from each"
            )
        return valid[0] if valid else sets  # whose fault the scheme will name


def parse_patterns(text: str, name: str | None) -> Patterns:
    """The content of the file `name`, or else a typed table."""
    text = re.sub(r"(?i)\b(true|false)\b", lambda word: str(int(len(word[0]) == 4)), text)
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(text), dict):
            lines = (f"{key}: {json.dumps(value)}" for key, value in document.items())
            text = json.dumps(document["patterns"]) if "patterns" in document else "\n".join(lines)
    text = _DECIMAL_COMMAS.sub(
        lambda line: re.sub(r"(?<=\d),", ".", line[0]), COMMENT.sub("", text)
    )
    text = _FLOAT.sub(lambda number: f"{float(number[0]):g}", text)
    text = re.sub(r"(?m)^\s*[^\W\d]+ *= *(?:[\w.]*array)?(?=[\[({])", "", text)
    titles, lines_by_number, labels = _lines(text, name or "the table")
    body, where = "\n".join(lines_by_number.values()), f"{name}, line {min(lines_by_number)}"
    if not name or len(lines_by_number) == 1:
        rows = [row for line in re.split("[;\n]", body) if (row := _WORD.findall(line))]
    else:
        rows = list(map(_WORD.findall, lines_by_number.values()))
    words, groups = _WORD.findall(body), list(map(_WORD.findall, _GROUP.findall(body)))
    outside = _WORD.findall(_GROUP.sub("", body))
    if len(groups) > 1 or re.match(r"\s*[\[({]\s*[\[({]", body):
        if outside and (labels or [row[0] for row in rows] != outside):
            raise InputError(f"the table mixes two ways to write a set; {ADVICE}")
        return Patterns(_readings(_ordered(groups, labels or outside, where), listed=True))
    if len(rows) == 1 or (groups and len(rows) == len(words)) or ("-" in body and not name):
        listed = bool(re.fullmatch(r"\s*\[[\d,\s]*\]\s*", body))
        return Patterns(_readings([[word] for word in words], listed))
    for line, row in zip(lines_by_number, rows, strict=False) if name else ():
        if len(row) != len(rows[-1]):
            raise InputError(f"{name}, line {line}: its count of numbers is not the last row's")
    if figure := _FIGURE.search(" ".join(titles[: len(rows[0])] if len(titles) > 1 else [])):
        raise InputError(f"{name}: the column {figure[0]!r} holds no subcarriers; drop it")
    counters = [c for c, title in enumerate(titles[: len(rows[0])]) if _COUNTER.fullmatch(title)]
    if counters and not labels and len(rows[0]) > 1 < len(titles) and titles[1].lower() != "y":
        labels = [row.pop(counters[0]) for row in rows]
    first, readings, doubt = [row[0] for row in rows], [], ""
    if name and not labels and len(rows[0]) > 1 and label_order(first):
        readings = _readings(_ordered([row[1:] for row in rows], first, where))
        doubt = f"{where}: the first column could hold row numbers or subcarriers"
    elif name and len(rows[0]) == 1 and not re.search("[\"']", body):
        doubt = f"{where}: {first[0]} could be one subcarrier or a digit for each"
    with suppress(*[InputError] * bool(readings)):
        readings = _readings(_ordered(rows, labels, where)) + readings
    return Patterns(readings, doubt)


def _lines(text: str, name: str) -> tuple[list[str], dict[int, str], list[str]]:
    """The titles of the columns, each row by its line number, and labels such as `2:` or `P2`."""
    titles: list[str] = []
    rows: dict[int, str] = {}
    labels, lines = [], text.split("\n")
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    for number, given in enumerate(lines, 1):
        label = _LABEL.match(last) and _LABEL.match(given)
        line = given[label.end() if label else 0 :]
        note = next((word for word in _WORD.finditer(line) if _PROSE.match(word[0])), None)
        words = _WORD.findall(line := line[: note.start()] if note else line)
        if not rows and _is_title(given) and not (label and len(words) > 1):
            # Words with spaces between them are prose, unless they are as terse as `row a b`.
            terse = re.fullmatch(r"\S+( +(\w{1,3}|\w+\d))+ *", given)
            titles = re.split(" +" if terse else r"[,;|\t]", given.rstrip(",;|\t "))
        elif not all(map(_NUMBER.fullmatch, words)) or (note and not words):
            raise InputError(f"{name}, line {number}: {given[:30]!r} is not a set of numbers")
        elif words or re.search(r"[\[\](){}]", line):
            rows[number] = line
            labels += [label[0].strip(" \t\"',;|:=->")] if label else []
    if len(rows) > 1 and _PANDAS.fullmatch(rows[min(rows)]) and not _PANDAS.match(last):
        titles = re.split(r"[,;\t]", rows.pop(min(rows)))
    if not _WORD.search("".join(rows.values())):
        raise InputError(f"there are no patterns in {name}; {ADVICE}")
    return titles[bool(labels) :], rows, labels


def _is_title(line: str) -> bool:
    """Whether a line above the table is prose or a header, and not a row with a damaged cell."""
    has_number = any(re.fullmatch(r"\W*\d\d?\W*", cell) for cell in re.split(r"[,;|\t]", line))
    return (
        not has_number
        and bool(re.match(r"\W*[^\W\d]|[^\[({]*[^\W\d]{2}", line))
        and not re.match(r"\W*\d\d? +\d", line)
    )


def _ordered(rows: Rows, labels: list[str], where: str) -> Rows:
    if not re.search(r"\d", "".join(labels)):
        return rows
    if (order := label_order(labels)) is None or len(order) != len(rows):
        raise InputError(f"{where}: the labels do not number each row once; mend or drop them")
    return [row for _, row in sorted(zip(order, rows, strict=True))]


def _readings(rows: Rows, listed: bool = False) -> list[_Reading]:
    """In the order of preference. In a list in brackets, as in JSON, a number is a number."""
    words, digits = [word for row in rows for word in row], []
    if len(words) == len(rows) and "-" in "".join(words):
        rows, listed = [word.split("-") for word in words], True
    elif len(words) == len(rows) and len(set(map(len, words))) == 1:
        digits = [[tuple(map(int, word)) for word in words]]
    plain = all(re.fullmatch(r"0|[1-9]\d*", word) for row in rows for word in row)
    numbers = (
        [[tuple(map(int, row)) for row in rows]]
        if plain and (listed or digits or len(words) > len(rows))
        else []
    )
    readings = []
    for sets in numbers + digits if listed else digits + numbers:
        size = len(sets[0])
        binary = size > 1 and all(len(row) == size and set(row) <= {0, 1} for row in sets)
        if binary and sets not in ([(0, 1)], [(1, 0)]):
            readings.append(
                _Reading([tuple(c for c in range(size) if row[c]) for row in sets], size)
            )
        else:
            readings.append(_Reading(sets))
    if not readings:
        fault = (
            "differ in length, or lost a leading 0"
            if len(words) == len(rows)
            else "mix two ways to write a set"
        )
        raise InputError(f"the patterns {fault}; {ADVICE}")
    return readings

"""Reading the value of `--patterns`: the table itself, or the name of a file that holds it."""

import os
import re
from argparse import ArgumentTypeError

from ..errors import InputError
from ..files.source import COMMENT, open_text

MAX_CHARACTERS = 1 << 21  # above the largest table, 4,096 sets of 63 subcarriers
_NO_LETTERS = re.compile(r"""[-0-9,;|\s"'\[\](){}]*""")
_GROUP = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_WORD = re.compile(r"""[^,;|\s"'\[\](){}]+""")
_FLOAT = re.compile(r"\b\d(\d?\.0+\b(?![eE])|(\.\d+)?[eE]\+?\d+)")  # as numpy.savetxt writes
_ADVICE = "write patterns as 01,12,23,03, or as [0,11],[4,15] above 9, or name a file of them"


def parse_patterns(text: str) -> list[tuple[int, ...]]:
    """Read `01,12,23,03`, `0-11,4-15`, `[0,1],[1,2]`, `0 1; 1 2`, or a file with one set a line."""
    if _NO_LETTERS.fullmatch(text):
        table = _table(text, [line for line in re.split("[;\n]", text) if line.strip()])
    elif os.path.exists(text):
        content = _read(text)
        table = _table(content, content.split("\n"))
    else:
        raise ArgumentTypeError(f"{text[:80]!r} is neither a table nor a file; {_ADVICE}")
    if not table:
        raise ArgumentTypeError(f"there are no patterns in {text[:80]!r}; {_ADVICE}")
    return table


def _read(path: str) -> str:
    """The file without its comments, titles and header."""
    try:
        with open_text(path) as file:
            text = file.read(MAX_CHARACTERS + 1)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    if len(text) > MAX_CHARACTERS:
        raise ArgumentTypeError(f"{path} is too large to be a table of patterns")
    table = ""
    for number, line in enumerate(COMMENT.sub("", text).split("\n"), 1):
        line = _FLOAT.sub(lambda number: f"{float(number[0]):g}", line)
        if _NO_LETTERS.fullmatch(line):
            table += f"{line}\n"
        elif re.search(r"\d", table) or not _is_title(line):
            raise ArgumentTypeError(f"{path}, line {number}: {line[:30]!r} is not a set of numbers")
    return table


def _is_title(line: str) -> bool:
    """Whether a line above the table is prose, and not a row with a damaged cell."""
    has_number = any(re.fullmatch(r"\W*\d\d?\W*", cell) for cell in re.split(r"[,;|\t]", line))
    return not has_number and not re.match(r"\W*\d+\b(?!.*[^\W\d]{2})", line)


def _table(text: str, lines: list[str]) -> list[tuple[int, ...]]:
    words = _WORD.findall(text)
    for word in words:
        if not re.fullmatch(r"[0-9]{1,64}(-[0-9]{1,4})*", word):
            raise ArgumentTypeError(f"cannot read {word[:30]!r}; {_ADVICE}")
    if "-" in text:
        return [tuple(map(int, word.split("-"))) for word in words]
    groups = _GROUP.findall(text)
    bracketed = len(groups) > 1 or re.match(r"\s*[\[({]\s*[\[({]", text)
    rows = [row for line in (groups if bracketed else lines) if (row := _WORD.findall(line))]
    if bracketed or 1 < len(rows) < len(words):
        if sum(map(len, rows)) < len(words) or any(re.match(r"0.", word) for word in words):
            raise ArgumentTypeError(f"the table mixes two ways to write a set; {_ADVICE}")
        return [tuple(map(int, row)) for row in rows]
    if len({len(word) for word in words}) > 1:
        raise ArgumentTypeError(f"the patterns differ in length, or lost a leading 0; {_ADVICE}")
    return [tuple(map(int, word)) for word in words]

"""Payloads written out as bits or hex digits."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from ...errors import InputError
from ...model.bits import Bits
from ..source import COMMENT
from . import dump

_CHUNK = 1 << 16
_TOP = 1 << 14  # characters that show how the text is written
_LONGEST_WORD = 64  # a longer word is a plain run of digits, and may be cut anywhere

_PLAIN = re.compile(r"[0-9a-fA-F \n]*")
_SEPARATORS = re.compile(r"""[\s,;_|"'\\\[\]{}()\ufeff\x1a]+|(?<=\w):(?=\w)""")
_CODE = re.compile(  # around an array in C or Python, as from xxd -i, and Excel's sep=;
    r"/\*.*?\*/|^sep=.$|^unsigned int \w+ = \d+;"
    r"|^[ \t]*[a-z_][\w *]{0,200}(\[\w*\] *)?= *(?=[\[{]|$)",
    re.IGNORECASE | re.MULTILINE,
)
_EMPTY_CELL = re.compile(
    r'[\n,;] *(?:"" *)?[,;] *"?\w'  # 1,,0
    r'|\w"? *([\t|])(?: *(?:"")?\1)+ *"?\w'  # the same with tabs or bars
    r'|\n\t"?\w+"?\t'  # a tab that starts a row, and does not indent it
    r'|\n""\n+"?\w'  # in a single column
)
_LAST_WORD = re.compile(rf"[\w.:+/-]{{0,{_LONGEST_WORD}}}\Z")
_BETWEEN_DIGITS = re.compile(r"(?<=\w\w)[:-]?(?=\w\w)")
_DECIMAL_COMMA = re.compile(r"(?<=[01]),")
_DECORATION = {
    # The second form is how numpy.savetxt and spreadsheets write a bit.
    "bits": re.compile(
        r"\b0b(?=[01])|(?<=\b[01])(?=[.e])\.?0*(?:e[+-]?0+)?(?![\w.])", re.IGNORECASE
    ),
    "hex": re.compile(r"\b0x(?=\w)|\bx(?=\w\w\b)|(?<=\w\w)-(?=\w\w)", re.IGNORECASE),
}
_STRAY = {"bits": re.compile(r"[^01 ]"), "hex": re.compile(r"[^0-9a-fA-F ]|(?<![^ ])[^ ](?![^ ])")}
_ADVICE = {
    "*": "it stands for repeated lines that cannot be counted; dump with -v",
    ":": "for Intel HEX, convert it with objcopy -I ihex -O binary",
    "@": "addresses cannot be followed; list the words in order",
}


def text_bits(text: io.TextIOWrapper, name: str, kind: str) -> Iterator[Bits]:
    top = text.read(_TOP) + text.readline(_TOP)
    lines = top.split("\n")
    if found := dump.recognise(lines, name, kind):
        rest = iter(lambda: text.readline(_TOP), "")
        for data in found.pieces(chain(top.removesuffix("\n").split("\n"), rest)):
            yield np.unpackbits(np.frombuffer(data, np.uint8))
        return
    bare = _bare(top)
    decimal_commas = kind == "bits" and _has_decimal_commas(bare, name)
    if not decimal_commas:
        _check_leading_zeros(bare, name, kind)
    first = (top[start : start + _CHUNK] for start in range(0, len(top), _CHUNK))
    chunks, tail = chain(first, iter(lambda: text.read(_CHUNK), "")), ""
    for line, piece in _pieces(_with_points(chunks) if decimal_commas else chunks):
        # An empty cell may straddle the cut in a long line.
        _check_cells(tail + piece, name, line)
        tail = (tail + piece)[-8:].rpartition("\n")[2]
        yield _decode(_digits(piece, kind, name, line), kind)


def _bare(text: str) -> str:
    text = COMMENT.sub("", text)
    return _CODE.sub("", text) if "=" in text or "/*" in text else text


def _has_decimal_commas(top: str, name: str) -> bool:
    """Whether every comma is that of a bit such as 1,00."""
    words = [word for word in re.split(r'[\s;|"]+', top) if word.strip(",")]
    whole = words[:-1] if len(top) > _TOP else words
    if not all(re.fullmatch(r"[01],0+(e[+-]?0+)?", word, re.IGNORECASE) for word in whole):
        return False
    if any(len(word) > 3 for word in whole) or re.search(r'0[;\t"]', top):
        return True
    if len(whole) >= 4 and "1,0" in whole:
        raise InputError(
            f"{name}: each 1,0 could be one bit with a decimal comma, or two bits; "
            "save whole numbers, or put spaces between bits"
        )
    return False


def _with_points(chunks: Iterable[str]) -> Iterator[str]:
    before = " "
    for chunk in chunks:
        yield _DECIMAL_COMMA.sub(".", before + chunk)[1:]
        before = chunk[-1]


def _check_leading_zeros(top: str, name: str, kind: str) -> None:
    """Refuse bytes that were printed as numbers, in decimal or without their leading zeros."""
    words = re.findall(r"\w+", top.lower())
    words = words[:-1] if len(top) > _TOP else words
    prefix = "0b" if kind == "bits" else "0x"
    prefixed = all(word.startswith(prefix) for word in words)
    digits = [word[2:] for word in words] if prefixed else words[:-1]
    sizes = {len(word) for word in digits}
    if len(sizes) < 2 or not all(re.fullmatch(r"0|[1-9a-f][0-9a-f]*", word) for word in digits):
        return
    if kind == "bits":
        uneven = prefixed or (len(digits) > 2 and max(sizes) in (7, 8))
    else:
        uneven = (
            1 not in sizes and any(size % 2 for size in sizes) and (prefixed or max(sizes) == 3)
        )
    if uneven and not _STRAY[kind].search(" ".join(digits)):
        raise InputError(
            f"{name}: its numbers differ in length, as if they had lost leading zeros or were "
            "decimal; pad them to one length, or join them"
        )


def _pieces(chunks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The text without comments, and each piece's first line number. Only long lines are cut."""
    line, held = 0, "\n"  # so that the first line starts as all others do
    for chunk in chunks:
        piece = held + chunk
        if (end := piece.rfind("\n")) > 0:
            piece, held = piece[:end], piece[end:]
        elif comment := COMMENT.search(piece):
            piece, held = piece[: comment.start()], comment[0][:_LONGEST_WORD]
        else:
            piece, held = _before_last_word(piece)
        yield line, _bare(piece)
        line += piece.count("\n")
    yield line, _bare(held)


def _before_last_word(piece: str) -> tuple[str, str]:
    """Split off the last word, which may go on in the next chunk, or the end of a long one."""
    word = _LAST_WORD.search(piece, max(0, len(piece) - _LONGEST_WORD))
    cut = resume = word.start() if word else len(piece)
    if len(piece) - cut == _LONGEST_WORD and (inside := _BETWEEN_DIGITS.search(piece, cut)):
        cut, resume = inside.span()
    return piece[:cut], piece[resume:]


def _check_cells(piece: str, name: str, line: int) -> None:
    has_cells = any(mark in piece for mark in ',;\t|"')  # far quicker than the searches
    if has_cells and (gap := _EMPTY_CELL.search(piece) or _short_row(piece)):
        line += piece.count("\n", 0, gap.end())
        raise InputError(f"{name}, line {line}: a cell is empty; fill it or drop its separator")


def _short_row(piece: str) -> re.Match[str] | None:
    """A row whose last cell is empty, above a full row of as many cells."""
    for row in re.finditer(r'\w"?([,;\t])(?:\1|"")*(?=\n+(.*\w"?)$)', piece, re.MULTILINE):
        start = piece.rfind("\n", 0, row.start())
        if start >= 0 and piece.count(row[1], start, row.end()) == row[2].count(row[1]):
            return row
    return None


def _digits(piece: str, kind: str, name: str, first_line: int) -> str:
    words = _words(piece, kind)
    if not _STRAY[kind].search(words):
        return words.replace(" ", "")
    line, stray = next(
        (number, found[0])
        for number, text in enumerate(piece.split("\n"), first_line)
        if (found := _STRAY[kind].search(_words(text, kind)))
    )
    if kind == "hex" and stray in "0123456789abcdefABCDEF":
        raise InputError(
            f"{name}, line {line}: the lone digit {stray} could be 4 bits or a byte; "
            f"write 0{stray} for a byte, or join it to its neighbours"
        )
    advice = "start titles and comments with #, or leave out `payload` to read raw bytes"
    raise InputError(
        f"{name}, line {line}: {stray!r} is not a {'bit' if kind == 'bits' else 'hex digit'}; "
        + _ADVICE.get(stray, advice)
    )


def _words(text: str, kind: str) -> str:
    if _PLAIN.fullmatch(text) and (kind == "hex" or not re.search("[bBeE]", text)):
        return text.replace("\n", " ")
    return _DECORATION[kind].sub("", _SEPARATORS.sub(" ", text))


def _decode(digits: str, kind: str) -> Bits:
    if kind == "bits":
        return np.frombuffer(digits.encode(), np.uint8) & np.uint8(1)
    packed = bytes.fromhex(digits + "0" * (len(digits) % 2))
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=4 * len(digits))

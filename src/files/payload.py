"""Payload files: raw bytes, or text of bits or hex digits."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import InputError
from ..model.bits import Bits
from .source import COMMENT, name_of, open_bytes, open_text

KINDS = ("bytes", "bits", "hex")
_CHUNK = 1 << 16
_LONGEST_WORD = 64  # a longer word is a plain run of digits, and may be cut anywhere

_SEPARATORS = re.compile(r"""[\s,;_|"'\[\]{}\ufeff]+|(?<=\w):(?=\w)""")
_EMPTY_CELL = re.compile(r"[\n,;] *[,;] *\w")
_LAST_WORD = re.compile(rf"[\w.:+/-]{{0,{_LONGEST_WORD}}}\Z")
_BETWEEN_DIGITS = re.compile(r"(?<=\w\w):?(?=\w\w)")
_DECORATION = {
    # The second form is how numpy.savetxt and spreadsheets write a bit.
    "bits": re.compile(
        r"\b0b(?=[01])|(?<=\b[01])(?=[.e])\.?0*(?:e[+-]?0+)?(?![\w.])", re.IGNORECASE
    ),
    "hex": re.compile(r"\b0x(?=\w)", re.IGNORECASE),
}
_STRAY = {"bits": re.compile(r"[^01 ]"), "hex": re.compile(r"[^0-9a-fA-F ]|(?<![^ ])[^ ](?![^ ])")}


def read_payload(path: str | Path, *, limit: int) -> bytes:
    """The raw bytes of a file, or of standard input for `-`: at least one and at most `limit`."""
    payload = bytearray()
    with open_bytes(path) as stream:
        while chunk := stream.read(_CHUNK):
            payload += chunk
            if len(payload) > limit:
                raise InputError(
                    f"{name_of(path)} holds more than this command's limit of {limit:,} bytes; "
                    "use a shorter payload"
                )
    return bytes(payload)


def payload_bits(path: str | Path, kind: str) -> Iterator[Bits]:
    """A payload of any length, in pieces."""
    if kind == "bytes":
        with open_bytes(path) as stream:
            while chunk := stream.read(_CHUNK):
                yield np.unpackbits(np.frombuffer(chunk, np.uint8))
        return
    total = 0
    with open_text(path) as text:
        for line, piece in _pieces(text, name_of(path)):
            bits = _decode(_digits(piece, kind, name_of(path), line), kind)
            total += len(bits)
            yield bits
    if not total:
        raise InputError(f"{name_of(path)} holds no digits; a payload needs at least one bit")


class PayloadWriter:
    """Writes bits as one of KINDS. Zeros fill the last byte or digit."""

    def __init__(self, stream: BinaryIO, kind: str) -> None:
        self._stream, self._kind = stream, kind
        self._unit = {"bytes": 8, "bits": 1, "hex": 4}[kind]
        self._held = np.empty(0, np.uint8)

    def write(self, bits: Bits) -> None:
        bits = np.concatenate((self._held, bits))
        bits, self._held = np.split(bits, [len(bits) - len(bits) % self._unit])
        if self._kind == "bits":
            self._stream.write((bits + ord("0")).tobytes())
        elif self._kind == "hex":
            self._stream.write(np.packbits(bits).tobytes().hex()[: len(bits) // 4].encode())
        else:
            self._stream.write(np.packbits(bits).tobytes())

    def finish(self) -> None:
        self.write(np.zeros(-len(self._held) % self._unit, np.uint8))
        if self._kind != "bytes":
            self._stream.write(b"\n")


def _pieces(text: io.TextIOWrapper, name: str) -> Iterator[tuple[int, str]]:
    """The text without comments, cut between words, with each piece's first line number."""
    line, held = 0, "\n"  # so that the first line starts as all others do
    while chunk := text.read(_CHUNK):
        piece = held + chunk
        if gap := _EMPTY_CELL.search(bare := COMMENT.sub("", piece)):
            line += bare.count("\n", 0, gap.end())
            raise InputError(f"{name}, line {line}: a cell is empty; fill it or drop its separator")
        if comment := COMMENT.search(piece, piece.rfind("\n") + 1):
            piece, held = piece[: comment.start()], comment[0][:_LONGEST_WORD]
        else:
            piece, held = _before_last_word(piece)
        yield line, COMMENT.sub("", piece)
        line += piece.count("\n")
    yield line, COMMENT.sub("", held)


def _before_last_word(piece: str) -> tuple[str, str]:
    """Split off the last word, which may go on in the next chunk, or the end of a long one."""
    word = _LAST_WORD.search(piece, max(0, len(piece) - _LONGEST_WORD))
    cut = resume = word.start() if word else len(piece)
    if len(piece) - cut == _LONGEST_WORD and (inside := _BETWEEN_DIGITS.search(piece, cut)):
        cut, resume = inside.span()
    return piece[:cut], piece[resume:]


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
    raise InputError(
        f"{name}, line {line}: {stray!r} is not a {'bit' if kind == 'bits' else 'hex digit'}; "
        "start titles and comments with #, or leave out --payload to read raw bytes"
    )


def _words(text: str, kind: str) -> str:
    return _DECORATION[kind].sub("", _SEPARATORS.sub(" ", text))


def _decode(digits: str, kind: str) -> Bits:
    if kind == "bits":
        return np.frombuffer(digits.encode(), np.uint8) & np.uint8(1)
    packed = bytes.fromhex(digits + "0" * (len(digits) % 2))
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=4 * len(digits))

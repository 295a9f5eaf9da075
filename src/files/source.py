"""Opening a file or standard input, as bytes or as text."""

import codecs
import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from ..errors import InputError
from ..output import note_input

# A spreadsheet's error values start with # too, and stand where data should be.
COMMENT = re.compile(r"(?:#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)|//).*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def name_of(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def open_bytes(path: str | Path, *, empty_ok: bool = False) -> Iterator[io.BufferedReader]:
    """Open `path`, or standard input for `-`. A missing file is refused."""
    note_input(path)
    piped = str(path) == "-"
    try:
        stream = cast(io.BufferedReader, sys.stdin.buffer) if piped else Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        if not empty_ok and not stream.peek(1):
            raise InputError(f"{name_of(path)} is empty; there is nothing to read")
        yield stream
    finally:
        if not piped:
            stream.close()


@contextmanager
def open_text(path: str | Path) -> Iterator[io.TextIOWrapper]:
    with open_bytes(path) as stream, decoded(stream) as text:
        yield text


@contextmanager
def decoded(stream: io.BufferedReader) -> Iterator[io.TextIOWrapper]:
    """Text with any line ends, in UTF-8 or the encoding that its mark names.

    Everything we read from text is ASCII, so a title in some other encoding does no harm.
    """
    start = stream.peek(4)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")
    text = io.TextIOWrapper(stream, encoding, errors="replace")
    try:
        yield text
    finally:
        text.detach()


def read_text(path: str | Path, limit: int) -> str:
    with open_text(path) as file:
        text = file.read(limit + 1)
    if len(text) > limit:
        raise InputError(f"{name_of(path)} passes the limit of {limit:,} characters")
    return text


def bytes_left(stream: io.BufferedReader) -> int | None:
    """How much there is to read, unless the stream is a pipe or a device."""
    try:
        status = os.fstat(stream.fileno())
    except io.UnsupportedOperation:
        return None
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None

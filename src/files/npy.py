"""NumPy's .npy files, a few rows at a time."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ..errors import InputError


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]


@contextmanager
def body(stream: IO[bytes], columns: int, *, rewindable: bool) -> Iterator[IO[bytes]]:
    """Yield a stream for rows of complex64, and put their count in the header at the end."""
    if not rewindable:
        with tempfile.TemporaryFile() as spool:
            with body(spool, columns, rewindable=True):
                yield spool
            spool.seek(0)
            shutil.copyfileobj(spool, stream)
        return
    start = stream.write(_header(0, columns))
    yield stream
    rows = (stream.tell() - start) // (8 * columns)
    stream.seek(0)
    stream.write(_header(rows, columns))  # NumPy pads a header so that its first axis can grow


def read_header(stream: io.BufferedReader, name: str) -> Header:
    try:
        if npy_format.read_magic(stream) == (1, 0):
            return Header(*npy_format.read_array_header_1_0(stream))
        return Header(*npy_format.read_array_header_2_0(stream))
    except (ValueError, SyntaxError, TokenError):
        raise InputError(
            f"{name} is truncated or is not a .npy file; write it with numpy.save"
        ) from None


def _header(rows: int, columns: int) -> bytes:
    header = io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": (rows, columns)}
    npy_format.write_array_header_1_0(header, fields)
    return header.getvalue()

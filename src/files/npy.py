"""NumPy's .npy files, a few rows at a time."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ..errors import InputError
from .source import bytes_left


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


def read_rows(
    stream: io.BufferedReader, name: str, header: Header, size: int
) -> Iterator[NDArray[Any]]:
    """The array after `header`, in slices of its first axis of about `size` values."""
    count, *row = header.shape
    row_bytes, step = prod(row) * header.dtype.itemsize, max(1, size // prod(row))
    cut = InputError(f"{name} is truncated: its header promises {header.shape}; copy it again")
    left = bytes_left(stream)
    if left is not None and left < count * row_bytes:
        raise cut
    by_column = header.fortran_order and bool(row)
    if by_column and left is None:
        raise InputError("an array in Fortran order cannot be read from a pipe; name its file")
    origin = stream.tell() if by_column else 0
    for start in range(0, count, step):
        rows = min(step, count - start)
        if by_column:
            columns = []
            for column in range(prod(row)):
                stream.seek(origin + (column * count + start) * header.dtype.itemsize)
                columns.append(stream.read(rows * header.dtype.itemsize))
            chunk = b"".join(columns)
        else:
            chunk = stream.read(rows * row_bytes)
        if len(chunk) < rows * row_bytes:
            raise cut
        values = np.frombuffer(chunk, header.dtype)
        yield values.reshape((rows, *row), order="F" if by_column else "C")
    if not by_column and stream.peek(1):
        raise InputError(f"{name} has data after its array; save all samples as one array")


def _header(rows: int, columns: int) -> bytes:
    header = io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": (rows, columns)}
    npy_format.write_array_header_1_0(header, fields)
    return header.getvalue()

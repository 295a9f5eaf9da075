"""NumPy's .npy files, a piece at a time."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import prod
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from ...errors import InputError
from ...model.arrays import Complexes
from ..source import bytes_left, name_of, open_bytes
from ..text.table import role_of
from . import raw


@contextmanager
def body(stream: IO[bytes], row: tuple[int, ...], *, rewindable: bool) -> Iterator[IO[bytes]]:
    """Yield a stream for rows of complex64, and put their count in the header at the end."""
    if not rewindable:
        with tempfile.TemporaryFile() as spool:
            with body(spool, row, rewindable=True):
                yield spool
            spool.seek(0)
            shutil.copyfileobj(spool, stream)
        return
    start = stream.write(_header((0, *row)))
    yield stream
    rows = (stream.tell() - start) // (8 * prod(row))
    stream.seek(0)
    stream.write(_header((rows, *row)))  # NumPy pads a header so that its first axis can grow


@contextmanager
def open_samples(
    path: str | Path, columns: int | None, width: int | None, real: bool
) -> Iterator[raw.Opened]:
    """With `real`, the samples may lack imaginary parts."""
    name = name_of(path)
    with open_bytes(path) as stream, ExitStack() as stack:
        if stream.peek(4).startswith(b"PK\x03\x04"):
            raise InputError(f"{name} is a .npz archive; write the one array with numpy.save")
        if str(path) == "-" or bytes_left(stream) is None:  # only a file can be mapped
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "piped.npy")
            with path.open("wb") as spool:
                shutil.copyfileobj(stream, spool)
        try:
            array = npy_format.open_memmap(path, "r")
        except (ValueError, SyntaxError, TokenError, OverflowError):
            raise InputError(
                f"{name} is truncated, holds objects or is not a .npy file; use numpy.save"
            ) from None
        if array.offset + array.nbytes < Path(path).stat().st_size:
            raise InputError(f"{name} has data after its array; save all samples as one array")
        fields = array.dtype.names or ()
        paired = [role_of(field) for field in fields] == ["i", "q"]
        component = array.dtype[0] if paired else array.dtype
        if component.kind not in "iufc" or (paired and array.dtype[1] != component):
            raise InputError(f"{name} holds values of type {array.dtype}; save complex samples")
        axis = None if paired or component.kind == "c" else _iq_axis(array.shape, columns, real)
        _check_shape(name, array.shape, axis, columns)
        whole = axis is None and not paired  # whether each value is a sample
        if whole and component.kind != "c" and not real:
            raise InputError(
                f"{name} holds real numbers in shape {array.shape}, and no axis of I and Q; "
                "save complex samples"
            )
        width = width or min(16, 8 * component.itemsize)  # map_fixed gives 16 bits in an int32

        def pieces() -> Iterator[Complexes]:
            for start in range(0, array.size, 2 * raw.PIECE):
                # Mapped afresh for each piece, so that the pages already read are let go.
                view = npy_format.open_memmap(path, "r")
                view = view if axis is None else np.moveaxis(view, axis, -1)
                flat = view.reshape(-1) if view.flags.c_contiguous else view.flat
                piece = np.array(flat[start : start + 2 * raw.PIECE])
                if whole:
                    yield piece.astype(np.complex64 if piece.real.itemsize <= 4 else complex)
                else:
                    pairs = np.column_stack([piece[f] for f in fields]) if paired else piece
                    yield raw.from_pairs(pairs.ravel(), width)

        count = array.size // (1 if axis is None else 2)
        yield count, pieces(), 0 if whole else raw.step(component, width)


def _iq_axis(shape: tuple[int, ...], columns: int | None, real: bool) -> int | None:
    """Where an array of real numbers keeps I beside Q, if it does."""
    long = [axis for axis, size in enumerate(shape) if size != 1]
    if shape[1:] == (columns, 2):
        return 2
    if real and (len(shape) == 1 or shape[1:] == (columns,)):
        return None
    twos = [axis for axis in long if shape[axis] == 2]
    if twos and (len(twos) == 1 or twos[-1] == long[-1]):
        return twos[-1]
    if not real and len(long) == 1 and shape[long[0]] % 2 == 0:
        return long[0]  # I and Q in turn
    return None


def _check_shape(name: str, shape: tuple[int, ...], axis: int | None, columns: int | None) -> None:
    """Samples run along the last axis, which is one symbol unless it is the only one."""
    long = [size for place, size in enumerate(shape) if size != 1 and place != axis]
    if not shape or min(shape) < 0:
        raise InputError(f"{name} has shape {shape}; save an array of samples")
    if columns is None or len(long) < 2 or columns in (long[-1], shape[-1]):
        return
    advice = "if each column is a symbol, save its transpose; if not, " * (columns in long)
    raise InputError(
        f"{name} has shape {shape}, but this scheme needs (symbols, {columns}); "
        f"{advice}check `n`, `fft` and `cp`"
    )


def _header(shape: tuple[int, ...]) -> bytes:
    header = io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(header, fields)
    return header.getvalue()

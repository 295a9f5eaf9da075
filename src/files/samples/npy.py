"""NumPy's .npy files, a piece at a time."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from math import prod
from tokenize import TokenError
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Complexes
from ..source import bytes_left
from ..text.cells import role_of
from . import raw


@dataclass(frozen=True)
class _Array:
    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype[Any]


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


def samples(
    stream: io.BufferedReader, name: str, columns: int | None, width: int | None, real: bool
) -> tuple[int, Iterator[Complexes]]:
    """The count of the samples, and the samples. With `real`, they may lack imaginary parts."""
    array = _read_header(stream, name)
    count, parts = prod(array.shape), array.dtype.names
    if (left := bytes_left(stream)) is not None and left < count * array.dtype.itemsize:
        raise _cut(name, array)
    paired = parts is not None and [role_of(part) for part in parts] == ["i", "q"]
    component = array.dtype[0] if paired else array.dtype
    if component.kind not in "iufc" or (paired and array.dtype[1] != component):
        raise InputError(f"{name} holds values of type {array.dtype}; save complex samples")
    axis = None if paired or component.kind == "c" else _iq_axis(array.shape, columns, real)
    _check_shape(name, array.shape, axis, columns)
    pieces = _values(stream, name, array, axis)
    # Scheme.map_fixed gives 16 bits in an int32.
    width = min(16, 8 * component.itemsize) if width is None else width
    if paired:
        flat = (np.column_stack([piece[part] for part in parts or ()]).ravel() for piece in pieces)
        return count, (raw.from_pairs(piece, width) for piece in flat)
    if axis is not None:
        return count // 2, (raw.from_pairs(piece, width) for piece in pieces)
    if component.kind != "c" and not real:
        raise InputError(
            f"{name} holds real numbers in shape {array.shape}, and no axis of I and Q; "
            "save complex samples"
        )
    small = np.empty(0, component).real.itemsize <= 4
    return count, (piece.astype(np.complex64 if small else np.complex128) for piece in pieces)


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
        f"{advice}check -n, --fft and --cp"
    )


def _values(
    stream: io.BufferedReader, name: str, array: _Array, axis: int | None
) -> Iterator[NDArray[Any]]:
    """The array in flat pieces of even length, with `axis` running fastest."""
    count, step, size = prod(array.shape), 2 * raw.PIECE, array.dtype.itemsize
    in_order = array.order == "C" and (axis is None or prod(array.shape[axis + 1 :]) == 1)
    if in_order:
        for start in range(0, count, step):
            wanted = min(step, count - start) * size
            if len(chunk := stream.read(wanted)) < wanted:
                raise _cut(name, array)
            yield np.frombuffer(chunk, array.dtype)
        if stream.peek(1):
            raise _surplus(name)
        return
    with ExitStack() as stack:
        file: IO[bytes] = stream
        if (left := bytes_left(stream)) is None:
            file = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, file)
            left = file.tell()
            file.seek(0)
        if left != count * size:
            raise _cut(name, array) if left < count * size else _surplus(name)
        origin = file.tell()
        for start in range(0, count, step):
            # Mapped afresh for each piece, so that the pages already read are let go.
            whole = np.memmap(file, array.dtype, "r", origin, array.shape, array.order)
            view = whole if axis is None else np.moveaxis(whole, axis, -1)
            yield np.asarray(view.flat[start : start + step])


def _read_header(stream: io.BufferedReader, name: str) -> _Array:
    if stream.peek(4).startswith(b"PK\x03\x04"):
        raise InputError(f"{name} is a .npz archive; write the one array with numpy.save")
    try:
        if npy_format.read_magic(stream) == (1, 0):
            shape, fortran, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, fortran, dtype = npy_format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, TokenError):
        raise InputError(
            f"{name} is truncated or is not a .npy file; write it with numpy.save"
        ) from None
    return _Array(shape, "F" if fortran else "C", dtype)


def _cut(name: str, array: _Array) -> InputError:
    return InputError(f"{name} is truncated: its header promises {array.shape}; copy it again")


def _surplus(name: str) -> InputError:
    return InputError(f"{name} has data after its array; save all samples as one array")


def _header(shape: tuple[int, ...]) -> bytes:
    header = io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(header, fields)
    return header.getvalue()

"""Writing samples in any format."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..model.constellation import check_width
from ..model.scheme import Scheme
from ..model.waveform import Waveform
from ..output import whole_file
from . import metadata, npy
from .formats import choose_format

_CSV_ROWS = 1 << 14


class SampleWriter:
    """Appends whole symbols to a sample file. `write_samples` makes one.

    `payload_bits` goes into SigMF metadata, and may be set at any time before the file closes.
    """

    def __init__(self, stream: IO[bytes], format: str, columns: int, width: int) -> None:
        self._stream, self._format, self._columns = stream, format, columns
        self._one = 1 << (width - 2)
        self.symbols = 0
        self.payload_bits: int | None = None

    def write(self, samples: ArrayLike) -> None:
        """Append complex samples, one row a symbol. A .ci16 file rounds them to its width."""
        values = np.ascontiguousarray(samples, np.complex128)
        self._check_shape(values, (self._columns,))
        pairs = values.view(np.float64).reshape(*values.shape, 2)
        self._put(np.rint(pairs * self._one) if self._format == "ci16" else pairs)

    def write_fixed(self, samples: ArrayLike) -> None:
        """Append (I, Q) integers of the file's width, as `Scheme.map_fixed` gives them."""
        pairs = np.asarray(samples)
        self._check_shape(pairs, (self._columns, 2))
        self._put(pairs if self._format == "ci16" else pairs / self._one)

    def _check_shape(self, values: NDArray[Any], row: tuple[int, ...]) -> None:
        if values.shape[1:] != row:
            raise InputError(f"each symbol's samples must have shape {row}, not {values.shape[1:]}")

    def _put(self, pairs: NDArray[Any]) -> None:
        if not pairs.size:
            return
        if self._format == "csv":
            self._put_text(pairs.reshape(-1, 2))
        elif self._format != "ci16":
            self._stream.write(pairs.astype("<f4", order="C").data)
        elif -2 * self._one <= pairs.min() and pairs.max() < 2 * self._one:
            self._stream.write(pairs.astype("<i2", order="C").data)
        else:
            raise InputError("fixed-point samples must lie from -2.0 to below 2.0; write .cf32")
        self.symbols += len(pairs)

    def _put_text(self, pairs: NDArray[Any]) -> None:
        first = self.symbols * self._columns
        for start in range(0, len(pairs), _CSV_ROWS):
            part = pairs[start : start + _CSV_ROWS] + 0.0  # turns -0.0 into 0.0
            places = np.divmod(first + start + np.arange(len(part)), self._columns)
            cells = np.column_stack((*places, part)).ravel().tolist()
            self._stream.write(b"%d,%d,%.9g,%.9g\n" * len(part) % tuple(cells))


@contextmanager
def write_samples(
    path: str | Path,
    scheme: Scheme,
    *,
    format: str | None = None,
    width: int = 16,
    payload_bytes: int | None = None,
    waveform: Waveform | None = None,
) -> Iterator[SampleWriter]:
    """Write a sample file whole or not at all. A bad path or format is refused on entry.

    The extension picks the format unless `format` does, and `-` is standard output. In integer
    samples 1.0 is 2**(width - 2). With a `waveform`, the rows written are its time samples.
    """
    format = choose_format(path, format)
    check_width(scheme.order, width)
    if format == "ci16" and width > 16:
        raise InputError(f"a .ci16 file holds 16 bits, not {width}; lower --width or write .cf32")
    columns = scheme.n if waveform is None else waveform.length
    with ExitStack() as stack:
        meta = None
        if format == "sigmf":
            meta_path, path = metadata.paths(path)
            meta = stack.enter_context(whole_file(meta_path))
        stream: IO[bytes] = stack.enter_context(whole_file(path))
        if format == "npy":
            rewindable = str(path) != "-" and stream.seekable()
            stream = stack.enter_context(npy.body(stream, columns, rewindable=rewindable))
        elif format == "csv":
            stream.write(b"symbol,%s,i,q\n" % (b"subcarrier" if waveform is None else b"sample"))
        writer = SampleWriter(stream, format, columns, width)
        writer.payload_bits = None if payload_bytes is None else 8 * payload_bytes
        yield writer
        if meta is not None:
            # Flushed before either file takes its name, so that a full disk leaves neither.
            meta.write(metadata.dumps(scheme, waveform, writer.payload_bits).encode())
            meta.flush()

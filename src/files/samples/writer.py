"""Writing samples in any format, as a flat stream or as symbols."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, whole_number
from ...model.codec import Codec
from ...model.constellation import MAX_WIDTH, MIN_WIDTH
from ...model.waveform import Waveform
from ...output import check_file_name, whole_file
from . import archive, metadata, npy, raw, recording
from .formats import RAW, choose_format, is_archive

_CSV_ROWS = 1 << 14


class StreamWriter:
    """Appends samples to a file. `write_stream` makes one.

    `fields` go into SigMF metadata as ofdm_im:*, and may change until the file closes.
    """

    def __init__(
        self, stream: IO[bytes], format: str, width: int, columns: int | None, delimiter: bytes
    ) -> None:
        self._stream, self._columns, self._delimiter = stream, columns, delimiter
        self._component = _component(format)
        self._text = format == "csv"
        self.integers = self._component.kind != "f"
        self.width = width
        self.samples = 0
        self.fields: dict[str, Any] = {}

    def write(self, samples: ArrayLike) -> None:
        """Append complex samples of any shape. A file of integers rounds them to its width."""
        values = np.asarray(samples)
        kind = np.complex64 if values.dtype == np.complex64 else np.complex128
        parts = np.ascontiguousarray(values, kind).reshape(-1).view(kind().real.dtype)
        self._put(np.rint(parts * 2.0 ** (self.width - 2)) if self.integers else parts)

    def write_fixed(self, pairs: ArrayLike) -> None:
        """Append integers of the file's width, with I and Q on the last axis."""
        values = np.asarray(pairs)
        if values.shape[-1:] != (2,):
            raise InputError(f"I and Q must lie on a last axis of 2, not in shape {values.shape}")
        self._put(values.ravel() if self.integers else values.ravel() / 2 ** (self.width - 2))

    def _put(self, parts: NDArray[Any]) -> None:
        if not parts.size:
            return
        limit = 1 << (self.width - 1)
        if self._text:
            self._put_text(parts.reshape(-1, 2))
        elif not self.integers:
            self._stream.write(parts.astype(self._component, copy=False).data)
        elif -limit <= float(parts.min()) and float(parts.max()) < limit:
            self._stream.write(raw.from_integers(parts, self._component).data)
        else:
            raise InputError("fixed-point samples must lie from -2.0 to below 2.0; write .cf32")
        self.samples += len(parts) // 2

    def _put_text(self, pairs: NDArray[Any]) -> None:
        line = b"%d,%d," * (self._columns is not None) + b"%.9g,%.9g\n"
        line = line.replace(b",", self._delimiter)
        for start in range(0, len(pairs), _CSV_ROWS):
            table = pairs[start : start + _CSV_ROWS] + 0.0  # turns -0.0 into 0.0
            if self._columns is not None:
                places = np.divmod(self.samples + start + np.arange(len(table)), self._columns)
                table = np.column_stack((*places, table))
            self._stream.write(line * len(table) % tuple(table.ravel().tolist()))


@contextmanager
def write_stream(
    path: str | Path,
    *,
    format: str | None = None,
    width: int | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
    description: str | None = None,
    fields: Mapping[str, Any] | None = None,
    row: tuple[int, ...] = (),
    place: str = "sample",
) -> Iterator[StreamWriter]:
    """Write a sample file whole or not at all. A bad path or format is refused on entry.

    The extension picks the format unless `format` does, and `-` is standard output. In integers
    1.0 is 2**(width - 2), and `width` defaults to all their bits. Only SigMF keeps the rate,
    frequency, description and `fields`. With a `row`, a .npy array has shape (any, *row), and a
    sheet numbers each sample by its symbol and its `place` along the last axis.
    """
    format = choose_format(path, format)
    width = width_written(format, width)
    recording.check_tuning(sample_rate, frequency)
    delimiter = b"\t" if str(path).lower().endswith(".tsv") else b","
    check_file_name(path)
    names = recording.paths(path) if format == "sigmf" and not is_archive(path) else (path,)
    with ExitStack() as stack:
        files: list[IO[bytes]] = [stack.enter_context(whole_file(name)) for name in names]
        if format == "sigmf" and is_archive(path):
            files = list(stack.enter_context(archive.pack(files[0], Path(path))))
        stream = files[-1]
        if format == "npy":
            rewindable = str(path) != "-" and stream.seekable()
            stream = stack.enter_context(npy.body(stream, row, rewindable=rewindable))
        elif format == "csv":
            titles = f"symbol,{place}," * bool(row) + "i,q\n"
            stream.write(titles.encode().replace(b",", delimiter))
        writer = StreamWriter(stream, format, width, row[-1] if row else None, delimiter)
        writer.fields.update(fields or {})
        yield writer
        if writer.samples % prod(row):
            raise InputError(f"{writer.samples:,} samples do not fill rows of shape {row}")
        if format == "sigmf":
            # Flushed before either file takes its name, so that a full disk leaves neither.
            meta = recording.dumps(description, sample_rate, frequency, writer.fields)
            files[0].write(meta.encode())
            files[0].flush()


def write_samples(
    path: str | Path,
    scheme: Codec,
    *,
    waveform: Waveform | None = None,
    **options: Any,
) -> AbstractContextManager[StreamWriter]:
    """`write_stream` for a scheme's symbols. With a `waveform`, they are its time samples."""
    return write_stream(
        path,
        description=f"OFDM-IM {'time samples' if waveform else 'subcarrier values'}: {scheme}",
        fields=metadata.fields_for(scheme, waveform),
        row=(waveform.length if waveform else scheme.n,),
        place="sample" if waveform else "subcarrier",
        **options,
    )


def holds_integers(format: str) -> bool:
    return _component(format).kind != "f"


def width_written(format: str, width: int | None) -> int:
    """`width`, or by default all the bits of the format's integers, or 16."""
    if width is not None:
        width = whole_number("the sample width", width, MIN_WIDTH, MAX_WIDTH)
    return raw.width_in(_component(format), width, f"a .{format} file")


def _component(format: str) -> np.dtype[Any]:
    return np.dtype(RAW.get(format, "<f4"))

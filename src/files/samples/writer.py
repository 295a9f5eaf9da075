"""Writing a sample file symbol by symbol."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ...model.codec import Codec
from ...model.waveform import Waveform
from . import metadata
from .stream_writer import StreamWriter, write_stream


class SampleWriter:
    """Appends whole symbols to a sample file. `write_samples` makes one.

    `payload_bits` and `payload_crc32` go into SigMF metadata, and may be set until the file closes.
    """

    def __init__(self, stream: StreamWriter, columns: int) -> None:
        self._stream, self._columns = stream, columns
        self.payload_bits: int | None = None
        self.payload_crc32: int | None = None

    @property
    def symbols(self) -> int:
        return self._stream.samples // self._columns

    def write(self, samples: ArrayLike) -> None:
        """Append complex samples, one row a symbol. A file of integers rounds them to its width."""
        self._stream.write(_shaped(samples, (self._columns,)))

    def write_fixed(self, samples: ArrayLike) -> None:
        """Append (I, Q) integers of the file's width, as `Scheme.map_fixed` gives them."""
        self._stream.write_fixed(_shaped(samples, (self._columns, 2)))


@contextmanager
def write_samples(
    path: str | Path,
    scheme: Codec,
    *,
    format: str | None = None,
    width: int | None = None,
    payload_bytes: int | None = None,
    waveform: Waveform | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> Iterator[SampleWriter]:
    """`write_stream` for a scheme's symbols. With a `waveform`, they are its time samples."""
    columns = scheme.n if waveform is None else waveform.length
    domain = "subcarrier values" if waveform is None else "time samples"
    with write_stream(
        path,
        format=format,
        width=width,
        sample_rate=sample_rate,
        frequency=frequency,
        description=f"OFDM-IM {domain}: {scheme}",
        row=(columns,),
        place="subcarrier" if waveform is None else "sample",
    ) as stream:
        writer = SampleWriter(stream, columns)
        writer.payload_bits = None if payload_bytes is None else 8 * payload_bytes
        yield writer
        stream.fields = metadata.fields_for(scheme, waveform)
        stream.fields |= {
            "payload_bits": writer.payload_bits,
            "payload_crc32": writer.payload_crc32,
        }


def _shaped(samples: ArrayLike, row: tuple[int, ...]) -> NDArray[Any]:
    values = np.asarray(samples)
    if values.shape[1:] != row:
        raise InputError(f"each symbol's samples must have shape {row}, not {values.shape[1:]}")
    return values

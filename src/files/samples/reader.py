"""Reading samples in any format, as a flat stream or as symbols."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Complexes, first_unusable
from ..source import bytes_left, name_of, open_bytes, open_text
from ..text.sheet import sheet_samples
from . import npy, raw, recording
from .formats import RAW, choose_format

_T = TypeVar("_T", bound=np.generic)


@dataclass(frozen=True)
class StreamReader:
    """An open sample file. `read_stream` makes one. Only SigMF fills the last four fields."""

    name: str
    columns: int | None  # the samples in a symbol, if it holds symbols
    samples: int | None  # unknown for pipes and text
    _pieces: Iterator[Complexes]
    step: float = 0  # between its integers, if it holds any
    first: int = 0  # the index in the file of the first sample that is read
    sample_rate: float | None = None
    frequency: float | None = None
    fields: dict[str, Any] = field(default_factory=dict)  # ofdm_im:*, without the prefix

    def __post_init__(self) -> None:
        self._check_count(self.samples or 0)

    @property
    def symbols(self) -> int | None:
        return self.samples and self.samples // (self.columns or 1)

    def pieces(self) -> Iterator[NDArray[np.complex64]]:
        """Finite samples in flat arrays, as they come."""
        return (piece.astype(np.complex64, copy=False) for piece in self._checked())

    def batches(self, symbols: int) -> Iterator[Complexes]:
        """Finite (symbols, columns) arrays in the file's own precision; the last may be shorter."""
        columns = self.columns or 1
        return (batch.reshape(-1, columns) for batch in regroup(self._checked(), symbols * columns))

    def _checked(self) -> Iterator[Complexes]:
        done = 0
        for piece in self._pieces:
            if (place := first_unusable(piece)) is not None:
                symbol, sample = divmod(done + place, self.columns or 1)
                where = f"{sample} of symbol {symbol}" if self.columns else self.first + symbol
                kind = "NaN" if np.isnan(piece[place]) else "infinite or far too large"
                raise InputError(
                    f"{self.name}: sample {where} is {kind}; samples must be finite, so check the "
                    "file's source and format"
                )
            done += len(piece)
            yield piece
        if not done:
            raise InputError(f"{self.name} holds no samples")
        self._check_count(done)

    def _check_count(self, samples: int) -> None:
        if samples % (self.columns or 1):
            raise InputError(
                f"{self.name} is truncated or belongs to another scheme: its {samples:,} samples "
                f"are not a whole number of symbols of {self.columns}; check `n`, `fft` and `cp`"
            )


@contextmanager
def read_stream(
    path: str | Path,
    format: str | None = None,
    *,
    width: int | None = None,
    columns: int | None = None,
    real: bool = False,
    capture: bool = False,
) -> Iterator[StreamReader]:
    """Open a sample file, or standard input for `-`. The extension picks the format.

    In integers 1.0 is 2**(width - 2), and `width` defaults to all their bits. With `columns`, an
    array's shape and a sheet's numbering must agree with symbols of that length. With `real`, an
    array or a sheet may leave out the imaginary parts. A `capture` is what a recorder wrote: see
    `raw.samples`.
    """
    format, name = choose_format(path, format), name_of(path)
    if format == "csv":
        with open_text(path) as text:
            yield StreamReader(name, columns, None, sheet_samples(text, name, columns, width, real))
    elif format == "npy":
        with npy.open_samples(path, columns, width, real) as opened:
            yield StreamReader(name, columns, *opened)
    elif format == "sigmf":
        found = recording.load(path)
        name, facts = str(found.archive or found.data_path), (found.sample_rate, found.frequency)
        with found.open_data() as (stream, spans):
            opened = raw.samples(stream, name, spans, found.component, width, capture)
            yield StreamReader(name, columns, *opened, found.captures[0][0], *facts, found.fields)
    else:
        with open_bytes(path) as stream:
            raw.check_signature(stream, name)
            opened = raw.samples(
                stream, name, [(0, bytes_left(stream))], np.dtype(RAW[format]), width, capture
            )
            yield StreamReader(name, columns, *opened)


def regroup(pieces: Iterable[NDArray[_T]], size: int) -> Iterator[NDArray[_T]]:
    """The same values in flat arrays of `size`; the last may be shorter."""
    held: list[NDArray[_T]] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece)
        if count >= size:
            joined = np.concatenate(held) if len(held) > 1 else piece
            count %= size
            yield from joined[: len(joined) - count].reshape(-1, size)
            held = [joined[-count:]] if count else []
    if count:
        yield np.concatenate(held)

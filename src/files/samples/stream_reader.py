"""Reading a flat stream of samples in any format."""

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
    samples: int | None  # unknown for pipes and text
    unchecked: Iterator[Complexes]  # in the file's own precision, NaN and all
    step: float = 0  # between its integers, if it holds any
    first: int = 0  # the index in the file of the first sample that is read
    sample_rate: float | None = None
    frequency: float | None = None
    fields: dict[str, Any] = field(default_factory=dict)  # ofdm_im:*, without the prefix

    def pieces(self, size: int | None = None) -> Iterator[NDArray[np.complex64]]:
        """Finite samples in flat arrays: of `size` but for the last, or as they come."""
        return self._checked() if size is None else regroup(self._checked(), size)

    def _checked(self) -> Iterator[NDArray[np.complex64]]:
        done = 0
        for piece in self.unchecked:
            if (place := first_unusable(piece)) is not None:
                raise unusable(self.name, f"sample {self.first + done + place:,}", piece[place])
            done += len(piece)
            yield piece.astype(np.complex64, copy=False)
        if not done:
            raise InputError(f"{self.name} holds no samples")


@contextmanager
def read_stream(
    path: str | Path,
    format: str | None = None,
    *,
    width: int | None = None,
    columns: int | None = None,
    real: bool = False,
) -> Iterator[StreamReader]:
    """Open a sample file, or standard input for `-`. The extension picks the format.

    In integers 1.0 is 2**(width - 2), and `width` defaults to all their bits. With `columns`, an
    array's shape and a sheet's numbering must agree with symbols of that length. With `real`, an
    array or a sheet may leave out the imaginary parts.
    """
    format, name = choose_format(path, format), name_of(path)
    if format == "sigmf":
        found = recording.load(path)
        name = str(found.archive or found.data_path)
        bits = raw.width_in(found.component, width, name)
        with found.open_data() as (stream, spans):
            yield StreamReader(
                name=name,
                samples=raw.count(spans, found.component, name),
                unchecked=raw.pieces(stream, name, spans, found.component, bits),
                step=raw.step(found.component, bits),
                first=found.captures[0][0],
                sample_rate=found.sample_rate,
                frequency=found.frequency,
                fields=found.fields,
            )
    elif format == "csv":
        with open_text(path) as text:
            yield StreamReader(name, None, sheet_samples(text, name, columns, width, real))
    elif format == "npy":
        with open_bytes(path) as stream:
            yield StreamReader(name, *npy.samples(stream, name, columns, width, real))
    else:
        component = np.dtype(RAW[format])
        bits = raw.width_in(component, width, name)
        with open_bytes(path) as stream:
            raw.check_signature(stream, name)
            spans = [raw.Span(size=bytes_left(stream))]
            count = raw.count(spans, component, name)
            yield StreamReader(
                name,
                count,
                raw.pieces(stream, name, spans, component, bits),
                raw.step(component, bits),
            )


def unusable(name: str, place: str, value: complex) -> InputError:
    kind = "NaN" if np.isnan(value) else "infinite or far too large"
    return InputError(
        f"{name}: {place} is {kind}; samples must be finite, so check the file's source and format"
    )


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

"""Reading a sample file symbol by symbol."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...model.arrays import Complexes, first_unusable
from .stream_reader import read_stream, regroup, unusable


@dataclass(frozen=True)
class SampleReader:
    """An open file of symbols. `read_samples` makes one."""

    name: str
    columns: int
    symbols: int | None  # unknown for pipes and text
    step: float
    _pieces: Iterator[Complexes]

    def batches(self, symbols: int) -> Iterator[Complexes]:
        """Checked (symbols, columns) arrays; the last may be shorter."""
        done = 0
        for batch in regroup(self._pieces, symbols * self.columns):
            if (place := first_unusable(batch)) is not None:
                symbol, sample = divmod(done + place, self.columns)
                raise unusable(self.name, f"sample {sample} of symbol {symbol}", batch[place])
            done += len(batch)
            _whole_symbols(self.name, done, self.columns)
            yield batch.reshape(-1, self.columns)
        if not done:
            raise InputError(f"{self.name} holds no samples")


@contextmanager
def read_samples(
    path: str | Path,
    format: str | None,
    columns: int,
    *,
    width: int | None = None,
    real: bool = True,
) -> Iterator[SampleReader]:
    """`read_stream` for a file of symbols of `columns` samples."""
    with read_stream(path, format, width=width, columns=columns, real=real) as stream:
        count = stream.samples
        symbols = None if count is None else _whole_symbols(stream.name, count, columns)
        yield SampleReader(stream.name, columns, symbols, stream.step, stream.unchecked)


def _whole_symbols(name: str, samples: int, columns: int) -> int:
    if samples % columns:
        raise InputError(
            f"{name} is truncated or belongs to another scheme: its {samples:,} samples are not "
            f"a whole number of symbols of {columns}; check the file, -n, --fft and --cp"
        )
    return samples // columns

"""Opening a capture of bursts: samples in any format, or sound."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.arrays import Complexes
from ..source import name_of
from .reader import read_stream
from .sound import is_sound, read_sound


@dataclass(frozen=True)
class Capture:
    """An open capture. Iterate `pieces` once."""

    name: str
    pieces: Iterable[Complexes]
    samples: int | None  # unknown for pipes and text
    place: Callable[[int], int]  # where in the file a sample of `pieces` lies
    stored: dict[str, Any] = field(default_factory=dict)  # what `transmit` noted in SigMF


@contextmanager
def open_capture(
    path: str | Path, format: str | None = None, width: int | None = None
) -> Iterator[Capture]:
    name = name_of(path)
    if is_sound(path, format):
        with read_sound(path) as sound:
            yield Capture(name, sound, sound.samples, sound.frame_of)
        return
    with read_stream(path, format, width=width) as reader:
        stored = reader.fields.get("burst", {})
        if not stored and "scheme" in reader.fields:
            raise InputError(f"{name} was written by map and holds no bursts; read it with demap")
        if not isinstance(stored, dict):
            raise InputError(f"{name}: ofdm_im:burst must be a JSON object; mend it or delete it")
        yield Capture(name, reader.pieces(), reader.samples, reader.first.__add__, stored)

"""Opening a capture of bursts: samples in any format, or whatever libsndfile reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, tee
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.arrays import Complexes
from ...model.ofdm.rx.receiver import find_bursts
from ...model.ofdm.rx.tape import Frames
from ...model.ofdm.rx.tuning import Tuning, tunings
from ..source import name_of
from . import audio
from .formats import choose_format
from .reader import read_stream

_MOST_HELD = 1 << 25  # frames that are searched for the channel of `Capture.pieces`


@dataclass(frozen=True)
class Capture:
    """An open capture. Iterate `frames` or `pieces`, once."""

    name: str
    frames: Iterator[Frames]  # as they were recorded
    samples: int | None  # unknown for pipes and text
    rate: float | None
    first: int = 0  # the place in the file of the first frame
    stored: dict[str, Any] = field(default_factory=dict)  # what `transmit` noted in SigMF
    flaws: list[str] = field(default_factory=list)  # of the file, which could explain a loss

    @property
    def pieces(self) -> Iterator[Complexes]:
        """Complex samples, for a receiver that has no front end of its own."""
        tuning, frames = self._tuned
        return tuning.stream(frames)

    def place(self, sample: int) -> int:
        """Where in the file a sample of `pieces` lies."""
        return self.first + self._tuned[0].place(sample)

    @cached_property
    def _tuned(self) -> tuple[Tuning, Iterator[Frames]]:
        """Of several channels, those that hold the first header."""
        if (first := next(filter(len, self.frames), None)) is None:
            return Tuning(), self.frames
        frames = chain([first], self.frames)
        choices = tunings(first.shape[1] if first.ndim == 2 else None, self.rate, None)
        if len(choices) == 1:
            return choices[0], frames
        searched, kept = tee(frames)
        some = (piece for _, piece in zip(range(_MOST_HELD // len(first)), searched, strict=False))
        heard = (b.numerology for b in find_bursts(some, rate=self.rate) if b.header)
        channel = getattr(next(heard, None), "channel", 0)
        return next((each for each in choices if each.channel == channel), choices[0]), kept


@contextmanager
def open_capture(
    path: str | Path, format: str | None = None, width: int | None = None
) -> Iterator[Capture]:
    name, unknown = name_of(path), None
    try:
        is_audio = format in audio.NAMES or not choose_format(path, format)
    except InputError as error:
        if format is not None:
            raise
        is_audio, unknown = True, error
    if is_audio:
        with audio.read_audio(path, unknown) as sound:
            yield Capture(name, sound.blocks, sound.frames, sound.rate, flaws=sound.flaws)
        return
    with read_stream(path, format, width=width, capture=True) as reader:
        stored = reader.fields.get("burst", {})
        if not stored and "scheme" in reader.fields:
            raise InputError(f"{name} was written by map and holds no bursts; read it with demap")
        if not isinstance(stored, dict):
            raise InputError(f"{name}: ofdm_im:burst must be a JSON object; mend it or delete it")
        yield Capture(
            name, reader.pieces(), reader.samples, reader.sample_rate, reader.first, stored
        )

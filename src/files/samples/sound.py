"""Writing .wav files of 16 bits: sound, or I and Q as two channels."""

import shutil
import tempfile
import wave
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ...errors import InputError
from ...model.ofdm.levels import Samples, axes
from ...model.ofdm.sound import SOUND_RATE
from ...output import whole_file

MAX_RATE = 2**30 - 1  # a .wav file counts its bytes, and its bytes a second, in 32 bits
_MAX_VALUES = (2**32 - 1 - 36) // 2
_FULL_SCALE = 1 << 15


def is_wav(path: str | Path, format: str | None = None) -> bool:
    return format == "wav" if format else Path(path).suffix.lower() in (".wav", ".wave")


class SoundWriter:
    """Appends samples with full scale at 1. `write_sound` makes one."""

    def __init__(self, file: wave.Wave_write) -> None:
        self._file = file
        self.samples = 0

    def check_room(self, samples: int) -> None:
        """Refuse so many more, if the file cannot hold them."""
        if self.samples + samples > (most := _MAX_VALUES // self._file.getnchannels()):
            raise InputError(
                f"a .wav file holds at most {most / self._file.getframerate() / 3600:.3g} hours at "
                "this rate, and this needs more; send a shorter file, raise `order`, or write .ci16"
            )

    def write(self, samples: Samples) -> None:
        self.check_room(len(samples))
        steps = np.rint(axes(samples) * _FULL_SCALE).clip(-_FULL_SCALE, _FULL_SCALE - 1)
        self._file.writeframesraw(steps.astype(np.int16).tobytes())
        self.samples += len(samples)


@contextmanager
def write_sound(
    path: str | Path, rate: int = SOUND_RATE, *, iq: bool = False
) -> Iterator[SoundWriter]:
    """Write real samples, or with `iq` complex ones, whole or not at all."""
    with ExitStack() as stack:
        stream = stack.enter_context(whole_file(path))
        # The header holds the length, so sound for a pipe waits in a temporary file.
        direct = str(path) != "-" and stream.seekable()
        body: IO[bytes] = stream if direct else stack.enter_context(tempfile.TemporaryFile())
        with wave.open(body, "wb") as file:
            file.setparams((1 + iq, 2, rate, 0, "NONE", ""))
            yield SoundWriter(file)
        if not direct:
            body.seek(0)
            shutil.copyfileobj(body, stream)

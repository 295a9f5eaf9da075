"""Bursts in .wav files: writing sound, and reading it back down to complex samples."""

import io
import os
import shutil
import tempfile
import wave
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Reals, first_unusable
from ...model.ofdm.resampling import Piece
from ...model.ofdm.sound import BAND, BASEBAND_RATE, SOUND_RATE, to_baseband
from ...output import whole_file
from ..source import bytes_left, name_of, open_bytes

MIN_RATE, MAX_RATE = 22_050, 768_000
MAX_FRAMES = (2**32 - 1 - 36) // 2  # a .wav file counts its bytes in 32 bits
_FULL_SCALE = 1 << 15
_VALUES = 1 << 17


def is_sound(path: str | Path, format: str | None = None) -> bool:
    return format == "wav" if format else Path(path).suffix.lower() in (".wav", ".wave")


def check_frames(frames: int) -> None:
    if frames > MAX_FRAMES:
        raise InputError(
            f"a .wav file holds at most {MAX_FRAMES / SOUND_RATE / 3600:.1f} hours of sound, and "
            "this needs more; send a shorter file, raise -M, or write .ci16"
        )


class SoundWriter:
    """Appends real samples at SOUND_RATE, with full scale at 1. `write_sound` makes one."""

    def __init__(self, file: wave.Wave_write) -> None:
        self._file = file
        self.samples = 0

    def write(self, samples: Reals) -> None:
        check_frames(self.samples + len(samples))
        steps = np.rint(samples * _FULL_SCALE).clip(-_FULL_SCALE, _FULL_SCALE - 1)
        self._file.writeframesraw(steps.astype(np.int16).tobytes())
        self.samples += len(samples)


@contextmanager
def write_sound(path: str | Path) -> Iterator[SoundWriter]:
    """Write one channel of 16 bits, whole or not at all."""
    with ExitStack() as stack:
        stream = stack.enter_context(whole_file(path))
        # The header holds the length, so sound for a pipe waits in a temporary file.
        direct = str(path) != "-" and stream.seekable()
        body: IO[bytes] = stream if direct else stack.enter_context(tempfile.TemporaryFile())
        with wave.open(body, "wb") as file:
            file.setparams((1, 2, SOUND_RATE, 0, "NONE", ""))
            yield SoundWriter(file)
        if not direct:
            body.seek(0)
            shutil.copyfileobj(body, stream)


@dataclass(frozen=True)
class Sound:
    """An open recording. Iterate it once, for pieces of complex samples at BASEBAND_RATE."""

    rate: int
    channel: int  # the one that is read, counted from 0
    frames: int
    _pieces: Iterable[Piece]

    @property
    def samples(self) -> int:
        """About how many complex samples it gives."""
        return -(-self.frames * BASEBAND_RATE // self.rate)

    def frame_of(self, sample: int) -> int:
        """Where in the file a complex sample lies."""
        return round(sample * self.rate / BASEBAND_RATE)

    def __iter__(self) -> Iterator[Piece]:
        return iter(self._pieces)


@contextmanager
def read_sound(path: str | Path) -> Iterator[Sound]:
    """Open sound of any depth. Of several channels, the loudest in the bursts' band is read.

    Their mean would not do: a cable may feed one channel, or feed them in opposite phase.
    """
    import soundfile

    name = name_of(path)
    with open_bytes(path) as stream, _seekable(stream) as descriptor:
        try:
            with soundfile.SoundFile(descriptor) as file:
                rate = file.samplerate
                if not MIN_RATE <= rate <= MAX_RATE:
                    raise InputError(
                        f"{name} has {rate:,} samples a second, and the band up to 10 kHz needs "
                        f"{MIN_RATE:,} to {MAX_RATE:,}; record it again at {SOUND_RATE:,}"
                    )
                channel = _loudest(file, name) if file.channels > 1 else 0
                pieces = (block[:, channel] for block in _blocks(file, name))
                yield Sound(rate, channel, file.frames, to_baseband(pieces, rate))
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"cannot read {name} as sound ({error.error_string.rstrip('.')}); "
                "save it again as a PCM .wav file"
            ) from None


@contextmanager
def _seekable(stream: io.BufferedReader) -> Iterator[int]:
    """A new descriptor at the stream's place, which libsndfile closes."""
    if bytes_left(stream) is not None:
        os.lseek(stream.fileno(), stream.tell(), os.SEEK_SET)
        yield os.dup(stream.fileno())
        return
    with tempfile.TemporaryFile() as spool:
        shutil.copyfileobj(stream, spool)
        spool.flush()
        os.lseek(spool.fileno(), 0, os.SEEK_SET)
        yield os.dup(spool.fileno())


def _blocks(file: Any, name: str) -> Iterator[NDArray[np.float32]]:
    done = 0
    while len(block := file.read(max(1024, _VALUES // file.channels), "float32", always_2d=True)):
        if (place := first_unusable(block)) is not None:
            raise InputError(
                f"{name}: sample {done + place // file.channels:,} is {block.flat[place]}; "
                "sound must be finite, so record it again"
            )
        done += len(block)
        yield block


def _loudest(file: Any, name: str) -> int:
    energy = np.zeros(file.channels)
    for block in _blocks(file, name):
        frequency = np.fft.rfftfreq(len(block), 1 / file.samplerate)
        inside = np.fft.rfft(block, axis=0)[(BAND[0] <= frequency) & (frequency <= BAND[1])]
        energy += np.square(np.abs(inside), dtype=np.float64).sum(axis=0) / len(block)
    file.seek(0)
    return int(energy.argmax())

"""Reading whatever libsndfile opens, as channels of real samples."""

import io
import os
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import first_unusable
from ..live import arrivals, is_pipe
from ..source import bytes_left, name_of, open_bytes

Block = NDArray[np.float32]  # (frames, channels)

# The names that say a file is audio or video. libsndfile reads the first, and ffmpeg the rest.
NAMES = ("wav", "mp3", "flac", "ogg", "opus", "aiff", "aif", "au", "caf", "w64", "rf64", "wave")
_OTHERS = ("m4a", "mp4", "aac", "mov", "3gp", "amr", "wma", "webm", "mkv", "mka", "avi", "oga")
_SIGNATURES = b"RIFF", b"fLaC", b"OggS", b"ID3"
_LOSSY = ("MPEG", "VORBIS", "OPUS", "ADPCM", "GSM", "G72", "LAW")  # in libsndfile's subtypes
_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_VALUES = 1 << 17  # in a block
_UNKNOWN = 0x7FF0_0000  # a .wav length from here up is a streaming writer's stand-in


@dataclass(frozen=True)
class Audio:
    """An open recording. Iterate `blocks` once; from a pipe, an empty one marks each pause."""

    rate: int
    frames: int | None
    blocks: Iterator[Block]
    flaws: list[str] = field(default_factory=list)  # what could explain a loss, and the way out


@contextmanager
def read_audio(path: str | Path, otherwise: InputError | None = None) -> Iterator[Audio]:
    """`otherwise` is raised if neither the file's name nor its contents say that it is audio."""
    import soundfile

    class Forward(soundfile.SoundFile):
        def seekable(self) -> bool:
            return False  # or it would seek after each read, which spoils an mp3's next frame

    name, suffix = name_of(path), Path(path).suffix.lower()[1:]
    with open_bytes(path) as stream:
        start = stream.peek(12)[:12]
        named = not otherwise or suffix in NAMES + _OTHERS or start[4:8] == b"ftyp"
        if is_pipe(stream) and not named and not start.startswith(_SIGNATURES):
            raise otherwise or AssertionError
        head = _wav_head(stream) if is_pipe(stream) and start[:4] == b"RIFF" else b""
        try:
            if head and (audio := _live(stream, head, name)):
                yield audio
                return
            size = bytes_left(stream)
            with _seekable(stream, head) as descriptor, Forward(descriptor) as file:
                if not named and file.format == "MP3" and start[:3] != b"ID3":
                    raise otherwise or AssertionError  # raw samples can pass for its frames
                flaws = _flaws(file, path, start, size)
                frames = file.frames if file.frames < 1 << 62 else None
                yield Audio(file.samplerate, frames, _finite(_blocks(file, flaws), name), flaws)
        except soundfile.LibsndfileError as error:
            if otherwise and not named:
                raise otherwise from None
            raise InputError(
                f"cannot read {name} as sound ({error.error_string.rstrip('.')}); convert it to "
                f"PCM with: ffmpeg -i {_quoted(path)} {_quoted(path, '-pcm.wav')}"
            ) from None


def _flaws(file: Any, path: str | Path, start: bytes, size: int | None) -> list[str]:
    flaws = []
    if any(word in file.subtype for word in _LOSSY):
        flaws.append("its lossy compression adds noise, so record as .wav or .flac if you can")
    held = file.frames * file.channels * _BYTES.get(file.subtype, 0)
    stated = int.from_bytes(start[4:8], "little")
    if start[:4] == b"RIFF" and size and held and max(stated, held) + 4096 > size:
        return flaws
    if start[:4] == b"RIFF" and size and size > 1024 and (held or not file.frames):
        flaw = (
            f"its header gives a length of {file.frames:,} samples and more follow, so the "
            f"recorder never finished it; mend it with: sox --ignore-length {_quoted(path)} "
            f"{_quoted(path, '-mended.wav')}"
        )
        if not file.frames:
            raise InputError(f"{name_of(path)}: {flaw}")
        flaws.append(flaw)
    return flaws


def _quoted(path: str | Path, ending: str | None = None) -> str:
    """For a command that the user may paste: the path, or a new name in this folder."""
    text = "recording" if str(path) == "-" else str(path)
    text = text if ending is None else Path(text).stem + ending
    return shlex.quote("./" * text.startswith("-") + text)


def _blocks(file: Any, flaws: list[str]) -> Iterator[Block]:
    import soundfile

    done, count = 0, 4096  # few at first, since a damaged block is lost whole
    while True:
        try:
            block = file.read(count, "float32", always_2d=True)
        except soundfile.LibsndfileError:
            if not done:
                raise
            flaws.append(f"it is cut short or damaged after {done / file.samplerate:.1f} s")
            return
        if not len(block):
            return
        done += len(block)
        count = max(1024, _VALUES // file.channels) if file.format != "FLAC" else count
        yield block


def _finite(blocks: Iterator[Block], name: str) -> Iterator[Block]:
    done = 0
    for block in blocks:
        if (place := first_unusable(block)) is not None:
            raise InputError(
                f"{name}: sample {done + place // block.shape[1]:,} is {block.flat[place]}; "
                "sound must be finite, so record it again"
            )
        done += len(block)
        yield block


def _wav_head(stream: IO[bytes]) -> bytes:
    """Everything before a .wav file's samples."""
    head = stream.read(12)
    while len(chunk := stream.read(8)) == 8 and chunk[:4] != b"data":
        size = int.from_bytes(chunk[4:], "little")
        head += chunk + stream.read(min(size + size % 2, 1 << 24))
    return head + chunk


def _live(stream: io.BufferedReader, head: bytes, name: str) -> Audio | None:
    """Plain samples are taken from a pipe as they come. libsndfile would wait for whole blocks."""
    import soundfile

    info = soundfile.info(io.BytesIO(head[:-4] + (4096).to_bytes(4, "little") + bytes(4096)))
    if info.subtype not in _BYTES:
        return None
    each, size = _BYTES[info.subtype] * info.channels, int.from_bytes(head[-4:], "little")
    kind = {key: getattr(info, key) for key in ("samplerate", "channels", "subtype")}

    def blocks(left: float) -> Iterator[Block]:
        for chunk in arrivals(stream, each):
            if chunk and left <= 0:
                continue
            chunk, left = chunk[: int(min(left, len(chunk)))], left - len(chunk)
            raw = io.BytesIO(chunk)
            yield soundfile.read(raw, -1, 0, None, "float32", True, format="RAW", **kind)[0]

    return Audio(
        info.samplerate, None, _finite(blocks(size if 0 < size < _UNKNOWN else np.inf), name)
    )


@contextmanager
def _seekable(stream: io.BufferedReader, head: bytes) -> Iterator[int]:
    """A new descriptor for `head` and the rest of the stream, which libsndfile closes."""
    if bytes_left(stream) is not None:
        os.lseek(stream.fileno(), stream.tell(), os.SEEK_SET)
        yield os.dup(stream.fileno())
        return
    with tempfile.TemporaryFile() as spool:
        spool.write(head)
        shutil.copyfileobj(stream, spool)
        spool.flush()
        os.lseek(spool.fileno(), 0, os.SEEK_SET)
        yield os.dup(spool.fileno())

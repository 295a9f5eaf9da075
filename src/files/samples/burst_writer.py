"""Writing bursts in any sample format, or as sound."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Complexes
from ...model.fec.scheme import AnyScheme
from ...model.ofdm import header, sound
from ...model.ofdm.transmission import Transmission
from .sound import SoundWriter, is_sound, write_sound
from .stream_writer import StreamWriter, write_stream


class BurstWriter:
    """Takes complex samples with full scale at 1. `write_bursts` makes one.

    Unlike subcarrier values, bursts use an integer's whole range, and saturate at its ends.
    """

    def __init__(self, file: StreamWriter | SoundWriter, *, fixed: bool) -> None:
        self._file, self._fixed = file, fixed
        self.clipped = 0  # values of I, of Q or of sound
        self.peak = self._energy = 0.0

    @property
    def samples(self) -> int:
        return self._file.samples

    @property
    def rms(self) -> float:
        """Of I and of Q, or of the sound, before any clipping. `peak` is likewise."""
        values = self.samples * (1 if isinstance(self._file, SoundWriter) else 2)
        return float(np.sqrt(self._energy / max(values, 1)))

    def write(self, pieces: Iterable[Complexes]) -> None:
        """Write the whole stream. Call it once, since sound passes through a filter."""
        file = self._file
        if isinstance(file, SoundWriter):
            for real in sound.to_sound(pieces):
                file.write(self._limited(np.ascontiguousarray(real), 16) / (1 << 15))
            return
        for piece in pieces:
            parts = np.ascontiguousarray(piece).view(piece.real.dtype)
            if self._fixed:
                steps = self._limited(parts, file.width)
                file.write_fixed((steps if file.integers else steps / 2).reshape(-1, 2))
            else:
                self._measure(parts)
                file.write(piece)

    def _measure(self, parts: NDArray[Any]) -> float:
        peak = float(max(parts.max(initial=0), -parts.min(initial=0)))
        self.peak, self._energy = max(self.peak, peak), self._energy + float(parts @ parts)
        return peak

    def _limited(self, parts: NDArray[Any], width: int) -> NDArray[Any]:
        """Whole steps of `width` bits, still in floating point."""
        limit = 1 << (width - 1)
        steps: NDArray[Any] = np.multiply(parts, limit, dtype=np.float64 if width > 24 else None)
        np.rint(steps, out=steps)
        if self._measure(parts) * limit > limit - 1:
            self.clipped += int(np.count_nonzero((steps < -limit) | (steps >= limit)))
            steps = steps.clip(-limit, limit - 1)
        return steps


@contextmanager
def write_bursts(
    path: str | Path,
    transmission: Transmission,
    scheme: AnyScheme | None,
    *,
    format: str | None = None,
    width: int | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> Iterator[BurstWriter]:
    """Write a file whole or not at all. No `scheme` means raw subcarrier values.

    With a floating-point format, `width` rounds and saturates as integers would.
    """
    layout = transmission.layout
    if is_sound(path, format):
        if transmission.oversample > 1 or width not in (None, 16) or sample_rate or frequency:
            raise InputError(
                "a .wav file has a fixed rate, depth and carrier; leave out --oversample, "
                "--width, --sample-rate and --frequency, or write .ci16"
            )
        sound.check_layout(layout)
        with write_sound(path) as sounding:
            yield BurstWriter(sounding, fixed=True)
        return
    facts = {
        "version": header.VERSION,
        "scheme": None if scheme is None else scheme.stored(),
        "n": layout.n,
        "fft": layout.fft,
        "cp": layout.cp,
        "oversample": transmission.oversample,
        "window": transmission.window,
    }
    with write_stream(
        path,
        format=format,
        width=width,
        sample_rate=sample_rate,
        frequency=frequency,
        description=f"OFDM-IM bursts: {scheme or 'raw subcarrier values'}",
        fields={"burst": facts},
    ) as file:
        yield BurstWriter(file, fixed=file.integers or width is not None)

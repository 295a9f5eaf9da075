"""Writing bursts in any sample format, or as sound."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError, whole_number
from ...model.burst import header
from ...model.fec.scheme import AnyScheme
from ...model.ofdm.levels import Samples, axes, peak
from ...model.ofdm.sound import LEAD_IN, SOUND_RATE, TAIL
from ...model.ofdm.transmission import Transmission
from .sound import MAX_RATE, SoundWriter, is_wav, write_sound
from .writer import StreamWriter, write_stream


class BurstWriter:
    """Takes samples with full scale at 1. `write_bursts` makes one.

    Unlike subcarrier values, bursts use an integer's whole range, and saturate at its ends.
    """

    def __init__(self, file: StreamWriter | SoundWriter, transmission: Transmission) -> None:
        self._file, self.transmission = file, transmission
        self.samples = 0  # of bursts and gaps, so without the silence around sound
        self.clipped = 0  # values of I, of Q or of sound
        self.peak = self._energy = 0.0

    @property
    def length(self) -> int:
        """The file's samples."""
        return self._file.samples

    def check_room(self, samples: int) -> None:
        """Refuse at once so many that the file could not hold them."""
        if isinstance(self._file, SoundWriter):
            self._file.check_room(samples + TAIL * self.transmission.sound)

    @property
    def rms(self) -> float:
        """Of I and of Q, or of the sound, before any clipping. `peak` is likewise."""
        values = self.samples * (1 if self.transmission.sound else 2)
        return float(np.sqrt(self._energy / max(values, 1)))

    def write(self, piece: Samples) -> None:
        file, width, parts = self._file, self.transmission.width, axes(piece)
        highest, self.samples = peak(piece), self.samples + len(piece)
        self.peak = max(self.peak, highest)
        self._energy += float(np.einsum("i,i", parts, parts))  # BLAS would wake its threads
        if width is not None and highest > 1 - 2.0**-width:
            errors = axes(self.transmission.rounded(piece)) - parts
            self.clipped += int(np.count_nonzero(abs(errors) > 2.0**-width))
        if isinstance(file, SoundWriter) or not file.integers:
            file.write(self.transmission.rounded(piece))
        else:
            file.write_fixed(self.transmission.integers(piece, highest).reshape(-1, 2))


@contextmanager
def write_bursts(
    path: str | Path,
    transmission: Transmission,
    scheme: AnyScheme | None,
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
    iq: bool = False,
) -> Iterator[BurstWriter]:
    """Write a file whole or not at all. No `scheme` means raw subcarrier values. A .wav file
    holds sound, with a lead-in and a tail, or with `iq` the complex samples as two channels.

    The writer's own `transmission` has the file's width, and says whether it is sound.
    """
    layout, width = transmission.layout, transmission.width
    if iq:
        if not is_wav(path, format) or frequency or (width or 16) > 16:
            raise InputError(
                "`iq` is for a .wav file, which holds 16 bits and no carrier; name one, and leave "
                "out `frequency` and any `width` above 16"
            )
        rate = whole_number("`sample_rate`", sample_rate or SOUND_RATE, 1, MAX_RATE)
        with write_sound(path, rate, iq=True) as pairs:
            yield BurstWriter(pairs, replace(transmission, width=width or 16))
        return
    if is_wav(path, format):
        if transmission.oversample > 1 or width not in (None, 16) or sample_rate or frequency:
            raise InputError(
                "sound has a fixed rate, depth and carrier; leave out `oversample`, `width`, "
                "`sample_rate` and `frequency`, or give `iq=True` for I and Q as two channels"
            )
        transmission = replace(transmission, width=16, sound=True)
        with write_sound(path) as sounding:
            sounding.write(np.zeros(LEAD_IN))
            yield BurstWriter(sounding, transmission)
            sounding.write(np.zeros(TAIL))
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
        yield BurstWriter(file, replace(transmission, width=file.width if file.integers else width))

"""Bursts as sound: the complex samples at 9,600 a second, on a carrier of 5,400 Hz."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..arrays import Complexes
from .layout import Layout
from .resampling import EDGE, resample, shifted

SOUND_RATE = 48_000
BASEBAND_RATE = 9_600
CARRIER = 5_400
STEPS = SOUND_RATE // BASEBAND_RATE  # samples of sound for each complex one
MIN_RATE, MAX_RATE = 22_050, 768_000  # of a recording
# Silence before and after: a player fades its start in, and a recording is often cut short.
LEAD_IN = TAIL = SOUND_RATE // 4


def check_layout(layout: Layout) -> None:
    if layout.edge > EDGE:
        raise InputError(
            f"{layout.n} subcarriers leave too little guard band in an FFT of {layout.fft} for "
            f"sound between 1 and 10 kHz; use `fft={2 * layout.fft}`, or a smaller `n`"
        )


def to_sound(pieces: Iterable[Complexes]) -> Iterator[NDArray[np.float32]]:
    """Real samples at SOUND_RATE, with the same full scale."""
    place = 0
    for piece in resample(pieces, STEPS, 1):
        yield shifted(piece, CARRIER / SOUND_RATE, place).real
        place = (place + len(piece)) % SOUND_RATE

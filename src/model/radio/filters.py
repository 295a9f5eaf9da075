"""Half-band filters and the transmit window, on (count, 2) integers, with no delay."""

from typing import NamedTuple

import numpy as np

from ..ofdm.fixed_fft import Integers
from ..ofdm.fixed_rx.arithmetic import saturate
from ..ofdm.layout import Layout

WINDOW = 2  # samples in which one field fades into the next
_LEAST_WINDOWED_PREFIX = 16


class HalfBand(NamedTuple):
    """The odd taps of one side, from the centre outwards, in units of 2 ** -shift."""

    taps: tuple[int, ...]
    shift: int

    def midpoints(self, samples: Integers, width: int) -> Integers:
        """The signal half-way from each sample to the next."""
        reach, count = len(self.taps), len(samples)
        padded = np.pad(samples, ((reach, reach), (0, 0)))
        total = sum(
            tap * (padded[reach - k :][:count] + padded[reach + 1 + k :][:count])
            for k, tap in enumerate(self.taps)
        )
        return saturate(np.asarray(total) + (1 << self.shift - 1) >> self.shift, width)

    def interpolate(self, samples: Integers, width: int) -> Integers:
        """Twice as many samples."""
        return np.stack((samples, self.midpoints(samples, width)), axis=1).reshape(-1, 2)

    def decimate(self, samples: Integers, width: int) -> Integers:
        """Half as many: those at even places."""
        even = samples[::2]
        odd = np.pad(samples[1::2], ((1, len(samples) % 2), (0, 0)))
        return even + self.midpoints(odd, width)[:-1] + 1 >> 1


# From the modem's rate to twice it, and on to four times. Both pass 26 of 64 subcarriers a side,
# and hold those subcarriers' images 48 and 62 dB down.
HALF_BANDS = (HalfBand((323, -102, 54, -33, 20, -11, 6, -3), 9), HalfBand((153, -30, 5), 8))


def is_windowed(layout: Layout) -> bool:
    """A short prefix has no samples to spare."""
    return layout.cp >= _LEAST_WINDOWED_PREFIX


def window(burst: Integers, layout: Layout) -> Integers:
    """Each field runs on for `WINDOW` samples and fades, while the next one rises."""
    plain = np.pad(burst, ((0, WINDOW), (0, 0)))
    if not is_windowed(layout):
        return plain
    symbols = np.arange(layout.preamble_length, len(burst) + 1, layout.symbol_length)
    shaped, run_on = plain.copy(), np.pad(plain, ((layout.fft, 0), (0, 0)))
    for step, old in enumerate((3, 1)):
        at = np.r_[0, layout.short_length, symbols] + step
        shaped[at] = old * run_on[at] + (4 - old) * plain[at] + 2 >> 2
    return shaped

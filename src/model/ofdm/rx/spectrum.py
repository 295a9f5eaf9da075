"""Whether a capture holds anything strong beside the band of its bursts."""

import numpy as np

from ...arrays import Complexes, energy
from .grid import transform

_BINS, _MOST_SEGMENTS = 256, 256
_WINDOW = np.hanning(_BINS).astype(np.float32)


class Spectrum:
    """A periodogram, from segments that are spread over the samples."""

    def __init__(self, samples: Complexes) -> None:
        rows = samples[: len(samples) // _BINS * _BINS].reshape(-1, _BINS)
        rows = rows[:: len(rows) // _MOST_SEGMENTS + 1]
        self._power = energy(transform((rows - rows.mean(axis=1, keepdims=True)) * _WINDOW)).sum(0)

    def share_outside(self, oversample: float) -> float:
        """Of the power, beyond the band of bursts that are so much oversampled."""
        return float(self._power[_outside(oversample)].sum() / (self._power.sum() + 1e-30))

    def has_neighbour(self, oversample: float) -> bool:
        """Whether much of the power lies beyond that band, and is no white noise."""
        if self.share_outside(oversample) < 0.2:
            return False
        bands = self._power[_outside(oversample)]
        bands = bands[: len(bands) // 8 * 8].reshape(-1, 8).mean(axis=1)
        return bool(bands.max() > 3 * np.quantile(self._power, 0.1))


def _outside(oversample: float) -> np.ndarray:
    return np.abs(np.fft.fftfreq(_BINS)) > 0.55 / oversample

"""`Grid`: a burst's layout, measured in the samples of a capture."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complexes, Reals
from ..layout import Layout

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Grid:
    """One transform takes `size` samples: the layout's FFT size, times the oversampling."""

    layout: Layout
    size: int
    mirrored: bool = False  # the capture has I and Q swapped

    @property
    def oversample(self) -> float:
        return self.size / self.layout.fft

    @property
    def cp(self) -> float:
        return self.layout.cp * self.oversample

    @property
    def period(self) -> int:
        """Of the short training."""
        return self.size // 4

    @property
    def bins(self) -> Indices:
        """The bins that a spectrum keeps, one a column."""
        return self.layout.trained_bins

    def columns(self, bins: Indices) -> Indices:
        return np.searchsorted(self.bins, bins)

    def length(self, symbols: int) -> int:
        """Samples in a preamble and so many symbols."""
        return 5 * self.size + round(symbols * (self.cp + self.size))

    def symbols_within(self, samples: Indices) -> Indices:
        """The inverse of `length`, rounded down."""
        return ((samples - 5 * self.size) // (self.cp + self.size)).astype(np.intp).clip(0)

    def bodies(self, symbols: int) -> Reals:
        """Where each symbol's prefix ends, counted from the burst's start."""
        return 5 * self.size + self.cp + np.arange(symbols) * (self.cp + self.size)

    def with_subcarriers(self, n: int) -> "Grid":
        return _grid(n, self.layout.fft, self.layout.cp, self.size, self.mirrored)

    def with_prefix(self, cp: int) -> "Grid":
        return _grid(self.layout.n, self.layout.fft, cp, self.size, self.mirrored)


@lru_cache(maxsize=64)
def _grid(n: int, fft: int, cp: int, size: int, mirrored: bool) -> Grid:
    """Shared, since a layout works out its bins when first asked."""
    return Grid(Layout(n=n, fft=fft, cp=cp), size, mirrored)


def transform(values: Complexes, size: int | None = None) -> Complexes:
    """The unitary FFT of each row. Without a scale, numpy would widen to double precision."""
    return np.fft.fft(values, size, norm="ortho")


def turn(radians: Reals) -> Complexes:
    """exp(j·radians) in single precision, several times quicker. Keep the angles small."""
    angles = radians.astype(np.float32, copy=False)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def unit(values: Complexes) -> Complexes:
    """The same phases at size 1; zero stays zero."""
    return values * (1 / (np.abs(values) + np.float32(1e-30)))

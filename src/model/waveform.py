"""OFDM in time: the subcarriers around a null DC, with guards, pilots and a cyclic prefix."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, shown, whole_number
from . import constellation
from .arrays import Complexes, complex_rows
from .codec import Codec
from .scrambler import PERIOD, scramble

MAX_FFT = 65536


@dataclass(frozen=True, init=False)
class Waveform:
    """Symbols of `cp` + `fft` time samples, scaled so that no payload passes a magnitude of 1.

    The subcarriers and pilots fill the bins nearest to DC on both sides, the odd one below it.
    `pilots` is a count to spread evenly, or a list of bins; bins count from DC.
    """

    scheme: Codec
    fft: int
    cp: int
    pilots: tuple[int, ...]
    divisor: float = field(init=False, repr=False)
    """The sum of the tones is divided by this: its size when all of them peak together."""

    def __init__(
        self, scheme: Codec, *, fft: int, cp: int = 0, pilots: int | Iterable[int] = 0
    ) -> None:
        if not isinstance(scheme, Codec):
            raise InputError(f"the scheme must be one such as Scheme(n=64), not {shown(scheme)}")
        tones = scheme.peak_sum
        fft = whole_number("the FFT size", fft, 2, MAX_FFT)
        if isinstance(pilots, str):
            raise InputError(f"pilots must be a count or a list of bins, not {shown(pilots)}")
        listed = list(pilots) if np.iterable(pilots) else None
        count = pilots if listed is None else len(listed)
        count = whole_number("the number of pilots", count, 0, MAX_FFT)
        if (used := scheme.n + count) >= fft:
            raise InputError(
                f"an FFT of {fft} has no room for {scheme.n} subcarriers, {count} pilots and a "
                f"null DC; use `fft={1 << used.bit_length()}`, or fewer subcarriers"
            )
        band = _band(used)
        if listed is not None:
            bins = {whole_number("a pilot's bin", b, int(band[0]), int(band[-1])) for b in listed}
        else:
            bins = {int(band[(2 * j + 1) * used // (2 * count)]) for j in range(count)}
        if 0 in bins or len(bins) < count:
            raise InputError("the pilots' bins must differ from each other and from DC, bin 0")
        cp = whole_number("the cyclic prefix", cp, 0, fft)
        vars(self).update(scheme=scheme, fft=fft, cp=cp, pilots=tuple(sorted(bins)))
        vars(self).update(divisor=tones + count)

    @property
    def length(self) -> int:
        """Time samples in a symbol."""
        return self.cp + self.fft

    @cached_property
    def data_bins(self) -> NDArray[np.intp]:
        """The bin of each subcarrier, ascending."""
        band = _band(self.scheme.n + len(self.pilots))
        return band[~np.isin(band, self.pilots)]

    def modulate(self, symbols: ArrayLike, first: int = 0) -> Complexes:
        """(symbols, n) subcarriers, or flat ones, to (symbols, length) samples.

        `first` numbers the first symbol, for the pilots.
        """
        symbols = complex_rows("symbols", symbols, self.scheme.n)
        first = whole_number("the first symbol's number", first, 0, 1 << 63)
        spectrum = np.zeros((len(symbols), self.fft), np.complex128)
        spectrum[:, self.data_bins] = symbols
        spectrum[:, list(self.pilots)] = self._pilot_values(first, len(symbols))
        time = np.fft.ifft(spectrum, norm="forward") / self.divisor
        return np.concatenate((time[:, self.fft - self.cp :], time), axis=1)

    def demodulate(self, samples: ArrayLike) -> Complexes:
        """The inverse of `modulate`, for aligned samples: (symbols, length), or flat."""
        samples = complex_rows("samples", samples, self.length)
        spectrum = np.fft.fft(samples[:, self.cp :], norm="forward")
        return spectrum.take(self.data_bins, axis=1) * self.divisor

    def pilot_gains(self, samples: Complexes) -> Complexes:
        """Each pilot of a stream's first (symbols, length) samples, over what was sent."""
        spectrum = np.fft.fft(samples[:, self.cp :], norm="forward")[:, list(self.pilots)]
        return spectrum * self.divisor * self._pilot_values(0, len(samples))

    def check_width(self, width: int) -> None:
        """Refuse a sample width whose rounding could change a decision."""
        # Rounding to whole steps puts this deviation on each axis of a subcarrier.
        deviation = self.divisor / sqrt(12 * self.fft)
        needed = 2 + max(0, int(np.ceil(np.log2(12 * deviation / self._margin))))
        if (width := whole_number("the sample width", width, 0, 1 << 16)) < needed:
            raise InputError(
                f"this waveform needs samples of {needed} bits or more, not {width}; "
                "raise `width`, or leave it out and write .cf32"
            )

    def rounded(self, samples: Complexes, width: int) -> Complexes:
        """Round what `modulate` gave to `width` bits, or refuse if that could change a decision.

        `check_width` takes rounding for noise, but that of a few tones is their own harmonics.
        """
        step, margin = 2.0 ** (2 - width), self._margin
        rounded = np.rint(samples / step) * step
        if self.divisor * step > margin and abs(self.demodulate(rounded - samples)).max() >= margin:
            raise InputError(f"rounding to {width} bits would harm this payload; raise `width`")
        return rounded

    @cached_property
    def _margin(self) -> float:
        return constellation.least_gap(self.scheme.constellation) / 2

    def _pilot_values(self, first: int, symbols: int) -> NDArray[np.float64]:
        """The scrambler's sequence as +1 for 0 and -1 for 1, so pilots make no spectral lines."""
        count = len(self.pilots)
        place = (first * count % PERIOD + np.arange(symbols * count)) % PERIOD
        return 1.0 - 2.0 * scramble(np.zeros(PERIOD, np.uint8))[place].reshape(symbols, count)


def _band(used: int) -> NDArray[np.intp]:
    return np.concatenate((np.arange(-((used + 1) // 2), 0), np.arange(1, used // 2 + 1)))

"""A burst's way to the DAC, and the way back from the ADC."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError, truth, whole_number
from ..ofdm.fixed_fft import Integers
from ..ofdm.fixed_rx.arithmetic import saturate
from ..ofdm.layout import Layout
from .filters import HALF_BANDS, HalfBand, window

MIN_WIDTH, MAX_WIDTH = 8, 16
LEVEL_BITS = 7  # below the point of the transmit level
UNIT_LEVEL = 1 << LEVEL_BITS
_GUARD_BITS = 3
_CARRIER = np.array([(1, 0), (0, -1), (-1, 0), (0, 1)])  # what I and Q add to a real sample


@dataclass(frozen=True)
class Converters:
    """An ADC and a DAC of `width` bits, at `oversample` times the modem's rate.

    Their samples are (count, 2) integers. If they are `real`, Q is 0, and I holds the signal
    centred at a quarter of their rate.
    """

    width: int = MAX_WIDTH
    oversample: int = 1
    real: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            width=whole_number("the converters' `width`", self.width, MIN_WIDTH, MAX_WIDTH),
            oversample=whole_number("`oversample`", self.oversample, 1, 1 << len(HALF_BANDS)),
            real=truth("`real`", self.real),
        )
        if self.oversample & self.oversample - 1:
            raise InputError(f"`oversample` must be 1, 2 or 4, not {self.oversample}")
        if self.real and self.oversample != len(_CARRIER):
            raise InputError("one real channel needs four times the rate; give `oversample=4`")

    def __str__(self) -> str:
        kind = "real" if self.real else "I and Q"
        return f"{self.width}-bit {kind} converters at {self.oversample}×"

    @property
    def inner_width(self) -> int:
        """The bits of the modem's and the filters' samples."""
        return min(MAX_WIDTH, self.width + _GUARD_BITS)

    @property
    def half_bands(self) -> tuple[HalfBand, ...]:
        """From the modem outwards."""
        return HALF_BANDS[: self.oversample.bit_length() - 1]

    @property
    def spill(self) -> int:
        """The modem's samples, on either side of a burst, into which the filters spread it."""
        return sum(-(-len(band.taps) >> stage) for stage, band in enumerate(self.half_bands))

    def to_dac(self, burst: Integers, layout: Layout, level: int = UNIT_LEVEL) -> Integers:
        """A burst of `inner_width` bits, scaled by `level`, with `spill` on both sides."""
        inner = self.inner_width
        scaled = saturate(burst * level + (UNIT_LEVEL >> 1) >> LEVEL_BITS, inner)
        samples = np.pad(window(scaled, layout), ((self.spill, self.spill), (0, 0)))
        for band in self.half_bands:
            samples = band.interpolate(samples, inner)
        if self.real:
            samples = (samples * np.resize(_CARRIER, samples.shape)).sum(1, keepdims=True) * [1, 0]
        drop = inner - self.width
        return saturate(samples + (1 << drop >> 1) >> drop, self.width)

    def from_adc(self, samples: Integers) -> Integers:
        """Through the channel filter, to `inner_width` bits. A real signal comes out at half."""
        inner = self.inner_width
        wide = np.asarray(samples, np.int64) << inner - self.width
        if self.real:
            wide = saturate(wide[:, :1] * np.resize(_CARRIER, wide.shape), inner)
        for band in reversed(self.half_bands):
            wide = band.decimate(wide, inner)
        return wide

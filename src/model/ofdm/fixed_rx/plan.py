"""`ReceiverPlan`: the widths, windows and gains that the hardware receiver and its model share."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2, sqrt

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..fixed_fft import FixedFft
from ..layout import Layout

FFT_SIZES = (64, 128, 256, 512)

INPUT_WIDTH = 16  # narrower samples gain zeros below, and wider ones lose their low bits
SAMPLE_WIDTH = 14  # behind the gain
GAIN_WIDTH, GAIN_FRACTION = 17, 9
LEAST_LEVEL = 16  # weaker bursts get this level's gain

BIN_WIDTH, BIN_FRACTION = 15, 12  # a pilot's size is near 1.0 in a flat channel
MATCHED_WIDTH, MATCHED_FRACTION = 24, 17  # squares: a fade of 42 dB leaves three bits

# Clocks between a symbol's last pilot and the first subcarrier that it can correct.
TRACKING_CLOCKS = 11


@dataclass(frozen=True)
class Loop:
    """A second-order loop: value += error << `boost`, rate += error, and then value += rate.

    `value` is an angle of `width` bits a turn, so a wider one makes a slower loop.
    """

    width: int
    rate_width: int
    boost: int
    initial: int = 0


@dataclass(frozen=True)
class ReceiverPlan:
    """Times count samples from a burst's first.

    `coded` is for a scheme that works at a low SNR for its M, where the noise in the estimates
    tells: the header then refines the gains, and the phase loop is slower.
    """

    layout: Layout
    coded: bool = False

    def __post_init__(self) -> None:
        if self.layout.fft not in FFT_SIZES:
            sizes = ", ".join(map(str, FFT_SIZES))
            raise InputError(
                f"the hardware receiver takes an FFT size of {sizes}, not {self.layout.fft}; "
                "the software receiver takes any"
            )

    @property
    def fft(self) -> int:
        return self.layout.fft

    @property
    def doublings(self) -> int:
        """Of the FFT size above 64. Every sum over the preamble has this many more bits."""
        return self.fft.bit_length() - 7

    def eighths(self, first: int, last: int) -> range:
        """A stretch of the preamble, which lasts 40 eighths of the FFT size."""
        return range(first * self.fft // 8, last * self.fft // 8)

    @property
    def dc_window(self) -> range:
        """Eight periods of the short training, whose tones lie far from DC."""
        return self.eighths(3, 19)

    @property
    def level_window(self) -> range:
        """Two periods of the long training, by which time a radio's own gain has settled."""
        return self.eighths(23, 39)

    @property
    def frequency_window(self) -> range:
        """The samples of the long training that are compared with those a period earlier."""
        return self.eighths(29, 39)

    @property
    def spacing(self) -> int:
        """A preamble counts only if no other starts within this many samples after it."""
        return self.layout.preamble_length + max(self.layout.symbol_length, self.fft + 16)

    @property
    def backoff(self) -> int:
        """Transforms start this early, since the strongest path need not be the first."""
        return min(7 * self.layout.cp // 16, self.fft // 4)

    @cached_property
    def transform(self) -> FixedFft:
        return FixedFft(self.fft, width=SAMPLE_WIDTH, multiplier_width=18)

    @property
    def _unit_rms(self) -> float:
        """The long training's size in time that gives pilots of 1.0, were `bin_shift` 0."""
        size = float(np.linalg.norm(self.layout.long_training))
        return size * 2.0 ** (BIN_FRACTION + self.transform.shift) / self.fft

    @cached_property
    def bin_shift(self) -> int:
        """Bins lose this many low bits, or gain some. Samples keep four deviations of room."""
        return ceil(log2(1.8 * sqrt(2) * 2 ** (SAMPLE_WIDTH - 5) / self._unit_rms))

    @cached_property
    def gain_dividend(self) -> int:
        """The gain is this over the long training's mean of |I| + |Q|."""
        mean = 1.18 * self._unit_rms * 2**self.bin_shift  # Gaussian: 1.13; a circle: 1.27
        return (
            min(round(mean), (1 << GAIN_WIDTH - GAIN_FRACTION) * LEAST_LEVEL - 1) << GAIN_FRACTION
        )

    @property
    def phase_loop(self) -> Loop:
        """Gains of 0.79 and 0.1 in a flat channel, or if `coded` 0.39 and 0.025."""
        return Loop(width=17 + 2 * self.coded, rate_width=16, boost=3 + self.coded)

    @property
    def slope_loop(self) -> Loop:
        """Turns a bin. It starts by undoing `backoff`.

        Its gains are 0.17 and 0.01 at an FFT size of 64, and grow with it, as the drift does.
        """
        initial = (-self.backoff << 24) // self.fft
        return Loop(width=24, rate_width=16, boost=4 if self.fft < 256 else 3, initial=initial)

    @property
    def prompt(self) -> bool:
        """Whether a symbol leaves time for its own pilots to correct it, and not only the next."""
        busy = len(self.layout.trained_bins) + TRACKING_CLOCKS
        return busy <= self.layout.symbol_length

    @cached_property
    def swept_bins(self) -> NDArray[np.intp]:
        """From the lowest trained bin to the highest, with DC."""
        return np.arange(self.layout.trained_bins[0], self.layout.trained_bins[-1] + 1)

    @cached_property
    def smoothed(self) -> NDArray[np.bool_]:
        """Which of `swept_bins` have two trained neighbours on each side."""
        trained = np.isin(self.swept_bins, self.layout.trained_bins)
        return np.convolve(trained, np.ones(5, int), "same") == 5

"""`ReceiverPlan`: the widths, windows and gains that the hardware receiver and its model share."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2, sqrt
from typing import NamedTuple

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
TRACKING_CLOCKS = 13
PHASE_WIDTH, SLOPE_WIDTH, RATE_WIDTH = 22, 26, 20  # of the loops: a turn, and a turn a bin
REFINING_SHIFT = 3  # a known value moves its gain an eighth of the way, or early on a quarter
EARLY_SYMBOLS = 2


class Loops(NamedTuple):
    """A number for each register of the two second-order tracking loops.

    They follow the common phase, and its slope across the band. A symbol's errors, in which 1.0
    is 2**9, are summed for the first, and summed with the sign of their bins for the second.
    """

    phase: int
    phase_rate: int
    slope: int
    slope_rate: int


@dataclass(frozen=True)
class ReceiverPlan:
    """Times count samples from a burst's first.

    `coded` is for a scheme that works at a low SNR for its M, where the noise in the estimates
    tells: the header's chips and the payload's decisions then refine the channel estimate and drive
    the loops too.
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
        """Six periods of the short training, whose tones lie far from DC.

        This is the first that is measured, so a radio's gain may change until it starts.
        """
        return self.eighths(7, 19)

    @property
    def level_window(self) -> range:
        """Two periods of the long training."""
        return self.eighths(20, 36)

    @property
    def scale_window(self) -> range:
        """The start of `level_window`, whose level scales the samples that measure the CFO."""
        return self.eighths(20, 22)

    @property
    def frequency_window(self) -> range:
        """The samples of the long training that are compared with those a period earlier."""
        return self.eighths(31, 40)

    @property
    def spacing(self) -> int:
        """A preamble counts only if no other starts within this many samples after it."""
        return self.layout.preamble_length + 40

    @property
    def training_backoff(self) -> int:
        """The two long symbols are read this early: under a code, from the middle of their guard.

        Without one the training is all that the estimate has, and real senders settle during it.
        """
        return self.fft // 4 if self.coded else max(self.fft // 8, self.backoff)

    @property
    def training_start(self) -> int:
        return self.layout.preamble_length - 2 * self.fft - self.training_backoff

    @property
    def backoff(self) -> int:
        """A symbol's window opens this long before its prefix ends, along the mean delay."""
        return min(7 * self.layout.cp // 16, self.fft // 4)

    @property
    def overlap(self) -> int:
        """A window may reach this far into the next burst, whose start is only roughly known."""
        return self.fft // 2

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
    def loop_shifts(self) -> Loops:
        """One step of a loop adds its sum, shifted left by so much.

        Without a code there is one step a symbol. At an FFT size of 64 the phase's gains are then
        0.79 and 0.1 in a flat channel, and the slope's 0.17 and 0.01.
        """
        return Loops(4, 1, 3, 0) if self.coded else Loops(8, 5, 6 if self.fft < 256 else 5, 2)

    def header_steps(self, symbol: int) -> tuple[Loops, Loops]:
        """The steps for a header symbol's pilots, and for its chips. The CFO's error goes first."""
        rate = 4 >> min(2, symbol // EARLY_SYMBOLS)
        return Loops(2, rate, 1, 2) if self.coded else Loops(1, 1, 1, 1), Loops(1, rate, 1, 2)

    def payload_steps(self, *, agile: bool) -> tuple[Loops, Loops]:
        """Likewise for pilots and decisions. `agile` spends spare SNR against phase noise."""
        pilots = Loops(8 if agile else 4, 2, 4, 1) if self.coded else Loops(1, 1, 1, 1)
        return pilots, Loops(1, 1, 1, 0)

    @property
    def prompt(self) -> bool:
        """Whether a symbol leaves time for its own pilots to correct it, and not only the next."""
        busy = len(self.layout.trained_bins) + TRACKING_CLOCKS
        return self.coded or busy < self.layout.symbol_length

    @cached_property
    def swept_bins(self) -> NDArray[np.intp]:
        """From the lowest trained bin to the highest, with DC."""
        return np.arange(self.layout.trained_bins[0], self.layout.trained_bins[-1] + 1)

    @cached_property
    def smoothed(self) -> NDArray[np.bool_]:
        """Which of `swept_bins` have two trained neighbours on each side."""
        trained = np.isin(self.swept_bins, self.layout.trained_bins)
        return np.convolve(trained, np.ones(5, int), "same") == 5

    @cached_property
    def delay_bins(self) -> NDArray[np.intp]:
        """The bins whose turn from the one below measures the mean delay.

        There are so many that the sum of their errors needs only `delay_shift` to be a slope.
        """
        trained = self.layout.trained_bins
        bins = trained[np.isin(trained - 1, trained)]
        count = round(2 ** (SLOPE_WIDTH - 9 - self.delay_shift) / (2 * np.pi))
        return np.sort(bins[np.argsort(abs(bins - 0.5), kind="stable")[:count]])

    @property
    def delay_shift(self) -> int:
        return 9 - self.doublings

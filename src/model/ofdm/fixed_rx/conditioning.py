"""From a burst's samples to its spectra: DC, gain and CFO, each held from its preamble on."""

from dataclasses import dataclass

import numpy as np

from .arithmetic import (
    ANGLE_WIDTH,
    CORDIC_WIDTH,
    TURN_WIDTH,
    Integers,
    angle,
    saturate,
    size,
    times_conjugate,
    turn_back,
    wrap,
)
from .detection import FREQUENCY_BITS, Found
from .plan import BIN_WIDTH, GAIN_FRACTION, LEAST_LEVEL, SAMPLE_WIDTH, ReceiverPlan

COARSE_WIDTH, COARSE_LEVEL_BITS = 8, 6  # of the samples that measure the CFO, and of their level
PRODUCT_SHIFT = 2  # low bits dropped from their products
SUM_SHIFT = 4  # and from their sum, at an FFT size of 64
FREQUENCY_WIDTH = ANGLE_WIDTH + 2  # a subcarrier spacing is 2**ANGLE_WIDTH


def dc_offset(plan: ReceiverPlan, preamble: Integers) -> Integers:
    """The short training's mean under a trapezium, through which its tones hardly leak."""
    sums = np.cumsum(preamble[plan.dc_window], axis=0)
    total = sums[plan.fft :].sum(axis=0) - sums[: plan.fft // 2].sum(axis=0)
    return total >> 2 * plan.fft.bit_length() - 3


def level(samples: Integers) -> int:
    """The mean of |I| + |Q|."""
    return int(size(samples).sum()) // len(samples)


def amplify(samples: Integers, factor: int) -> Integers:
    return saturate(samples * factor >> GAIN_FRACTION, SAMPLE_WIDTH)


def frequency(plan: ReceiverPlan, preamble: Integers, rough: int) -> int:
    """The turn over a long period, with its whole turns settled by the `rough` frequency."""
    shift = max(0, level(preamble[plan.scale_window]).bit_length() - COARSE_LEVEL_BITS)
    times, coarse = np.array(plan.frequency_window), saturate(preamble >> shift, COARSE_WIDTH)
    products = times_conjugate(coarse[times], coarse[times - plan.fft], PRODUCT_SHIFT)
    total = wrap(products.sum(axis=0) >> SUM_SHIFT + plan.doublings, CORDIC_WIDTH)
    rough <<= FREQUENCY_WIDTH - FREQUENCY_BITS
    return int(wrap(rough + wrap(angle(*total.tolist()) - rough, ANGLE_WIDTH), FREQUENCY_WIDTH))


def mix(plan: ReceiverPlan, samples: Integers, times: Integers, offset: int) -> Integers:
    angles = (
        times - plan.training_start
    ) * offset >> ANGLE_WIDTH + plan.fft.bit_length() - 1 - TURN_WIDTH
    return saturate(turn_back(samples, angles), SAMPLE_WIDTH)


def spectra(plan: ReceiverPlan, windows: Integers) -> Integers:
    bins = np.stack(plan.transform.compute(windows[..., 0], windows[..., 1]), axis=-1)
    return saturate(bins << max(0, -plan.bin_shift) >> max(0, plan.bin_shift), BIN_WIDTH)


@dataclass
class Conditioned:
    """The burst that was `found` among (count, 2) `samples`, which silence surrounds."""

    plan: ReceiverPlan
    samples: Integers
    found: Found

    def __post_init__(self) -> None:
        preamble = self._at(np.arange(self.plan.layout.preamble_length))
        self.dc = dc_offset(self.plan, preamble)
        self.level = level((preamble - self.dc)[self.plan.level_window])
        self.gain = self.plan.gain_dividend // max(self.level, LEAST_LEVEL)
        self.frequency = frequency(self.plan, preamble - self.dc, self.found.frequency)

    def training(self) -> Integers:
        """The spectrum of the mean of the two long symbols."""
        starts = self.plan.training_start + np.array([0, self.plan.fft])
        return spectra(self.plan, self._windows(starts).sum(axis=0) >> 1)

    def symbols(self, first: int, count: int, backoff: int) -> Integers:
        """The (count, fft, 2) spectra of the symbols from `first` on."""
        layout = self.plan.layout
        starts = layout.preamble_length + layout.symbol_length * (first + np.arange(count))
        return spectra(self.plan, self._windows(starts + layout.cp - backoff))

    def _windows(self, starts: Integers) -> Integers:
        times = starts[:, None] + np.arange(self.plan.fft)
        return mix(self.plan, amplify(self._at(times) - self.dc, self.gain), times, self.frequency)

    def _at(self, times: Integers) -> Integers:
        places = self.found.start + times
        inside = (places >= 0) & (places < len(self.samples))
        return self.samples.take(places, axis=0, mode="clip").astype(np.int64) * inside[..., None]

"""From spectra to subcarriers: the channel estimate, the tracking loops and the matched filter."""

import numpy as np

from ...fec.scheme import CodedScheme
from .. import header_code
from ..layout import pilot_values
from . import slicer, smoothing, snr
from .arithmetic import TURN_WIDTH, Integers, saturate, times_conjugate, turn_back, wrap
from .plan import (
    BIN_FRACTION,
    BIN_WIDTH,
    EARLY_SYMBOLS,
    MATCHED_FRACTION,
    PHASE_WIDTH,
    RATE_WIDTH,
    REFINING_SHIFT,
    SLOPE_WIDTH,
    Loops,
    ReceiverPlan,
)

GAIN_WIDTH = BIN_WIDTH + 1
MATCHED_SHIFT = 2 * BIN_FRACTION - MATCHED_FRACTION
ERROR_SHIFT, ERROR_WIDTH = MATCHED_FRACTION - 9, 11  # of an error, as the loops take it
RAMP_WIDTH = 18  # of the slope, as it is multiplied by a bin's number
ANGLE_WIDTH = 14  # at which the phase and that product are added
DELAY_WIDTH = SLOPE_WIDTH - 1  # the mean delay is at most a quarter of the FFT size
RECIPROCAL_WIDTH, RECIPROCAL_SHIFT = 17, 23
LEAST_POWER = (1 << RECIPROCAL_SHIFT - RECIPROCAL_WIDTH) + 1
DIVIDEND_SHIFT, DIVIDEND_WIDTH = MATCHED_FRACTION - 13, 18  # to fit one multiplier
RAW_WIDTH = 16  # 1.0 is 2**14, as from the mapper


def power(gains: Integers) -> Integers:
    """|gain|², on the scale of the matched values. The 1 makes up for two roundings down."""
    return (gains**2 >> MATCHED_SHIFT).sum(axis=-1) + 1


def divide(matched: Integers, powers: Integers) -> Integers:
    """The subcarriers' own values, by way of a reciprocal that stops growing 21 dB down."""
    reciprocal = (1 << RECIPROCAL_SHIFT) // np.maximum(powers >> DIVIDEND_SHIFT, LEAST_POWER)
    products = saturate(matched >> DIVIDEND_SHIFT, DIVIDEND_WIDTH) * reciprocal[..., None]
    return saturate(products >> RECIPROCAL_SHIFT - RAW_WIDTH + 2, RAW_WIDTH)


class _Tracker:
    """The common phase and its slope across the band, each with its rate."""

    def __init__(self, plan: ReceiverPlan, slope: int) -> None:
        self._plan, self._shifts = plan, plan.loop_shifts
        self.phase, self.slope, self._phase_rate, self._slope_rate = 0, slope, 0, 0

    def turn(self, spectrum: Integers, bins: Integers, negated: Integers | int = 0) -> Integers:
        phase = self.phase >> PHASE_WIDTH - ANGLE_WIDTH
        slope = wrap(self.slope >> SLOPE_WIDTH - RAMP_WIDTH, RAMP_WIDTH)
        angles = phase + (slope * bins >> RAMP_WIDTH - ANGLE_WIDTH) >> ANGLE_WIDTH - TURN_WIDTH
        return turn_back(spectrum[bins], angles + (negated << TURN_WIDTH - 1))

    def correct(self, errors: Integers, bins: Integers, steps: Loops) -> None:
        errors, shifts = saturate(errors, ERROR_WIDTH), self._shifts
        common, tilt = int(errors.sum()), int(errors @ (bins >> 63 | 1))
        if bins is not self._plan.layout.pilot_bins:  # a larger FFT has more of them, further out
            common, tilt = common >> self._plan.doublings, tilt >> 2 * self._plan.doublings
        self.phase += steps.phase * common << shifts.phase
        self.slope += steps.slope * tilt << shifts.slope
        self._phase_rate += steps.phase_rate * common << shifts.phase_rate
        self._slope_rate += steps.slope_rate * tilt << shifts.slope_rate

    def predict(self) -> None:
        self.phase += wrap(self._phase_rate, RATE_WIDTH)
        self.slope += wrap(self._slope_rate, RATE_WIDTH)


class Equaliser:
    """One burst's state, from its training on. Give it the symbols in order.

    `backoff` is for their windows: the plan's, less the mean delay that the training shows.
    """

    def __init__(self, plan: ReceiverPlan, training: Integers) -> None:
        self._plan, self._symbol = plan, 0
        layout, bins, sample = plan.layout, plan.swept_bins, (1 << SLOPE_WIDTH) // plan.fft
        negated = (layout.long_training[bins] < 0).astype(np.int64)
        self._tracker = tracker = _Tracker(plan, -plan.training_backoff * sample)
        turned = tracker.turn(training, bins, negated)
        steps = times_conjugate(turned[1:], turned[:-1], MATCHED_SHIFT)[:, 1] >> ERROR_SHIFT
        total = saturate(steps[plan.delay_bins - bins[1]], ERROR_WIDTH).sum()
        centring = int(saturate(total, DELAY_WIDTH - plan.delay_shift)) << plan.delay_shift
        tracker.slope += centring
        turned = tracker.turn(training, bins, negated)
        self.gains = np.zeros((plan.fft, 2), np.int64)
        self._set(bins, turned - smoothing.roughness(turned) * plan.smoothed[:, None])
        self.backoff = plan.backoff + (centring + sample // 2) // sample
        tracker.slope = centring - self.backoff * sample

    def header(self, spectra: Integers) -> tuple[Integers, snr.Quality]:
        """The (symbols, header bins) chips, and the SNR that they show."""
        plan, bins = self._plan, self._plan.layout.header_bins
        matched, powers = [], []
        for symbol, spectrum in enumerate(spectra):
            for_pilots, for_chips = plan.header_steps(symbol)
            turned, gains = self._follow(spectrum, bins, for_pilots), self.gains[bins]
            matched.append(times_conjugate(turned, gains, MATCHED_SHIFT))
            powers.append(power(gains))
            if plan.coded:
                shift, signs = REFINING_SHIFT - (symbol < EARLY_SYMBOLS), matched[-1][:, :1] >> 63
                self._refine_pilots(spectrum, shift)
                self._set(bins, gains - (gains - (turned ^ signs) >> shift))
                self._tracker.correct((matched[-1] ^ signs)[:, 1] >> ERROR_SHIFT, bins, for_chips)
            self._end_symbol()
        chips, used = np.array(matched), header_code.first_copy(plan.layout)
        quality = snr.measure(chips[used][:, 1], np.array(powers)[used], refined=plan.coded)
        if plan.coded:
            self.gains = smoothing.smooth(plan, self.gains, quality.noise)
        return chips[..., 0], quality

    def payload(
        self, spectra: Integers, scheme: CodedScheme | None = None, weight: int = 0
    ) -> tuple[Integers, Integers]:
        """conj(gain) times each subcarrier at the right phase, and |gain|², as (symbols, n).

        With a `scheme`, its decisions steer. `weight` is 1/N0 in dB.
        """
        bins = self._plan.layout.data_bins
        matched = np.empty((len(spectra), len(bins), 2), np.int64)
        powers = np.empty(matched.shape[:2], np.int64)
        level = 0 if scheme is None else slicer.confidence(weight + slicer.margin(scheme))
        for_pilots, for_decisions = self._plan.payload_steps(agile=level > 0)
        for symbol, spectrum in enumerate(spectra):
            turned, gains = self._follow(spectrum, bins, for_pilots), self.gains[bins]
            matched[symbol] = times_conjugate(turned, gains, MATCHED_SHIFT)
            powers[symbol] = power(gains)
            if scheme is not None:
                sliced = slicer.slice_axes(scheme, matched[symbol], powers[symbol])
                if level > 1:
                    self._refine_pilots(spectrum, REFINING_SHIFT)
                    self._set(bins, gains + slicer.nudges(scheme, gains, sliced, level))
                self._tracker.correct(sliced.across, bins, for_decisions)
            self._end_symbol()
        return matched, powers

    def _follow(self, spectrum: Integers, bins: Integers, steps: Loops) -> Integers:
        """Correct the loops by a symbol's pilots, and turn its `bins`: before that or after."""
        pilots, before = self._plan.layout.pilot_bins, None
        if not self._plan.prompt:
            before = self._tracker.turn(spectrum, bins)
        matched = times_conjugate(self._pilots(spectrum), self.gains[pilots], MATCHED_SHIFT)
        self._tracker.correct(matched[:, 1] >> ERROR_SHIFT, pilots, steps)
        return self._tracker.turn(spectrum, bins) if before is None else before

    def _pilots(self, spectrum: Integers) -> Integers:
        negated = (pilot_values(self._symbol, 1)[0] < 0).astype(np.int64)
        return self._tracker.turn(spectrum, self._plan.layout.pilot_bins, negated)

    def _refine_pilots(self, spectrum: Integers, shift: int) -> None:
        gains = self.gains[bins := self._plan.layout.pilot_bins]
        self._set(bins, gains - (gains - self._pilots(spectrum) >> shift))

    def _set(self, bins: Integers, gains: Integers) -> None:
        self.gains[bins] = wrap(gains, GAIN_WIDTH)

    def _end_symbol(self) -> None:
        self._tracker.predict()
        self._symbol += 1

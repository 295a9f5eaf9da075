"""A burst's SNR, from its header: the chips are real, so their Q axis holds only noise."""

from math import log10, pi
from typing import NamedTuple

import numpy as np

from ...fec.fixed_soft import MAX_SNR
from .. import header_code
from .arithmetic import Integers, quarter_decibels, size
from .plan import MATCHED_FRACTION

ACROSS_FRACTION, ACROSS_WIDTH, POWER_WIDTH = 9, 10, 13  # of the terms of the two sums
CHIPS = header_code.WORDS * header_code.CHIPS
# Q has a mean size of sqrt(g N0 / pi), where g is the power of the gain.
_PI = 40 * log10(pi)
NOISE_OFFSET = round(40 * log10(CHIPS << ACROSS_FRACTION) - _PI) + 2  # the 2 rounds to whole dB


class Quality(NamedTuple):
    noise: int  # the sum of the sizes of Q
    snr: int  # in quarters of a decibel
    weight: int  # 1/N0 in whole dB, for the LLRs. N0 includes the errors of the channel estimate


def snr_offset(*, refined: bool) -> int:
    """Takes out what the channel estimate's own error adds to Q."""
    return round(-_PI) + (3 if refined else 7)


def measure(across: Integers, powers: Integers, *, refined: bool) -> Quality:
    """From each chip's matched Q and the power of its gain."""
    shift = MATCHED_FRACTION - ACROSS_FRACTION
    # Each term was rounded down, by a half on average.
    noise = CHIPS // 2 + int(np.minimum(size(across) >> shift, (1 << ACROSS_WIDTH) - 1).sum())
    signal = int(np.minimum(powers >> shift, (1 << POWER_WIDTH) - 1).sum())
    low, high = quarter_decibels(noise), quarter_decibels(signal)
    weight = min(MAX_SNR, max(0, (high >> 1) - low + NOISE_OFFSET >> 2))
    return Quality(noise, high - low + snr_offset(refined=refined), weight)

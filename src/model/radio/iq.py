"""Blind correction of a receiver's IQ imbalance.

OFDM and noise have equal power in I and in Q, and the two are uncorrelated. Q gains a part of
itself and a part of I, and sign-sign LMS steers both parts until that is so again.
"""

import numpy as np

from ..ofdm.fixed_fft import Integers
from ..ofdm.fixed_rx.arithmetic import saturate, size

BLOCK = 64  # samples that share one pair of coefficients
FRACTION = 15  # a coefficient's bits, all below the point, so it spans ±1/2
# A vote's weight as a shift, up to so many blocks with a signal. After those it is 0.
GEARS = ((128, 5), (512, 3))


def gate_bits(width: int, adc_width: int) -> int:
    """A sample votes from 2 ** this, which is well above the ADC's own steps."""
    return max(width - adc_width + 2, width - 9)


def correct_iq(samples: Integers, width: int, adc_width: int) -> tuple[Integers, Integers]:
    """The corrected samples, and the last coefficients: of I, and of Q."""
    corrected = np.array(samples, np.int64)
    coefficients, step, dc = np.zeros((3, 2), np.int64)
    heard = 0
    for start in range(0, len(samples), BLOCK):
        block = corrected[start : start + BLOCK]
        added = block @ coefficients + (1 << FRACTION - 1) >> FRACTION
        block[:, 1] = saturate(block[:, 1] + added, width)
        centred, dc = block - dc, block.sum(axis=0) // BLOCK
        i, q = centred[size(centred).max(axis=1) >> gate_bits(width, adc_width) > 0].T
        votes = np.array([-np.sign(i * q).sum(), np.sign(abs(i) - abs(q)).sum()])
        shift = next((shift for blocks, shift in GEARS if heard < blocks), 0)
        coefficients, step = saturate(coefficients + step, FRACTION), votes << shift
        heard += len(i) > 0
    return corrected, coefficients

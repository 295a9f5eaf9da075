"""Hard decisions on matched subcarriers, which steer the loops and the channel estimate."""

from math import log10
from typing import NamedTuple

import numpy as np

from ...fec.scheme import CodedScheme
from .arithmetic import Integers, saturate
from .plan import MATCHED_FRACTION

FRACTION, WIDTH = 9, 14  # of the matched values, as they are sliced
BOUNDARY_SHIFT = 9
SPREAD = 4  # a nudge reaches its neighbours through two running sums of this length
MARGIN_OFFSET = 24  # dB, which keeps the densest constellation's margin above zero
# From each of these ratios in dB of the innermost level's power to N0, decisions are surer: the
# first speeds the phase loop up, and the others start the nudges and double them.
THRESHOLDS = (4, 6, 8, 10)
_FINEST_PLANES = 4  # with so many bits an axis, the least nudge is the gains' own last place


class Sliced(NamedTuple):
    """For each subcarrier. `signs` and `errors` are 1 or -1 on each axis; BPSK's Q has no sign."""

    across: Integers  # the error at a right angle to the point, as a pilot's is measured
    signs: Integers
    errors: Integers


def boundary_factor(scheme: CodedScheme) -> int:
    """The innermost level times half an axis's levels, with 1.0 at 2**BOUNDARY_SHIFT."""
    return round(float(np.abs(scheme.levels).min()) * 2 ** (scheme.planes - 1 + BOUNDARY_SHIFT))


def margin(scheme: CodedScheme) -> int:
    """The innermost level's power in dB, plus `MARGIN_OFFSET`."""
    return round(20 * log10(np.abs(scheme.levels).min())) + MARGIN_OFFSET


def confidence(total: int) -> int:
    """How many of the `THRESHOLDS` a scheme's `margin` plus 1/N0 in dB reaches."""
    return sum(total >= MARGIN_OFFSET + threshold for threshold in THRESHOLDS)


def slice_axes(scheme: CodedScheme, matched: Integers, powers: Integers) -> Sliced:
    """Non-restoring division by the gain's power: each bit of a level takes one subtraction."""
    shift, axes = MATCHED_FRACTION - FRACTION, np.array([1, scheme.order > 2])
    rest = saturate(matched >> shift, WIDTH)
    step = np.minimum(powers >> shift, (1 << WIDTH - 1) - 1) * boundary_factor(scheme)
    step, signs = (step >> BOUNDARY_SHIFT)[:, None] * axes, _signs(rest) * axes
    for plane in range(scheme.planes):
        rest = rest - _signs(rest) * (step >> plane)
    return Sliced(rest[:, 1] * signs[:, 0] - rest[:, 0] * signs[:, 1], signs, _signs(rest))


def nudges(scheme: CodedScheme, gains: Integers, sliced: Sliced, level: int) -> Integers:
    """Sign-sign LMS at a `confidence` of 2 or more, spread over seven subcarriers by a triangle.

    So a faded subcarrier, whose own decisions are guesses, moves with its neighbours.
    """
    error, sign, gain = (each @ [1, 1j] for each in (sliced.errors, sliced.signs, _signs(gains)))
    votes = error * sign.conj() * gain
    triangle = np.convolve(*np.ones((2, SPREAD), np.int64))
    sums = [
        np.convolve(np.sign(axis).astype(np.int64), triangle)[SPREAD - 1 :][: len(gains)]
        for axis in (votes.real, votes.imag)
    ]
    return np.stack(sums, axis=1) << nudge_shift(scheme) + level - 2


def nudge_shift(scheme: CodedScheme) -> int:
    return _FINEST_PLANES - scheme.planes


def _signs(values: Integers) -> Integers:
    return values >> 63 | 1

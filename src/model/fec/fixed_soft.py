"""The hardware's soft demapper, bit for bit.

With u an axis of conj(h)·y, g = |h|² and d the innermost level, a bit's LLR is 4d/N0 times
the distance from u to that bit's nearest boundary (Tosato and Bisaglia, HPL-2001-246). Gray labels
fold about each boundary, so one subtraction a bit finds it:

    sign     u
    second   |u| - T        with T = g times the boundary between the inner and the outer levels
    third    ||u| - T| - T/2,  and so on

The mask's prior shifts the second by a multiple of N0. That is the one use of the noise that
min-sum cannot do without: a prior that weighs 3 dB too much costs 0.2 dB, and 6 dB is fatal.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log10
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, instance_of, real_number
from ..fixed_gains import FACTOR_BITS, check_gains_width
from .fixed_decoder import LLR_MAX, LLR_SCALE
from .parameters import CodedParameters
from .scheme import CodedScheme

VALUE_WIDTH, VALUE_FRACTION = 16, 10  # of u. g has no sign, and is a bit narrower
SNR_WIDTH = 5  # 1/N0 in whole dB
MAX_SNR = (1 << SNR_WIDTH) - 1
BOUNDARY_SHIFT, FACTOR_SHIFT = 9, 12

_SCALE = 0.8 * LLR_SCALE  # N0 is only estimated, and the decoder suffers far more from clipping

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class LlrConstants:
    """The constants that the soft demapper and its model share. Tables go by the SNR in dB."""

    scheme: CodedParameters

    def __post_init__(self) -> None:
        instance_of("the scheme", self.scheme, CodedScheme, 'CodedScheme(fec="3/4")')

    @cached_property
    def _level(self) -> float:
        return float(np.abs(self.scheme.levels).min())

    @cached_property
    def boundary(self) -> int:
        """Between the inner and the outer levels, << `BOUNDARY_SHIFT`; 0 if there are only two."""
        planes = self.scheme.planes
        return round(self._level * 2 ** (planes - 1 + BOUNDARY_SHIFT)) * (planes > 1)

    @cached_property
    def _slopes(self) -> NDArray[np.float64]:
        """ln(P0/P1) for each step of u."""
        return 4 * self._level * 10 ** (np.arange(MAX_SNR + 1) / 10) / 2**VALUE_FRACTION

    @cached_property
    def factors(self) -> Integers:
        """They stop growing where a clean point would clip, so that weaker ones stay apart."""
        slopes = np.minimum(self._slopes * _SCALE, LLR_MAX / self._level / 2**VALUE_FRACTION)
        return np.rint(slopes * 2**FACTOR_SHIFT).astype(np.int64)

    @cached_property
    def priors(self) -> Integers:
        """How far the inner levels' prior moves their boundary outward, in steps of u."""
        priors = self.scheme.log_priors
        odds = priors[len(priors) // 4] - priors[0]
        limit = (1 << VALUE_WIDTH - 1) - 1
        return np.rint(odds / self._slopes).clip(-limit, limit).astype(np.int64)

    @property
    def negated(self) -> list[bool]:
        """For each bit of an axis, whether it is 1 in the word where its distance is positive."""
        return [
            plane == 0 or (plane == 1 and self.scheme.shaped) for plane in range(self.scheme.planes)
        ]


def snr_step(noise: float) -> int:
    """The `snr` that the hardware takes for a variance N0."""
    noise = real_number("the noise variance", noise, 0, 1e30)
    return min(MAX_SNR, max(0, round(-10 * log10(noise or 1e-30))))


def narrow(values: Any, fraction: int) -> Integers:
    """u or g with 1.0 at 2**fraction, in the demapper's own format."""
    shift, limit = fraction - VALUE_FRACTION, 1 << VALUE_WIDTH - 1
    return np.clip(values << max(0, -shift) >> max(0, shift), -limit, limit - 1)


def matched_likelihoods(
    scheme: CodedParameters, matched: Integers, power: Integers, snr: ArrayLike
) -> NDArray[np.int8]:
    """`narrow` (count, 2) u and (count,) g to (count, bits_per_point) likelihoods, in air order."""
    constants, steps = LlrConstants(scheme), np.reshape(snr, (-1, 1))
    distance = matched[:, : scheme.bits_per_point // scheme.planes]
    boundary = power[:, None] * constants.boundary >> BOUNDARY_SHIFT
    planes = []
    for plane, negated in enumerate(constants.negated):
        if plane:
            distance = np.where(distance < 0, ~distance, distance) - (boundary >> plane - 1)
        shifted = distance - constants.priors[steps] * (plane == 1)
        scaled = (~shifted if negated else shifted) * constants.factors[steps] >> FACTOR_SHIFT - 1
        planes.append(np.clip(scaled + 1 >> 1, -LLR_MAX, LLR_MAX))
    return np.stack(planes, axis=2).reshape(len(matched), scheme.bits_per_point).astype(np.int8)


def soft_demap(
    scheme: CodedParameters, samples: ArrayLike, gains: ArrayLike, snr: ArrayLike, width: int = 16
) -> NDArray[np.int8]:
    """`SoftDemapper`'s output for (count, 2) integer `samples` and `gains`, 1.0 at 2**(width - 2).

    `snr` is from `snr_step`: one, or one a sample. Only the top 18 of `width` bits are used.
    """
    width = check_gains_width(LlrConstants(scheme).scheme.order, width)
    y, h, steps = (np.asarray(each) for each in (samples, gains, snr))
    if y.shape[1:] != (2,) or h.shape != y.shape or steps.shape not in ((), y.shape[:1]):
        raise InputError(
            "samples and gains must both be shaped (count, 2), and snr (count,) or be one number; "
            f"not {y.shape}, {h.shape} and {steps.shape}"
        )
    limit, used = 1 << width - 1, min(width, FACTOR_BITS)
    ranges = {"samples": (y, -limit, limit), "gains": (h, -limit, limit)}
    for name, (values, low, high) in (ranges | {"snr": (steps, 0, MAX_SNR + 1)}).items():
        if values.dtype.kind not in "iu" or ((values < low) | (values >= high)).any():
            raise InputError(f"{name} must be whole numbers from {low} to {high - 1}")
    (yi, yq), (hi, hq) = (each.T.astype(np.int64) >> width - used for each in (y, h))
    matched, fraction = np.stack((hi * yi + hq * yq, hi * yq - hq * yi), axis=1), 2 * used - 4
    power = narrow(hi * hi + hq * hq, fraction)
    return matched_likelihoods(scheme, narrow(matched, fraction), power, steps)


def in_word_order(scheme: CodedParameters, likelihoods: NDArray[np.int8]) -> NDArray[np.int8]:
    """The whole words among likelihoods in air order, as (words, fec_length) for the decoder."""
    length = scheme.fec_length
    words = likelihoods.ravel()[: likelihoods.size // length * length].reshape(-1, length)
    return words.take(np.argsort(scheme.positions), axis=1)


def fixed_likelihoods(
    scheme: CodedParameters, samples: ArrayLike, gains: ArrayLike | None = None, *, noise: float
) -> NDArray[np.int8]:
    """`CodedScheme.likelihoods` in the hardware's arithmetic, for `decode_fixed`.

    Complex `samples` and `gains` are first rounded to a grid of 2**-14, without clipping.
    """
    y = np.asarray(samples, np.complex128)
    h = np.broadcast_to(np.asarray(1 if gains is None else gains, np.complex128), y.shape)
    y, h = np.rint(y.ravel() * 2**14), np.rint(h.ravel() * 2**14)
    matched = (h.conj() * y).view(np.float64).reshape(-1, 2).astype(np.int64)
    power = narrow((h.conj() * h).real.astype(np.int64), 28)
    ratios = matched_likelihoods(scheme, narrow(matched, 28), power, snr_step(noise))
    return in_word_order(scheme, ratios)

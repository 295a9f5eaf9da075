"""The likelihood of each bit of a coded scheme's labels, from the gains and the priors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, energy
from ..compiled import helper, kernel
from ..simd import (
    WIDTH,
    Singles,
    Vector,
    aligned,
    exponent,
    fill,
    floor,
    greater,
    lanes,
    load,
    padded,
    scaled,
    store,
)
from .parameters import CodedParameters

_FLOOR = -80  # single precision ends near exp(-87), so no likelihood passes about 80
_LARGEST = 1e30  # of a score, so that single precision holds it
_NOISE_VALUES = 1 << 13
_NOISE_ROUNDS = 30
_LEAST_NOISE = 1e-6  # of the signal's power

_F = np.float32
_LOWEST = _F(_FLOOR / np.log(2))
# 2**x from -1/2 to 1/2, within 3e-6; and ln(m) / s for s = (m - 1) / (m + 1), in powers of s²
_EXP2 = _F(0.009570), _F(0.055918), _F(0.2402474), _F(0.6931218), _F(0.9999993)
_LOG = _F(0.412020), _F(0.6665559), _F(2.0000001)


def word_likelihoods(
    scheme: CodedParameters, samples: Complexes, gains: Complexes, noise: float
) -> Singles:
    """ln(P(0) / P(1)) of each bit, as (words, fec_length), for whole words with a gain a value."""
    if samples.dtype != np.complex64 or gains.dtype != np.complex64:
        samples, gains, noise = samples * noise**-0.5, gains * noise**-0.5, 1
    samples, gains = (
        np.require(each, np.complex64, ["C", "W"]).reshape(-1, scheme.subcarriers_per_word)
        for each in (samples, gains)
    )
    # The kernel gives one plane after another. A shaped word has its signs last.
    planes = np.roll(np.arange(scheme.planes), -scheme.shaped)
    signs = np.where(scheme.inverted[planes], _F(-1), _F(1))
    terms = (_terms(scheme) / np.log(2)).astype(np.float32)
    rows = np.empty((len(samples), scheme.fec_length + WIDTH), np.float32)
    work = aligned((2 + len(terms)) * padded(scheme.axes)).reshape(2 + len(terms), -1)
    work[:2] = 0
    _ratios(samples, gains, 1 / float(noise), terms, planes, signs, rows, work)
    words = rows[:, : scheme.fec_length]
    if scheme.shaped or scheme.planes == 1:
        return words
    return words.reshape(-1, scheme.planes, scheme.axes).swapaxes(1, 2).reshape(words.shape)


@kernel(lambda samples, *_: samples.size * 6e-6)
def _ratios(
    samples: Complexes,
    gains: Complexes,
    scale: float,
    terms: Singles,
    planes: NDArray[np.int64],
    signs: Singles,
    rows: Singles,
    work: Singles,
) -> None:
    """A label's score is the log2 of its probability, up to a constant of the axis."""
    labels, axes, width = len(terms), (rows.shape[1] - WIDTH) // len(planes), work.shape[1]
    matched, power, weights = work[0], work[1], work[2:].ravel()
    for word in range(len(rows)):
        _match(samples[word], gains[word], scale, matched, power, axes)
        for lane in lanes(width):
            heard, gain, best = load(matched, lane), load(power, lane), fill(_F(-np.inf))
            for label in range(labels):
                score = heard * terms[label, 0] + gain * terms[label, 1] + terms[label, 2]
                store(weights, label * width + lane, score)
                best = greater(best, score)
            for label in range(labels):
                score = load(weights, label * width + lane) - best
                store(weights, label * width + lane, _exp2(greater(score, fill(_LOWEST))))
        row = rows[word]
        for place in range(len(planes)):
            bit = labels >> planes[place] + 1
            for lane in lanes(width):
                zeros, ones = fill(_F(0)), fill(_F(0))
                for pair in range(labels // 2):
                    label = pair + (pair & -bit)  # with a 0 put in at that bit
                    zeros = zeros + load(weights, label * width + lane)
                    ones = ones + load(weights, (label + bit) * width + lane)
                store(row, place * axes + lane, _log(zeros / ones) * signs[place])


@helper
def _match(
    samples: Complexes, gains: Complexes, scale: float, matched: Singles, power: Singles, axes: int
) -> None:
    """Each axis's part of conj(h)·y and |h|², over the noise. BPSK has only an I axis."""
    if axes == len(samples):
        for i in range(len(samples)):
            matched[i], _, power[i] = _matched(samples[i], gains[i], scale)
    else:
        for i in range(len(samples)):
            matched[2 * i], matched[2 * i + 1], size = _matched(samples[i], gains[i], scale)
            power[2 * i] = power[2 * i + 1] = size


@helper
def _matched(sample: complex, gain: complex, scale: float) -> tuple[float, float, float]:
    y, h = np.complex128(sample), np.complex128(gain)
    real, imag = h.real * y.real + h.imag * y.imag, h.real * y.imag - h.imag * y.real
    size = h.real * h.real + h.imag * h.imag
    scale = min(scale, _LARGEST / (abs(real) + abs(imag) + size + 1e-200))
    return real * scale, imag * scale, size * scale


@helper
def _exp2(x: Vector) -> Vector:
    whole = floor(x + _F(0.5))
    x, (a, b, c, d, e) = x - whole, _EXP2
    return scaled((((x * a + b) * x + c) * x + d) * x + e, whole)


@helper
def _log(x: Vector) -> Vector:
    whole = exponent(x * _F(2**0.5))
    x, (a, b, c) = scaled(x, whole * _F(-1)), _LOG
    s = (x - _F(1)) / (x + _F(1))
    square = s * s
    return ((square * a + b) * square + c) * s + whole * _F(0.69314718)


def estimate_noise(scheme: CodedParameters, samples: Complexes, gains: Complexes) -> float:
    """The likeliest N0, by expectation and maximisation over some of the flat `samples`."""
    step = len(samples) // _NOISE_VALUES | 1
    samples, gains = samples[::step], gains[::step]
    if not len(samples) or not (signal := float(energy(gains).mean())):
        return 1.0
    matched, power = _by_axis(scheme, samples, gains)
    total, noise = float(energy(samples.astype(complex)).sum()), signal / scheme.order
    for _ in range(_NOISE_ROUNDS):
        scores = _terms(scheme) @ np.stack((matched / noise, power / noise, np.ones_like(power)))
        weights = np.exp(np.maximum(scores - scores.max(axis=0), _FLOOR))
        weights /= weights.sum(axis=0)
        fitted = 2 * scheme.levels @ weights @ matched - np.square(scheme.levels) @ weights @ power
        noise, before = max((total - fitted) / len(samples), _LEAST_NOISE * signal), noise
        if abs(noise - before) < 0.003 * noise:
            break
    return noise


def _by_axis(
    scheme: CodedParameters, samples: Complexes, gains: Complexes
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each axis's part of conj(h)·y, and |h|²."""
    matched = np.multiply(gains.conj(), samples, dtype=np.complex128)
    power = energy(gains).astype(np.float64, copy=False)
    if scheme.order == 2:
        return matched.real, power
    return matched.view(np.float64), power.repeat(2)


def _terms(scheme: CodedParameters) -> NDArray[np.float64]:
    """For each label, what multiplies those two and 1 in the log of its probability."""
    return np.stack((2 * scheme.levels, -np.square(scheme.levels), scheme.log_priors), axis=1)

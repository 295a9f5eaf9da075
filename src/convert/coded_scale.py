"""`find_scale` for coded words.

A code works in noise that hides the constellation, so no fit to its points can be trusted. But only
a gain that is nearly right lets a word decode, and that word then shows the gain exactly.
"""

from collections.abc import Iterator
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from ..model.arrays import Complexes, energy
from ..model.fec.scheme import CodedScheme
from .scale import Scale

_WORDS = 6  # tried at each gain
_GAINS = 16  # tried together
_STEP = 0.35  # between them, in half gaps: the nearest adds 3% to the noise that a code can bear
_MOST_NOISE = 8  # in squared half gaps; no code here bears more than 5
_ALIKE = 1.05  # misfits within this ratio do not tell two gains apart


class _Fit(NamedTuple):
    gain: complex  # as the decoded words show it; 1 if it is as good as that
    misfit: float  # the mean squared distance of the samples from those words


def half_gap(scheme: CodedScheme) -> float:
    """Half the distance between two levels. Its square is about the N0 at which words fail."""
    return float(np.abs(scheme.levels).min())


def limited(scheme: CodedScheme, values: Complexes) -> Complexes:
    """Cut impulses down to what noise could do, so that none rules an estimate or a word."""
    most = float(scheme.levels.max()) + 4 * half_gap(scheme)
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return np.clip(parts, -most, most).astype(np.float32, copy=False).view(np.complex64)


def find_coded_scale(
    scheme: CodedScheme, words: Complexes, pilots: Complexes | None = None
) -> Scale:
    """The gain of (words, n) values, for a `scheme` with a word in each symbol and no scrambler.

    It is nominal unless words decode at another. `pilots` are as they came, over what was sent.
    """
    words = words[words.any(axis=1)].astype(np.complex128)
    if not len(words):
        return Scale()
    tried = words[np.unique(np.linspace(0, len(words) - 1, _WORDS, dtype=int))]
    for gains, source in _candidates(scheme, words, pilots):
        for start in range(0, len(gains), _GAINS):
            if fits := _fits(scheme, tried, gains[start : start + _GAINS]):
                least = min(fit.misfit for fit in fits)
                best = next(fit for fit in fits if fit.misfit < least * _ALIKE)
                return _upright(scheme, tried, best, source)
    return Scale()


def _candidates(
    scheme: CodedScheme, words: Complexes, pilots: Complexes | None
) -> Iterator[tuple[Complexes, str]]:
    """Gains, the likeliest first, each with what suggests it."""
    if pilots is not None and abs(pilots.mean()) > 3 * pilots.std() / sqrt(pilots.size):
        yield np.array([pilots.mean()]), "pilots"
    yield np.ones(1, np.complex128), "samples"
    # Unscrambled data may keep to the inner levels or to the outer ones.
    size, gap = sqrt(np.median(energy(words).mean(axis=1))), half_gap(scheme)
    steps = np.arange(-log(1.5 * scheme.levels.max() + gap), -log(gap), _STEP * gap)
    sizes = size * np.exp(steps[np.argsort(np.abs(steps))]).astype(np.complex128)
    # Raised to this power, a square's corners or BPSK's two points all lie one way.
    folds, way = (2, 1) if scheme.order == 2 else (4, -1)
    moment = np.sum(limited(scheme, words / size).astype(np.complex128) ** folds)
    turned = np.exp(1j * (np.angle(way * moment) + 2 * np.pi * np.arange(folds)) / folds)
    for some in np.split(sizes, [_GAINS // 2]):
        for turns in ((1, -1), turned):
            yield np.outer(some, turns).ravel(), "samples"


def _upright(scheme: CodedScheme, words: Complexes, fit: _Fit, source: str) -> Scale:
    """With every sign changed, a word may lie near another. In some codes it is another."""
    others: tuple[float, ...] = ()
    for turned in _fits(scheme, words, fit.gain * np.array([-1, 1j, -1j])):
        if turned.misfit < fit.misfit / _ALIKE:
            fit, others = turned, ()
        elif turned.misfit < fit.misfit * _ALIKE and not turned.gain.imag and source != "pilots":
            others = (turned.gain.real,)
    return Scale() if fit.gain == 1 else Scale(fit.gain, source, others)


def _fits(scheme: CodedScheme, words: Complexes, gains: Complexes) -> list[_Fit]:
    """One for each of the `gains` at which some of the words decode."""
    gap, fits = half_gap(scheme), []
    trials = limited(scheme, words / gains[:, None, None])
    found = scheme.detect(trials.reshape(-1, scheme.n), noise=gap**2)
    payloads = found.bits.reshape(len(gains), len(words), -1)
    decoded = ~found.failed.reshape(len(gains), -1)
    for gain, trial, payload, good in zip(gains, trials, payloads, decoded, strict=True):
        if not good.any():
            continue
        ideal, heard = scheme.map(payload[good].ravel()), trial[good].astype(np.complex128)
        power = float(energy(ideal).sum())
        rest = complex(np.vdot(ideal, heard)) / power
        noise = float(energy(heard - rest * ideal).mean())
        if not 0.5 < rest.real < 2 or noise > _MOST_NOISE * gap**2:
            continue  # words that nobody sent
        gain, doubt = complex(gain * rest), 4 * sqrt(noise / power)
        # The floor keeps the last digits of clean samples from choosing between gains.
        misfit = max(noise / abs(rest) ** 2, 1e-4 * gap**2) * abs(gain) ** 2
        if abs(gain - 1) <= 0.1 * gap + doubt:
            gain = 1
        fits.append(_Fit(gain.real if abs(gain.imag) <= doubt * abs(gain) else gain, misfit))
    return fits

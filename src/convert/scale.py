"""The gain between a file's samples and the constellation, since no radio delivers our scale.

Each gain that could explain some words is tried on them. One is used only if no other explains
them as well with other bits. docs/files.md gives the rule.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.arrays import Complexes, energy
from ..model.bits import Bits, Masks
from ..model.waveform import Waveform
from .words import POOR, Words, axes, levels, noise_of

_LIT_VALUES = 2048  # in the words that are tried, without a code
_CODED_WORDS = 6
_MOST_CODED_NOISE = 8  # in squared half gaps; no code here bears more than 5
_CLEAN = 20  # a margin above which the last digits of the samples could choose between gains
_LOG_ODDS = 12  # by which a gain must beat another
_TURNS = np.array([1, -1, 1j, -1j])
_DIGITS = 1e-4  # a sheet may keep no more


class Scale(NamedTuple):
    """The samples are `gain` times nominal."""

    gain: complex = 1
    source: str = "nominal"  # or stated, pilots, words, constellation, or none if nothing fits


NOMINAL, NOT_FOUND = Scale(), Scale(1, "none")


class _Fit(NamedTuple):
    gain: complex
    noise: float  # N0 at the file's scale
    doubt: float  # the gain's standard error
    clear: bool  # whether the words can be told apart in that noise
    bits: Bits
    ideal: Complexes
    good: Masks  # the words that were used


def rounding_noise(step: float, waveform: Waveform | None) -> float:
    """The N0 that rounding I and Q to `step` puts on a subcarrier."""
    return step**2 / 6 * (waveform.divisor**2 / waveform.fft if waveform else 1)


@dataclass
class ScaleSearch:
    """The search in a file's first batch."""

    words: Words
    waveform: Waveform | None
    samples: Complexes  # (symbols, columns), as in the file
    values: Complexes  # (words, size), on the subcarriers
    step: float  # between the file's integers; 0 for floats, unless they prove to be rounded
    padding: Bits  # what the last word ends with, if that is known
    checked: bool  # whether a check of the payload would catch a wrong choice

    def __post_init__(self) -> None:
        self._coded = self.words.codec.coded
        self._pilots: Complexes = np.empty(0, complex)
        if self.waveform and self.waveform.pilots:
            heard = self.waveform.pilot_gains(self.samples)
            heard = heard[self.samples.any(axis=1)].ravel()[: 2 * _LIT_VALUES]
            # Pilots disagree with each other in a file that was cut from a longer one.
            if len(heard) and abs(heard.mean()) > heard.std() * max(0.5, 3 / sqrt(len(heard))):
                self._pilots = heard

    def scale(self) -> Scale:
        """Raises `InputError` if several gains fit."""
        few = _CODED_WORDS + self.words.codec.n // self.words.size  # to give up early
        exact = all(map(self._as_mapped, (self.values[:few], self.values)))
        if exact and not (self.checked or self._is_padded(self.words.read(self.values[-1:]).bits)):
            # The same samples may end in the padding at another scale.
            fits = self._fits(np.arange(len(self.values))[-4:])
            if fits and self._is_padded(fits[0].bits):
                raise _unknown([1, *(fit.gain for fit in fits)])
        if exact:
            return NOMINAL
        if np.abs(axes(self.samples)).max() <= 2 * self.step:  # a converter's silence
            return NOT_FOUND
        ties: list[_Fit] = []
        for chosen in self._choices():
            fits = self._fits(chosen)
            if fits and (scale := self._settled(fits)):
                return scale
            ties = fits or ties
        if ties:
            raise _unknown([fit.gain for fit in ties])
        return NOT_FOUND

    def _fits(self, chosen: NDArray[np.intp]) -> list[_Fit]:
        """Those of some words. If any of them end in the padding, only those count."""
        fits = self._best(self.values[chosen].astype(complex))
        if chosen[-1] == len(self.values) - 1:
            return [fit for fit in fits if self._is_padded(fit.bits)] or fits
        return fits

    def _is_padded(self, bits: Bits) -> bool:
        return np.array_equal(bits[-1, bits.shape[1] - len(self.padding) :], self.padding)

    def _as_mapped(self, values: Complexes) -> bool:
        """Whether the first words are just what `map_file` writes, at some width."""
        words = self.words
        read = words.read(words.calmed(values))
        ideal = words.symbols(read.ideal)[: max(1, read.ideal.size // words.codec.n)]
        parts = axes(self.samples[: len(ideal)])
        error = np.abs(
            parts - axes(self.waveform.modulate(ideal) if self.waveform else ideal)
        ).max()
        if read.failed.any() or error <= self.step / 2 + _DIGITS:
            return not read.failed.any()
        for width in range(2, 13) if not self.step else ():  # floats do not record their width
            step = 2.0 ** (2 - width)
            if error <= step / 2 + 1e-9 and np.allclose(np.rint(parts / step) * step, parts):
                with suppress(InputError):
                    (self.waveform or words.codec).check_width(width)
                    self.step = step if values is self.values else 0
                    return True
        return False

    def _choices(self) -> Iterator[NDArray[np.intp]]:
        """Which words to try: the first, then some of every energy, in case those were dull."""
        words, places = self.words, np.flatnonzero(self.values.any(axis=1))
        lit = words.size * max(words.codec.subcarrier_energy, 1 / 32)
        count = _CODED_WORDS if self._coded else max(4, int(_LIT_VALUES / lit))
        by_energy = places[np.argsort(energy(self.values[places]).sum(axis=1), kind="stable")]
        if len(places) <= count:
            yield from [places] if len(places) else []
            return
        spread = np.linspace(0, len(places) - 1, count, dtype=int)
        if self._coded:
            yield places[spread]
            return
        yield places[:count]
        yield np.union1d(by_energy[spread], places[-1:])
        yield places[-count:]

    def _settled(self, fits: list[_Fit]) -> Scale | None:
        """The scale, if the rule allows one."""
        words, best = self.words, fits[0]
        outer = words.outermost - words.half_gap / 2
        slack = 0.05 * words.half_gap / words.outermost
        alone = all((fit.bits == best.bits)[fit.good & best.good].all() for fit in fits)
        for fit in fits:
            off = abs(fit.gain - 1)
            if off <= 4 * fit.doubt + slack and (alone or self.checked):
                return NOMINAL
            # Zeros map to the outermost points. Inner ones may be those, at a smaller scale.
            if off <= min(3 * fit.doubt, 0.02) and np.abs(axes(fit.ideal)).max() > outer:
                return NOMINAL
        source = "pilots" if len(self._pilots) else "words" if self._coded else "constellation"
        if self.checked and not alone:
            best = min(fits, key=lambda fit: (fit.gain.real < 0, abs(fit.gain)))
        # One value throughout may be a DC offset, and inner points alone a smaller constellation.
        plausible = (best.ideal != best.ideal.flat[0]).any() and (
            self._coded or np.abs(axes(best.ideal)).max() > outer
        )
        if self.checked or (alone and (plausible or source == "pilots")):
            return Scale(best.gain, source)
        return None

    def _best(self, values: Complexes) -> list[_Fit]:
        """The fits that are as good as the best clear one, which comes first."""
        fits = self._by_code(values) if self._coded else self._by_points(values)
        fits.sort(key=lambda fit: (not fit.clear, fit.noise))
        most, clean = (
            fits[0].noise * self._alike(fits[0]) if fits else 0,
            self.words.noise_at(_CLEAN),
        )
        return [fit for fit in fits if fit.noise <= max(most, clean * abs(fit.gain) ** 2)]

    def _by_points(self, values: Complexes) -> list[_Fit]:
        """A clear fit and its rivals, clear or not; or none."""
        words, turn = self.words, np.sign(self._pilots.mean()) if len(self._pilots) else 1
        if self.step and words.several_levels and self._clipped():
            return []
        landings, clean = _landings(words, values / turn), words.noise_at(_CLEAN)
        for gain, misfit in landings:
            if misfit > words.noise_at(POOR) * gain**2:
                continue
            if (first := self._tried(values, np.array([turn * gain]))[0]).clear:
                most = 2 * self._alike(first) * max(first.noise, misfit)
                rivals = [g for g, other in landings if other <= max(most, clean * g**2)]
                return [self._tried(values, np.array([turn * g]))[0] for g in rivals]
        return []

    def _by_code(self, values: Complexes) -> list[_Fit]:
        """The fits at which most words decode. A word may be another, scaled or turned."""
        fits: list[_Fit] = []
        for first in self._decoded(values):
            for gain, misfit in _landings(self.words, first.ideal):
                if misfit < self.words.noise_at(_CLEAN) * gain**2:
                    fits += self._tried(values, first.gain * gain * _TURNS)
        return [fit for fit in fits if fit.good.sum() == max(each.good.sum() for each in fits)]

    def _clipped(self) -> bool:
        """The rail may pass for a level, and one cut peak of a waveform moves every value."""
        railed = np.count_nonzero(abs(abs(axes(self.samples)) - 2) <= self.step)
        lit = 2 * self.values.size * self.words.codec.subcarrier_energy
        return bool(railed > (0 if self.waveform else lit / 20))

    def _alike(self, fit: _Fit) -> float:
        """The ratio of noise up to which another gain explains the samples as well."""
        freedom = max(1, 2 * int(np.count_nonzero(fit.ideal)) - 1)
        return max(1.1 if self._coded else 1.5, exp(2 * _LOG_ODDS / freedom))

    def _decoded(self, values: Complexes) -> list[_Fit]:
        """A fit at which words decode. A code works in noise that hides the constellation."""
        words, gap, found = self.words, self.words.half_gap, []
        size = sqrt(np.median(energy(values).mean(axis=1)) / words.codec.subcarrier_energy)
        # Unscrambled data may keep to the inner levels or to the outer ones.
        steps = np.arange(-log(1.5 * words.outermost + gap), -log(gap), max(0.01, 0.35 * gap))
        sizes = size * np.exp(steps[np.argsort(np.abs(steps))])
        # Raised to the fourth power, a square's corners all lie one way.
        way = np.sum(words.codec.constellation**4).conjugate()
        angle = np.angle(way * np.sum(words.calmed(self.values.astype(complex) / size) ** 4)) / 4
        groups = [np.array([self._pilots.mean()])] if len(self._pilots) else []
        groups.append(np.ones(1))
        for some in np.split(sizes, range(4, len(sizes), 4)):
            groups += [np.outer(some, (1, -1)), np.outer(some, np.exp(1j * angle) * _TURNS)]
        for gains in groups:
            found += self._tried(values, gains.ravel())
            if any(2 * fit.good.sum() > len(values) for fit in found):
                break
        return sorted(found, key=lambda fit: (-int(fit.good.sum()), fit.noise))[:1]

    def _tried(self, values: Complexes, gains: Complexes) -> list[_Fit]:
        """Detect at each gain, and refine it by the decisions."""
        words, pilots, fits = self.words, self._pilots, []
        trials = words.calmed(values / gains[:, None, None])
        rows = (np.split(part, len(gains)) for part in words.read(np.vstack(list(trials))))
        for gain, heard, bits, ideal, failed in zip(gains, trials, *rows, strict=True):
            good = np.ones_like(failed)
            if self._coded and not (good := ~failed & (abs(levels(heard, ideal) - 1) < 0.5)).any():
                continue
            heard, ideal = gain * heard[good], ideal[good]
            power = float(energy(ideal).sum()) + len(pilots) + 1e-30
            gain = complex(np.vdot(ideal, heard) + pilots.sum()) / power
            least = max(rounding_noise(self.step, self.waveform), (_DIGITS * abs(gain)) ** 2)
            doubt = sqrt(max(least, energy(heard - gain * ideal).mean()) / power / 2)
            if abs(gain.imag) <= 4 * doubt or not (self._coded or len(pilots)):
                gain = gain.real
            noise = max(least, float(noise_of(energy(heard - gain * ideal), ideal).mean()))
            if len(pilots):
                noise = max(noise, float(energy(pilots - gain).mean()) / 2)
            most = _MOST_CODED_NOISE * words.half_gap**2 if self._coded else words.noise_at(POOR)
            clear = noise <= most * abs(gain) ** 2 and not failed[good].any()
            if clear or not self._coded:
                fits.append(_Fit(gain, noise, doubt, clear, bits, ideal, good))
        return fits


def _landings(words: Words, values: Complexes) -> list[tuple[float, float]]:
    """The positive gains at which values lie nearest to the constellation, with the N0 that each
    leaves, the least first. Patterns and parity are ignored, which makes it quick."""
    points, sizes = words.codec.constellation, np.abs(values)
    top = float(np.median(sizes.max(axis=1)))
    order = np.argsort(sizes, axis=None)[-int(sizes.size * 2 * words.codec.subcarrier_energy) - 1 :]
    some = values.ravel()[order[np.linspace(0, len(order) - 1, min(len(order), 256), dtype=int)]]
    radii = np.abs(points[points != 0])
    low, high = top / radii.max() / 2, 1.3 * top / radii.clip(radii.max() / 100).min()
    grid = np.exp(np.arange(log(low), log(high), max(0.003, 0.25 * words.half_gap / radii.max())))
    products = 2 * axes(some[:, None]) @ axes(points[:, None]).T
    nearest = np.array([points[(products - gain * energy(points)).argmax(axis=1)] for gain in grid])
    gains = (nearest.conj() @ some).real / energy(nearest).sum(axis=1).clip(1e-30)
    misfits = energy(some - gains[:, None] * nearest).mean(axis=1)
    # The least-squares gain is above the trial below a minimum, and under it above one.
    pulls = gains >= grid
    minima = np.flatnonzero(pulls[:-1] & ~pulls[1:])
    return [(float(gains[i]), float(misfits[i])) for i in minima[np.argsort(misfits[minima])]]


def _unknown(gains: list[complex]) -> InputError:
    shown = [f"{gain if gain.imag else gain.real:.4g}" for gain in sorted(gains, key=abs)]
    first, *others = dict.fromkeys(shown)
    rivals = (
        f"{' or '.join(others[:3])}, with other bits" if others else "an offset or another `order`"
    )
    return InputError(
        f"the samples do not show their scale: {first} times nominal fits, but so may {rivals}; "
        "give `gain`"
    )

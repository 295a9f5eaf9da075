"""Finding the gain between samples and the constellation, since no radio delivers our scale."""

import cmath
from dataclasses import dataclass
from math import degrees, exp, log, pi, sqrt

import numpy as np

from ..model import constellation
from ..model.arrays import Complexes, Reals, energy
from ..model.im.framing import to_blocks
from ..model.scheme import Scheme
from ..model.waveform import Waveform
from .any_scale import fit_gain

_VALUES = 1024  # quantiles that stand for all the values
_STEP = 1.015  # between trial gains; the outermost level of 256-QAM moves by a ninth of a gap
_SHARP = 0.4  # a misfit over half the levels' gap; values that ignore the levels give 0.58
_ALIKE = 1.25  # misfits within this ratio do not tell two gains apart
_MANY_PILOTS = 256


@dataclass(frozen=True)
class Scale:
    """The samples are `gain` times nominal. `others` fit them as well, and give other bits."""

    gain: complex = 1
    source: str | None = None  # "samples" or "pilots", if the gain was found and is not 1
    others: tuple[float, ...] = ()
    outer_unused: bool = False  # as when the samples are of a smaller constellation

    def undo(self, samples: Complexes) -> Complexes:
        return samples if self.gain == 1 else samples.astype(np.complex128) / self.gain

    def remark(self) -> str | None:
        """What the user should be told."""
        if self.source is None:
            return None
        angle = round(degrees(cmath.phase(self.gain)))
        turn = {0: "", 180: ", inverted", -180: ", inverted"}.get(angle, f", turned by {angle} deg")
        found = f"the {self.source} show {abs(self.gain):.4g} times the nominal scale{turn}"
        if self.others:
            others = " or ".join(f"{gain:.4g}" for gain in self.others[:3])
            return (
                f"warning: {found}, but {others} fits as well and gives other bits; "
                "choose with --gain, and check -M"
            )
        if self.outer_unused:
            return f"warning: {found}, but then no outer point occurs; check -M, or give --gain"
        return f"note: {found}, so that gain is used; --gain sets it"


def find_scale(
    scheme: Scheme, samples: Complexes, waveform: Waveform | None = None, width: int | None = None
) -> Scale:
    """The scale of a file's first symbols: nominal, unless another fits clearly better.

    `width` is that to which the points were rounded, if they were.
    """
    sounding = samples.any(axis=1)
    values = (samples if waveform is None else waveform.demodulate(samples))[sounding]
    values = values.astype(np.complex128, copy=False)
    if not values.any():
        return Scale()
    blocks = to_blocks(scheme, values)
    if not scheme.is_qam_or_silence:
        heard = pilot_ratios(waveform, samples)[sounding] if waveform and waveform.pilots else None
        gain, source = fit_gain(scheme, values, heard)
        return Scale(gain, source)
    if waveform is not None and waveform.pilots:
        pilots = pilot_ratios(waveform, samples)[sounding].ravel()
        if (found := _from_pilots(scheme, blocks[: 1 + (1 << 14) // scheme.n], pilots)) is not None:
            return Scale(found, None if found == 1 else "pilots")
    return _from_points(scheme, blocks, width if waveform is None else None)


def _from_points(scheme: Scheme, blocks: Complexes, width: int | None) -> Scale:
    """Fit the magnitudes of I and Q to the levels. Signs cannot be told without pilots."""
    active = _strongest(blocks, scheme.k)
    parts = np.abs(active.real if scheme.order == 2 else active.view(np.float64)).ravel()
    levels = _levels(constellation.points(scheme.order).real)
    nominal = [levels]
    if width is not None:
        nominal.append(_levels(constellation.fixed_points(scheme.order, width) / 2 ** (width - 2)))
    values = np.sort(parts)[np.linspace(0, len(parts) - 1, min(len(parts), _VALUES), dtype=int)]
    if min(_misfit(values, each) for each in nominal) < 0.01 * levels[0] or not values.any():
        return Scale()
    largest = values[-1]
    values = values[values <= 1.5 * values[int(0.99 * len(values))]]  # impulses would rule the fit
    if not values.any():
        return Scale()
    tolerance = _ALIKE * exp(6 / len(values))  # a few values can fit a wrong gain by luck
    fits = _sharp_fits(values, levels)
    best = min(fits.values(), default=0)
    ties = [gain for gain in sorted(fits) if fits[gain] <= tolerance * best]
    ties = [gain for gain in ties if largest < gain * (levels[-1] + 2 * levels[0])] or ties
    near = [gain for gain in ties if abs(log(gain)) < log(1.5)]
    # A gain near 1 is likely enough to be believed on less evidence.
    bar = tolerance * min([best, *(fits[gain] / 1.15 for gain in near)])
    if min(_misfit(values, each) for each in nominal) <= bar:
        return Scale()
    if near:
        decided = _nearest(values, levels)
        gain = max(near, key=lambda gain: np.sum(_nearest(values / gain, levels) == decided))
    elif ties:
        # Zeros, which pad and fill files, map to the outermost points: so the least gain.
        gain = next((gain for gain in ties if fits[gain] <= _ALIKE * best), ties[0])
    else:
        gain = sqrt(np.mean(values**2) / np.mean(levels**2))
    # Noise lifts the strongest subcarriers, and a payload sways the mean energy.
    signal = gain**2 * np.sum(_nearest(parts / gain, levels) ** 2)
    noise = (
        energy(blocks).sum() - np.sum(parts**2) + len(parts) * _misfit(values, gain * levels) ** 2
    )
    if abs(log(gain)) <= _harmless(levels) + noise / signal + 0.25 * (not ties):
        return Scale()
    if noise > 0.3 * signal and 1 < gain < 4:
        return Scale()  # so much noise could be all of the excess
    others = tuple(other for other in ties if other != gain)
    unused = len(values) >= 64 and largest < gain * (levels[-1] - levels[0])
    return Scale(gain, "samples", others, bool(unused))


def _sharp_fits(values: Reals, levels: Reals) -> dict[float, float]:
    """Each gain at which the values gather on the levels, with its misfit."""
    size = sqrt(np.mean(values**2))
    gains = np.exp(np.arange(log(size / levels[-1] / 1.1), log(size / levels[0] * 1.1), log(_STEP)))
    for _ in range(6):
        nearest = _nearest(values / gains[:, None], levels)
        gains = np.unique(nearest @ values / np.sum(nearest**2, axis=1))
    fits: dict[float, float] = {}
    # The floor keeps the last digits of clean samples from choosing between gains.
    misfits = {float(g): max(_misfit(values, g * levels), 1e-4 * size) for g in gains}
    for gain in sorted(misfits, key=misfits.__getitem__):
        distinct = all(abs(log(gain / kept)) > 0.5 * levels[0] / levels[-1] for kept in fits)
        if distinct and misfits[gain] < _SHARP * gain * levels[0]:
            fits[gain] = misfits[gain]
    return fits


def _from_pilots(scheme: Scheme, blocks: Complexes, pilots: Complexes) -> complex | None:
    """The gain with its phase, or None if the pilots disagree with each other."""
    gain = complex(pilots.mean())
    spread = sqrt(energy(pilots - gain).mean())
    if abs(gain) <= spread * max(0.5, 3 / sqrt(len(pilots))):
        return None
    active = _strongest(blocks, scheme.k).ravel()
    levels = _levels(constellation.points(scheme.order).real)

    def decided(gain: complex) -> Complexes:
        parts = (active / gain).view(np.float64)
        points: Complexes = np.copysign(_nearest(np.abs(parts), levels), parts).view(np.complex128)
        return points.real + 0j if scheme.order == 2 else points

    def misfit(gain: complex) -> float:
        return sqrt(energy(active - gain * decided(gain)).mean())

    error = spread / sqrt(len(pilots))
    if len(pilots) < _MANY_PILOTS:  # too few to average the noise away, so the points help
        for _ in range(4):
            points = decided(gain)
            weight = energy(points).sum() + len(pilots)
            gain = complex((np.vdot(points, active) + pilots.sum()) / weight)
        error = misfit(gain) / sqrt(weight) * (1 + 4 / len(active))
    upright = abs(cmath.phase(gain)) < pi / 4
    if abs(gain - 1) <= _harmless(levels) + 3 * error or (upright and misfit(1) <= misfit(gain)):
        return 1
    return gain


def pilot_ratios(waveform: Waveform, samples: Complexes) -> Complexes:
    """Each pilot as it came, over what was sent."""
    sent = waveform.modulate(np.zeros((len(samples), waveform.scheme.n)))
    came, went = (
        np.fft.fft(time[:, waveform.cp :])[:, list(waveform.pilots)] for time in (samples, sent)
    )
    ratios: Complexes = came / went
    return ratios


def _strongest(blocks: Complexes, k: int) -> Complexes:
    places = np.argpartition(energy(blocks), -k, axis=1)[:, -k:]
    return np.ascontiguousarray(np.take_along_axis(blocks, places, axis=1))


def _levels(parts: Reals) -> Reals:
    return np.unique(parts[parts > 0])


def _harmless(levels: Reals) -> float:
    """The error in gain that moves the outermost level by 15% of its margin."""
    return float(0.15 * levels[0] / levels[-1])


def _nearest(values: Reals, levels: Reals) -> Reals:
    return levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)]


def _misfit(values: Reals, levels: Reals) -> float:
    return sqrt(np.mean((values - _nearest(values, levels)) ** 2))

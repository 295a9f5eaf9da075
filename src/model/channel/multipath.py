"""Echoes: the paths from one antenna to the other, and how they fade."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import ceil, log
from typing import Self

import numpy as np

from ...errors import InputError, one_of, real_number, shown, truth, whole_number
from ..arrays import Complexes, Reals
from . import standard
from .interpolation import REACH, interpolate

MAX_PATHS = 4096
MAX_DELAY = 1 << 16
DEFAULT_SAMPLE_RATE = 20e6
DIRECT_DOPPLER = 0.7  # the line of sight's share of the greatest shift, as in 3GPP TR 38.901
_WAVES = 32  # that add up to one fading path
_POINTS_A_CYCLE = 256  # straight lines between them are good to -80 dB


@dataclass(frozen=True, init=False)
class DelayProfile:
    """Paths at `delays`, in samples and not necessarily whole, with relative `powers_db`.

    The powers are scaled to add up to 1. Each path has Rayleigh fading; without `fading` it keeps
    its power, and only its phase is random. `k_factor_db` makes the fading Rician: it adds a steady
    line of sight at the first delay, so much stronger than all the paths together.
    With `sample_rate`, the delays are given in seconds.
    """

    delays: tuple[float, ...]
    powers_db: tuple[float, ...]
    fading: bool
    k_factor_db: float | None
    name: str | None = field(compare=False)

    def __init__(
        self,
        delays: Iterable[float],
        powers_db: Iterable[float] | None = None,
        *,
        fading: bool = True,
        k_factor_db: float | None = None,
        sample_rate: float | None = None,
        name: str | None = None,
    ) -> None:
        if sample_rate is not None:
            rate = check_sample_rate(sample_rate)
            seconds = _numbers("a path's delay in seconds", delays, 0, MAX_DELAY / rate)
            delays = (round(each * rate, 9) for each in seconds)
        delays = _numbers("a path's delay in samples", delays, 0, MAX_DELAY)
        powers = [0] * len(delays) if powers_db is None else powers_db
        powers = _numbers("a path's power in dB", powers, -200, 200)
        if len(powers) != len(delays) or not 1 <= len(delays) <= MAX_PATHS:
            raise InputError(
                f"a delay profile needs 1 to {MAX_PATHS:,} delays and a power for each, "
                f"not {len(delays)} and {len(powers)}"
            )
        vars(self).update(delays=delays, powers_db=powers, fading=truth("fading", fading))
        vars(self).update(k_factor_db=check_k_factor(k_factor_db), name=name)

    @classmethod
    def standard(
        cls,
        name: str,
        *,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
        delay_spread: float | None = None,
    ) -> Self:
        """One of "tgn-b" to "tgn-f", without their line of sight, or "tdl-a" to "tdl-e".

        A TDL profile needs its `delay_spread`, in seconds.
        """
        name = one_of("the profile", str(name).lower().replace("_", "-"), standard.NAMES)
        title, k_factor_db = name.upper().replace("TGN-", "TGn "), None
        if name in standard.TGN:
            if delay_spread is not None:
                raise InputError(f"{title} has its own delay spread; leave `delay_spread` out")
            seconds, powers_db = standard.tgn(name)
        else:
            if delay_spread is None:
                raise InputError(f"{title} needs its `delay_spread`, such as 100 ns")
            spread = real_number("the delay spread in seconds", delay_spread, 1e-12, 1)
            delays, powers_db, k_factor_db = standard.tdl(name)
            seconds, title = delays * spread, f"{title} of {spread * 1e9:g} ns"
        title += f" at {check_sample_rate(sample_rate) / 1e6:g} MS/s"
        return cls(seconds, powers_db, k_factor_db=k_factor_db, sample_rate=sample_rate, name=title)

    @classmethod
    def equal(cls, taps: int) -> Self:
        """Paths of equal mean power, one sample apart."""
        return cls(range(whole_number("taps", taps, 1, MAX_PATHS)))

    @classmethod
    def exponential(cls, spread: float) -> Self:
        """Paths one sample apart that weaken by a constant factor, down to -40 dB.

        `spread` is their RMS delay spread, in samples.
        """
        spread = real_number("the delay spread in samples", spread, 0.01, 400)
        # Powers of ratio r have a spread of sqrt(r) / (1 - r).
        step_db = 20 / log(10) * np.arcsinh(1 / (2 * spread))
        delays = np.arange(ceil(40 / step_db) + 1)
        return cls(delays.tolist(), (-step_db * delays).tolist())

    @property
    def direct_power(self) -> float:
        """The line of sight's share of the power."""
        return direct_share(self.k_factor_db)

    @property
    def powers(self) -> Reals:
        """Each path's share."""
        linear = 10 ** (np.array(self.powers_db) / 10)
        return linear / linear.sum() * (1 - self.direct_power)

    @property
    def delay_spread(self) -> float:
        """The RMS delay spread in samples, with the line of sight."""
        delays, powers = (min(self.delays), *self.delays), (self.direct_power, *self.powers)
        return float(np.cov(delays, aweights=powers, ddof=0)) ** 0.5

    def apply(self, samples: Complexes, rng: np.random.Generator, doppler: float = 0) -> Complexes:
        """One draw of the channel, longer by the last echo. `doppler` is in cycles a sample."""
        count = len(samples) + ceil(max(self.delays))
        received = np.zeros(count, np.complex128)
        for delay, power in zip(self.delays, self.powers, strict=True):
            gain = power**0.5 * self._gain(rng, count, doppler)
            received += _delayed(samples, delay, count) * gain
        if self.direct_power:
            turns = rng.random() + DIRECT_DOPPLER * doppler * np.arange(count)
            gain = self.direct_power**0.5 * np.exp(2j * np.pi * turns)
            received += _delayed(samples, min(self.delays), count) * gain
        return received

    def _gain(self, rng: np.random.Generator, count: int, doppler: float) -> Complexes:
        """A path's gain of unit mean power: one value, or one a sample if it moves.

        Waves from all directions give Clarke's model, whose correlation is J0(2π·doppler·lag).
        """
        if self.fading:
            waves = rng.standard_normal(2 * _WAVES).view(np.complex128) / (2 * _WAVES) ** 0.5
        else:
            waves = np.exp(2j * np.pi * rng.random(1))
        shifts = doppler * np.cos(2 * np.pi * rng.random(len(waves)))
        if not doppler:
            return waves.sum(keepdims=True)
        times = np.linspace(0, count, 2 + int(count * min(1, doppler * _POINTS_A_CYCLE)))
        coarse = np.zeros(len(times), np.complex128)
        for wave, shift in zip(waves, shifts, strict=True):
            coarse += wave * np.exp(2j * np.pi * shift * times)
        return np.interp(np.arange(count), times, coarse)

    def __str__(self) -> str:
        count, last = len(self.delays), max(self.delays)
        words = f"{count} {'fading' if self.fading else 'steady'} path{'s' * (count > 1)}"
        words += f" over {last:g} samples" * bool(last)
        if self.name:
            words = self.name + ", steady" * (not self.fading)
        return words if self.k_factor_db is None else f"{words}, K = {self.k_factor_db:.3g} dB"


def check_sample_rate(sample_rate: float) -> float:
    return real_number("`sample_rate`, in samples a second,", sample_rate, 1, 1e12)


def check_k_factor(db: float | None) -> float | None:
    return None if db is None else real_number("the K-factor in dB", db, -60, 60)


def direct_share(k_factor_db: float | None) -> float:
    return 0.0 if k_factor_db is None else 1 / (1 + 10 ** (-k_factor_db / 10))


def _delayed(samples: Complexes, delay: float, count: int) -> Complexes:
    """`count` samples, which begin `delay` before these."""
    whole = int(delay)
    if delay == whole or not len(samples):
        return np.pad(samples, (whole, count - len(samples) - whole))
    taps = interpolate(np.ones(1, np.complex128), np.arange(-REACH, REACH + 1) - (delay - whole))
    echo = np.convolve(samples, taps)
    return np.pad(echo, (whole, count))[REACH : REACH + count]


def _numbers(name: str, values: Iterable[float], low: float, high: float) -> tuple[float, ...]:
    if isinstance(values, str | bytes) or not np.iterable(values):
        raise InputError(f"give a list with {name} for each path, not {shown(values)}")
    return tuple(real_number(name, value, low, high) for value in values)

"""What two radios and the air between them do to time samples."""

from dataclasses import dataclass
from math import ceil
from numbers import Complex
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, instance_of, real_number, shown, whole_number
from ..arrays import Complexes, complex_array, energy
from .interpolation import interpolate
from .multipath import MAX_DELAY, DelayProfile

MAX_MOVING_PATHS = 512
_AMPLIFIER_OVERSAMPLE = 4
_LIMITS = {
    "clip_db": ("the clipping level in dB", -40, 100),
    "amplifier_db": ("the amplifier's back-off in dB", -40, 100),
    "amplifier_smoothness": ("the amplifier's smoothness", 0.5, 100),
    "doppler": ("the Doppler shift in subcarrier spacings", 0, 1),
    "delay": ("the delay in samples", 0, MAX_DELAY),
    "clock_ppm": ("the clock offset in ppm", -1e5, 1e5),
    "cfo": ("the frequency offset in subcarrier spacings", -4096, 4096),
    "phase_noise": ("the phase noise's linewidth in subcarrier spacings", 0, 1),
    "noise": ("the noise variance", 0, 1e30),
    "gain_db": ("the gain in dB", -200, 200),
}


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """Each is off by default. They apply in this order:

    - `clip_db`: magnitudes are limited to this far above the RMS, silence not counted.
    - `amplifier_db`: Rapp's amplifier, of this input back-off and `amplifier_smoothness` (p).
      It runs at four times the rate, and what it spreads outside the band is dropped.
    - `profile`: multipath, drawn anew by each `apply`. `doppler` is its greatest Doppler shift.
    - `delay` in samples, and `clock_ppm`: the sender's sample clock is faster by this much.
    - `cfo`: the signal arrives higher in frequency by this much.
    - `phase_noise`: the carrier's phase is a Wiener process, whose line is this wide at -3 dB.
    - `noise`: the variance of white noise on a complex sample.
    - `iq_imbalance`, as (dB, degrees): the receiver's I is so much stronger than its Q, and its
      two oscillators are so far from a right angle.
    - `dc` is added to every sample, and `gain_db` scales all of it.

    `doppler`, `cfo` and `phase_noise` are in subcarrier spacings: 1 / `fft` of the sample rate.
    """

    clip_db: float | None = None
    amplifier_db: float | None = None
    amplifier_smoothness: float = 3.0
    profile: DelayProfile | None = None
    doppler: float = 0.0
    delay: float = 0.0
    clock_ppm: float = 0.0
    cfo: float = 0.0
    phase_noise: float = 0.0
    noise: float = 0.0
    iq_imbalance: tuple[float, float] = (0.0, 0.0)
    dc: complex = 0.0
    gain_db: float = 0.0
    fft: int = 64

    def __post_init__(self) -> None:
        for field, (name, low, high) in _LIMITS.items():
            if field not in ("clip_db", "amplifier_db") or getattr(self, field) is not None:
                vars(self)[field] = real_number(name, getattr(self, field), low, high)
        vars(self)["fft"] = whole_number("the FFT size", self.fft, 1, 1 << 20)
        vars(self)["iq_imbalance"] = _check_imbalance(self.iq_imbalance)
        if not isinstance(self.dc, Complex) or not np.isfinite(self.dc):
            raise InputError(f"the DC offset must be a finite number, not {shown(self.dc)}")
        if self.profile is not None:
            instance_of("the profile", self.profile, DelayProfile, "DelayProfile([0, 3])")
            if self.doppler and (paths := len(self.profile.delays)) > MAX_MOVING_PATHS:
                raise InputError(
                    f"Doppler takes up to {MAX_MOVING_PATHS} paths, not {paths:,}; "
                    "use a shorter delay profile"
                )
        elif self.doppler:
            raise InputError("Doppler is the fading of paths; give taps or a delay profile too")

    def apply(self, samples: ArrayLike, seed: int | np.random.Generator | None = None) -> Complexes:
        """A flat array of samples as they arrive. Delays and the clock change its length.

        Each call draws new noise and fading. To repeat a run, pass one seeded generator to all its
        calls; a number as `seed` gives the same draw every time.
        """
        signal: Complexes = complex_array("samples", samples).astype(np.complex128, copy=False)
        if signal.ndim != 1:
            raise InputError(f"samples must be a flat array, not of shape {signal.shape}")
        if seed is not None and not isinstance(seed, np.random.Generator):
            seed = whole_number("the seed", seed, 0, 2**64 - 1)
        rng = np.random.default_rng(seed)
        if self.clip_db is not None:
            signal = _clip(signal, self.clip_db)
        if self.amplifier_db is not None:
            signal = _amplify(signal, self.amplifier_db, self.amplifier_smoothness)
        if self.profile is not None:
            signal = self.profile.apply(signal, rng, self.doppler / self.fft)
        if self.delay or self.clock_ppm:
            rate = 1 + self.clock_ppm / 1e6
            count = ceil(len(signal) / rate + self.delay)
            signal = interpolate(signal, (np.arange(count) - self.delay) * rate)
        if self.cfo:
            signal = signal * np.exp(2j * np.pi * self.cfo / self.fft * np.arange(len(signal)))
        if self.phase_noise:
            # A stream of its own, so that the white noise is the same with it and without.
            steps = rng.spawn(1)[0].standard_normal(len(signal))
            spread = (2 * np.pi * self.phase_noise / self.fft) ** 0.5
            signal = signal * np.exp(1j * spread * steps.cumsum())
        if self.noise:
            unit = rng.standard_normal(2 * len(signal)).view(np.complex128)
            signal = signal + unit * (self.noise / 2) ** 0.5
        if any(self.iq_imbalance):
            signal = _unbalanced(signal, *self.iq_imbalance)
        return (signal + self.dc) * 10 ** (self.gain_db / 20)

    def __str__(self) -> str:
        words = {
            str(self.profile or "AWGN"): True,
            f"Doppler {self.doppler:g}": self.doppler,
            f"frequency offset {self.cfo:g}": self.cfo,
            f"clock offset {self.clock_ppm:g} ppm": self.clock_ppm,
            f"phase noise {self.phase_noise:g}": self.phase_noise,
            "IQ imbalance {:g} dB and {:g} degrees".format(*self.iq_imbalance): any(
                self.iq_imbalance
            ),
            f"amplifier backed off {self.amplifier_db or 0:g} dB": self.amplifier_db is not None,
            f"smoothness {self.amplifier_smoothness:g}": self.amplifier_smoothness != 3,
            f"clipped at {self.clip_db or 0:g} dB": self.clip_db is not None,
        }
        return ", ".join(text for text, present in words.items() if present)


def _check_imbalance(pair: Any) -> tuple[float, float]:
    try:
        db, degrees = pair
    except (TypeError, ValueError):
        raise InputError(
            f"`iq_imbalance` must be two numbers, dB and degrees, not {shown(pair)}"
        ) from None
    return (
        real_number("the IQ imbalance in dB", db, -20, 20),
        real_number("the IQ imbalance in degrees", degrees, -45, 45),
    )


def _unbalanced(signal: Complexes, db: float, degrees: float) -> Complexes:
    """Each axis takes half of both errors."""
    gain, turn = 10 ** (db / 40), np.exp(0.5j * np.radians(degrees))
    return gain * (signal * turn).real + 1j / gain * (signal / turn).imag


def _level(signal: Complexes, db: float) -> float:
    """The power that is so far above the mean of the samples that are not silent."""
    power = energy(signal)
    return float(power.sum() / np.count_nonzero(power) * 10 ** (db / 10))


def _clip(signal: Complexes, level_db: float) -> Complexes:
    if not signal.any():
        return signal
    limit = _level(signal, level_db)
    return signal * np.sqrt(limit / np.maximum(energy(signal), limit))


def _amplify(signal: Complexes, backoff_db: float, p: float) -> Complexes:
    if not signal.any():
        return signal
    size = 1 << len(signal).bit_length()
    band = np.r_[: size // 2, -size // 2 : 0]
    spectrum = np.zeros(_AMPLIFIER_OVERSAMPLE * size, np.complex128)
    spectrum[band] = np.fft.fft(signal, size, norm="forward")
    fine = np.fft.ifft(spectrum, norm="forward")
    # (1 + drive^p)^(-1/2p), in logarithms so that a large p cannot overflow.
    drive = np.log(np.maximum(energy(fine) / _level(signal, backoff_db), 1e-300))
    fine *= np.exp(-np.logaddexp(0, p * drive) / (2 * p))
    return np.fft.ifft(np.fft.fft(fine, norm="forward")[band], norm="forward")[: len(signal)]

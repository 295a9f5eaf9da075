"""Channels, seen one subcarrier at a time: y = h·x + noise."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, instance_of, one_of, real_number, whole_number
from ..arrays import Complexes
from ..codec import Codec
from ..im.parameters import MAX_SUBCARRIERS
from . import selective
from .multipath import DelayProfile, check_k_factor, direct_share

CHANNELS = ("awgn", "rayleigh", "rician")
_MOST_RESPONSES = 1 << 22  # paths times subcarriers

Gains = NDArray[np.complex64]


@dataclass(frozen=True)
class Channel:
    """White noise alone, or after fading of unit mean power: Rayleigh, or Rician of `k_factor_db`.

    Each symbol's subcarriers fade independently, unless the fading comes from `taps` paths of
    equal mean power one sample apart, which makes neighbours fade together.

    The paths of a delay `profile` are drawn once for each word. With `doppler`, in subcarrier
    spacings, they or the taps move during it, and subcarriers interfere. A sample is 1 / `fft` of a
    symbol, where `fft` is by default the count of subcarriers. The prefix holds every echo.

    The receiver knows each gain but for a Gaussian error. Its variance is `estimate_error_db`, plus
    N0 / `training` for an estimate that is the mean over that many known symbols of unit energy.
    """

    kind: str = "awgn"
    taps: int | None = None
    _: KW_ONLY
    estimate_error_db: float | None = None
    training: int | None = None
    k_factor_db: float | None = None
    profile: DelayProfile | None = None
    doppler: float | None = None
    fft: int | None = None

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["kind"] = one_of("the channel", self.kind, CHANNELS)
        if self.taps is not None:
            fields["taps"] = whole_number("taps", self.taps, 1, MAX_SUBCARRIERS)
            if self.kind == "awgn":
                raise InputError("taps describe fading; choose the rayleigh channel")
        fields["k_factor_db"] = check_k_factor(self.k_factor_db)
        self._check_paths()
        if (self.kind == "rician") != ((self.profile or self).k_factor_db is not None):
            raise InputError("Rician fading takes both the rician channel and its K-factor")
        if self.estimate_error_db is not None:
            name = "the estimate's error, in dB against the mean gain,"
            fields["estimate_error_db"] = real_number(name, self.estimate_error_db, -200, 0)
        if self.training is not None:
            fields["training"] = whole_number("training symbols", self.training, 1, 10**6)

    def _check_paths(self) -> None:
        fields = vars(self)
        if self.profile is not None:
            profile = instance_of("the profile", self.profile, DelayProfile, "DelayProfile([0, 3])")
            if self.taps:
                raise InputError("`taps` and `profile` both set the paths; give one of them")
            if self.k_factor_db is not None:
                fields["profile"] = profile = replace(profile, k_factor_db=self.k_factor_db)
            if self.kind != "rician":
                fields["kind"] = "rician" if profile.direct_power else "rayleigh"
        if self.doppler is not None:
            name = "the Doppler shift in subcarrier spacings"
            fields["doppler"] = real_number(name, self.doppler, 0, 1)
            if self.paths is None or not self.paths.fading:
                raise InputError("Doppler is the fading of paths; give taps or a delay profile too")
        if self.fft is not None:
            fields["fft"] = whole_number("the FFT size", self.fft, 1, 2 * MAX_SUBCARRIERS)
            if self.paths is None:
                raise InputError("`fft` places the paths' delays; give taps or a delay profile too")

    @cached_property
    def paths(self) -> DelayProfile | None:
        """The profile, or the taps as one."""
        if self.taps is None:
            return self.profile
        return DelayProfile(range(self.taps), k_factor_db=self.k_factor_db)

    @property
    def interference(self) -> float:
        """The power that reaches a subcarrier from the others, over their mean."""
        paths = self.paths if self.doppler else None
        return selective.interference(paths, self.doppler or 0) if paths else 0.0

    def check_size(self, n: int, per_word: int) -> None:
        """Refuse symbols of `n` subcarriers and words of `per_word` that it cannot carry."""
        if self.fft is not None and self.fft < n:
            raise InputError(f"an FFT of {self.fft} cannot hold {n} subcarriers; raise `fft`")
        if self._independent(n) or (paths := self.paths) is None:
            return
        if self.profile and len(paths.delays) * n > _MOST_RESPONSES:
            raise InputError(f"{n} subcarriers take up to {_MOST_RESPONSES // n:,} paths")
        if max(paths.delays) >= (self.fft or n):
            raise InputError(
                f"an echo at {max(paths.delays):g} samples outlasts a symbol of {self.fft or n}; "
                "raise `fft`, or shorten the profile"
            )
        if selective.cycles(self.doppler or 0, -(-per_word // n)) > selective.MAX_CYCLES:
            raise InputError(
                f"the paths would turn over {selective.MAX_CYCLES} times in a word; lower `doppler`"
            )

    def fade(
        self, values: Complexes, rng: np.random.Generator, per_word: int | None = None
    ) -> tuple[Complexes, Complexes | None]:
        """(symbols, n) values as they arrive, before the noise, and their gains: None for 1.

        A word is `per_word` values, and by default one symbol.
        """
        instance_of("rng", rng, np.random.Generator, "numpy.random.default_rng(1)")
        n = values.shape[1]
        if self.kind == "awgn":
            return values, None
        if self._independent(n) or (paths := self.paths) is None:
            direct = direct_share(self.k_factor_db)
            gains = gaussian(rng, values.shape, 1 - direct) + np.float32(direct**0.5)
            return values * gains, gains
        if per_word is None or (self.taps and self.doppler is None):
            per_word = n
        # Each word begins a symbol here, so that it meets one draw, and no other word does.
        rows = np.pad(values.ravel(), (0, -values.size % per_word)).reshape(-1, per_word)
        words = np.pad(rows, ((0, 0), (0, -per_word % n))).reshape(len(rows), -1, n)
        faded, through = (
            each.reshape(len(words), -1)[:, :per_word].ravel()[: values.size].reshape(-1, n)
            for each in selective.fade(paths, self.doppler or 0, self.fft or n, words, rng)
        )
        return faded, through

    def _independent(self, n: int) -> bool:
        """From as many taps as a symbol has samples, its subcarriers are as good as that."""
        return self.doppler is None and (self.taps or 0) >= (self.fft or n)

    def __str__(self) -> str:
        words = ["AWGN" if self.kind == "awgn" else f"{self.kind.title()} fading"]
        if self.profile is not None:
            words = [str(self.profile)]
        elif self.k_factor_db is not None:
            words.append(f"K = {self.k_factor_db:g} dB")
        if self.taps:
            words.append(f"{self.taps} tap{'s' * (self.taps > 1)}")
        if self.doppler is not None:
            words.append(f"Doppler {self.doppler:g}")
        if self.fft:
            words.append(f"FFT {self.fft}")
        if self.estimate_error_db is not None:
            words.append(f"estimate's error {self.estimate_error_db:g} dB")
        if self.training:
            words.append(f"{self.training} training symbol{'s' * (self.training > 1)}")
        return ", ".join(words)


def check_channel(channel: Channel | DelayProfile | str) -> Channel:
    """Return a channel, or the plain one of a kind's name or of a profile."""
    if isinstance(channel, DelayProfile):
        return Channel(profile=channel)
    if isinstance(channel, str):
        return Channel(channel)
    return instance_of("the channel", channel, Channel, 'Channel("rayleigh")')


def estimate_variance(channel: Channel, noise: float) -> float:
    """The variance of the error in the receiver's gains, where N0 is `noise`."""
    floor = 0 if channel.estimate_error_db is None else 10 ** (channel.estimate_error_db / 10)
    return floor + (noise / channel.training if channel.training else 0)


def noise_variance(scheme: Codec, ebn0_db: float) -> float:
    """N0 on one subcarrier. Eb is a word's mean energy over its payload, with no cyclic prefix."""
    energy = scheme.subcarrier_energy * scheme.subcarriers_per_word
    return energy / scheme.bits_per_word / 10 ** (ebn0_db / 10)


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], variance: float) -> Gains:
    """Circular complex noise."""
    parts = rng.standard_normal((*shape, 2), np.float32)
    parts *= (variance / 2) ** 0.5
    return parts.view(np.complex64)[..., 0]

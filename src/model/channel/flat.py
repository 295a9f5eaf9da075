"""Channels, seen one subcarrier at a time: y = h·x + noise."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, instance_of, one_of, real_number, whole_number
from ..codec import Codec
from ..im.parameters import MAX_SUBCARRIERS

CHANNELS = ("awgn", "rayleigh")

Gains = NDArray[np.complex64]


@dataclass(frozen=True)
class Channel:
    """White noise alone, or after Rayleigh fading of unit mean power, drawn anew each symbol.

    Subcarriers fade independently, unless the fading comes from `taps` paths of equal mean power
    one sample apart, which makes neighbours fade together.

    The receiver knows each gain but for a Gaussian error. Its variance is `estimate_error_db`, plus
    N0 / `training` for an estimate that is the mean over that many known symbols of unit energy.
    """

    kind: str = "awgn"
    taps: int | None = None
    _: KW_ONLY
    estimate_error_db: float | None = None
    training: int | None = None

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["kind"] = one_of("the channel", self.kind, CHANNELS)
        if self.taps is not None:
            fields["taps"] = whole_number("taps", self.taps, 1, MAX_SUBCARRIERS)
            if self.kind != "rayleigh":
                raise InputError("taps describe fading; choose the rayleigh channel")
        if self.estimate_error_db is not None:
            name = "the estimate's error, in dB against the mean gain,"
            fields["estimate_error_db"] = real_number(name, self.estimate_error_db, -200, 0)
        if self.training is not None:
            fields["training"] = whole_number("training symbols", self.training, 1, 10**6)

    def gains(self, rng: np.random.Generator, symbols: int, n: int) -> Gains | None:
        """h as (symbols, n), or None where nothing fades."""
        instance_of("rng", rng, np.random.Generator, "numpy.random.default_rng(1)")
        symbols = whole_number("symbols", symbols, 0, 2**32)
        n = whole_number("n (subcarriers)", n, 1, 2**32)
        if self.kind == "awgn":
            return None
        # From n paths up, the subcarriers are as good as independent.
        if self.taps is None or self.taps >= n:
            return gaussian(rng, (symbols, n), 1.0)
        paths = gaussian(rng, (symbols, self.taps), 1 / self.taps)
        return np.fft.fft(paths, n).astype(np.complex64, copy=False)

    def __str__(self) -> str:
        words = ["AWGN" if self.kind == "awgn" else "Rayleigh fading"]
        if self.taps:
            words.append(f"{self.taps} tap{'s' * (self.taps > 1)}")
        if self.estimate_error_db is not None:
            words.append(f"estimate's error {self.estimate_error_db:g} dB")
        if self.training:
            words.append(f"{self.training} training symbol{'s' * (self.training > 1)}")
        return ", ".join(words)


def check_channel(channel: Channel | str) -> Channel:
    """Return a channel, or the plain one of a kind's name."""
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

"""The table of transmitter and receiver pairs that a `BurstExperiment` can name."""

import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from math import gcd
from typing import Any

from ..model.arrays import Complexes, energy
from ..model.burst.header import Header
from ..model.burst.payload import framed
from ..model.burst.scheme_field import name_scheme
from ..model.fec.scheme import AnyScheme
from ..model.ofdm import modulator
from ..model.ofdm.fixed_rx import receive_fixed, to_adc
from ..model.ofdm.fixed_tx import FixedModulator
from ..model.ofdm.layout import Layout
from ..model.ofdm.rx.receiver import find_bursts
from . import own

_ADC_LEVEL = 0.5  # against the DAC's, so that a strong fade does not clip

Heard = tuple[Header, bytes | None]
"""A header that was read, and the payload if it passed its CRC."""


@dataclass
class Chain:
    """`transmit` and `receive`, in floating point. Samples have a full scale of 1."""

    scheme: AnyScheme
    layout: Layout
    burst_bytes: int
    width: int

    def check(self) -> None:
        """Refuse a scheme or a layout that either end lacks."""

    def send(self, data: bytes, number: int) -> Complexes:
        return modulator.burst(self.scheme, self.layout, data, number=number)

    def hear(self, capture: Complexes) -> Iterator[Heard]:
        fft, cp = self.layout.fft, self.layout.cp
        for burst in find_bursts([capture], fft=fft, cp=cp, oversample=1, scheme=self.scheme):
            if burst.header is not None:
                yield burst.header, burst.data if burst.ok else None

    def __str__(self) -> str:
        return "floating point"


@dataclass
class FixedChain(Chain):
    """The bit-exact models of `Transmitter` and `Receiver`, with converters of `width` bits."""

    def __post_init__(self) -> None:
        self._modulator = FixedModulator(self.layout, self.width)

    def check(self) -> None:
        list(self.hear(self.send(b"\0", 0)))

    def send(self, data: bytes, number: int) -> Complexes:
        fields = Header(scheme=name_scheme(self.scheme), length=len(data), number=number)
        pairs: Any = self._modulator.burst(
            self.scheme, fields, framed(data, zlib.crc32(data))
        ) / 2 ** (self.width - 1)
        return pairs[:, 0] + 1j * pairs[:, 1]

    def hear(self, capture: Complexes) -> Iterator[Heard]:
        samples = to_adc(capture * _ADC_LEVEL, self.width)
        for burst in receive_fixed(
            self.scheme, self.layout, samples, width=self.width, max_bytes=self.burst_bytes
        ):
            if burst.header is not None:
                yield burst.header, burst.data

    def __str__(self) -> str:
        return f"{self.width}-bit fixed point"


def with_detector(scheme: AnyScheme, detector: own.DetectorFunction, burst_bytes: int) -> AnyScheme:
    """The scheme, with `detector` as the `detect` that the receiver calls on many bursts at once.

    Each burst comes scaled to a noise of 1. The receiver does that itself only for a decoder.
    """
    base: Any = type(scheme)
    symbols = scheme.symbols_for(Header(scheme=0, length=burst_bytes, last=True).payload_bits)

    def detect(self: Any, samples: Complexes, gains: Complexes, *, noise: Any = 1.0) -> Any:
        if not self.coded:
            error = energy(samples - gains * self.map(base.detect(self, samples, gains).bits))
            each = gcd(symbols, len(samples))
            variances = error.reshape(-1, each * self.n).mean(axis=1).clip(1e-12)
            scale = variances.repeat(each)[:, None] ** -0.5
            samples, gains, noise = samples * scale, gains * scale, 1.0
        words = samples.size // self.subcarriers_per_word
        return own.checked_detection(detector(samples, gains, noise), self, words, "the detector")

    return type(base.__name__, (base,), {"detect": detect})(**asdict(scheme))


# The hardware receiver always detects with the gains, so both names of a fixed detector mean it.
CHAINS: dict[str, type[Chain]] = {"ml": Chain, "fixed": FixedChain, "fixed-gains": FixedChain}

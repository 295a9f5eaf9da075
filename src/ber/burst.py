"""Lost bursts, measured through the transmitter, a channel in time and the receiver."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from math import log10

import numpy as np

from ..errors import InputError, instance_of, one_of, shown, whole_number
from ..model.arrays import Complexes
from ..model.burst.header import MAX_LENGTH
from ..model.burst.scheme_field import name_scheme
from ..model.channel import Impairments
from ..model.channel.flat import noise_variance
from ..model.channel.interpolation import REACH
from ..model.constellation import check_width
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.layout import Layout
from ..model.ofdm.modulator import burst_length
from ..model.ofdm.rx.tape import MAX_BURST_SAMPLES
from .chains import CHAINS, Chain
from .loop import Measurement, Trial
from .point import BurstPoint
from .report import Record


@dataclass(frozen=True)
class BurstExperiment(Measurement[BurstPoint]):
    """One curve of burst loss. The detector "ml" is the floating-point chain, and "fixed" the
    hardware's. The channel's `fft` is the burst's, and `measure` adds to its noise.

    Each burst has its own payload, phase and fading, and follows a random gap. A point stops after
    the batch in which `errors` bursts have been lost, or at `max_bits` of payload.
    """

    scheme: AnyScheme
    channel: Impairments = field(default_factory=Impairments)
    detector: str = "ml"
    _: KW_ONLY
    cp: int | None = None
    burst_bytes: int = 1500
    width: int = 16
    errors: int = 200
    max_bits: int = 10_000_000
    seed: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, AnyScheme):
            raise InputError(
                f"a burst's header names a Scheme or a CodedScheme, not {shown(self.scheme)}; "
                "measure any other on subcarriers, with Experiment"
            )
        self._check_effort()
        scheme = replace(self.scheme, scramble=True)
        name_scheme(scheme)  # which refuses what no burst can carry
        instance_of("the channel", self.channel, Impairments, "Impairments(cfo=0.3)")
        vars(self).update(
            scheme=scheme,
            detector=one_of("the detector for bursts", self.detector, CHAINS),
            cp=self.layout.cp,
            burst_bytes=whole_number("the bytes in a burst", self.burst_bytes, 1, MAX_LENGTH),
            width=check_width(scheme.order, self.width),
        )
        if self.burst_samples > MAX_BURST_SAMPLES:
            raise InputError(
                f"a burst would have {self.burst_samples:,} samples, and the limit is "
                f"{MAX_BURST_SAMPLES:,}; lower `burst_bytes`"
            )
        _ = self._chain  # now, so that what it refuses stops no sweep halfway

    @cached_property
    def layout(self) -> Layout:
        return Layout(n=self.scheme.n, fft=self.channel.fft, cp=self.cp)

    @property
    def burst_samples(self) -> int:
        return burst_length(self.scheme, self.layout, self.burst_bytes)

    @property
    def _trial(self) -> Trial:
        return Trial(8 * self.burst_bytes, self.burst_samples, 1 << 16, 1 << 20)

    def _empty(self, ebn0_db: float) -> BurstPoint:
        return BurstPoint(self.scheme, ebn0_db)

    def _batch(self, ebn0_db: float, count: int, rng: np.random.Generator) -> BurstPoint:
        point, chain, layout = self._empty(ebn0_db), self._chain, self.layout
        # A transform adds up fft samples of noise, and fft · scale of each tone.
        noise = noise_variance(self.scheme, ebn0_db) * layout.fft * layout.scale**2
        channel = replace(self.channel, noise=self.channel.noise + noise)
        payloads = [rng.bytes(self.burst_bytes) for _ in range(count)]
        sent = (chain.send(data, number) for number, data in enumerate(payloads))
        capture = np.concatenate([self._arrive(each, channel, rng) for each in sent])
        _count(point, payloads, chain, capture)
        return point

    def _facts(self, point: BurstPoint) -> Record:
        channel, profile = self.channel, self.channel.profile
        return {
            # On an active subcarrier, as `receive` reports it.
            "snr_db": round(-10 * log10(noise_variance(self.scheme, point.ebn0_db)), 9) + 0.0,
            "bits_per_sample": 8 * self.burst_bytes * (1 - point.burst_loss) / self.burst_samples,
            "fft": channel.fft,
            "cp": self.cp,
            "burst_bytes": self.burst_bytes,
            "delays": profile and profile.delays,
            "powers_db": profile and profile.powers_db,
            "fading": profile is not None and profile.fading,
            "doppler": channel.doppler,
            "cfo": channel.cfo,
            "clock_ppm": channel.clock_ppm,
            "clip_db": channel.clip_db,
            "detector": self.detector,
            "width": None if self.detector == "ml" else self.width,
            "phase_noise": channel.phase_noise,
            "iq_imbalance_db": channel.iq_imbalance[0],
            "iq_imbalance_degrees": channel.iq_imbalance[1],
        }

    @cached_property
    def _chain(self) -> Chain:
        return CHAINS[self.detector](self.scheme, self.layout, self.burst_bytes, self.width)

    def _arrive(self, sent: Complexes, channel: Impairments, rng: np.random.Generator) -> Complexes:
        """The burst as it is received, with the gap before it."""
        gap = int(rng.integers(self.layout.fft, 2 * self.layout.fft))
        if channel.clock_ppm:  # clocks that differ have no common phase either
            channel = replace(channel, delay=channel.delay + rng.random())
        return channel.apply(np.pad(sent * np.exp(2j * np.pi * rng.random()), (gap, REACH)), rng)

    def __str__(self) -> str:
        return f"{self.scheme.unscrambled().title}; {self.burst_bytes:,} bytes; {self._chain}"


def _count(point: BurstPoint, payloads: list[bytes], chain: Chain, capture: Complexes) -> None:
    noticed, delivered = set(), set()
    for header, data in chain.hear(capture):
        known = header.number < len(payloads)
        if known:
            noticed.add(header.number)
        if known and data == payloads[header.number]:
            delivered.add(header.number)
        elif data is not None:
            point.wrong_bursts += 1
    point.bursts += len(payloads)
    point.lost_bursts += len(payloads) - len(delivered)
    point.missed_bursts += len(payloads) - len(noticed)

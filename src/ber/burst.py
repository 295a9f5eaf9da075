"""The Monte Carlo loop for whole bursts: transmitter, channel in time, receiver."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from math import nan

import numpy as np

from ..errors import InputError, instance_of, one_of, whole_number
from ..model.arrays import Complexes
from ..model.burst.scheme_field import name_scheme
from ..model.channel import Impairments
from ..model.channel.interpolation import REACH
from ..model.constellation import check_width
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.header import MAX_LENGTH
from ..model.ofdm.layout import Layout
from ..model.ofdm.modulator import burst_length
from ..model.ofdm.rx.tape import MAX_BURST_SAMPLES
from ..progress import Progress
from . import snr
from .chains import CHAINS, Chain
from .measure import check_effort, scheme_title
from .point import Counts, check_any_scheme, wilson

_FIRST_BATCH, _LARGEST_BATCH = 1 << 16, 1 << 20  # samples


@dataclass
class BurstPoint(Counts):
    """A burst is lost unless its payload is delivered intact. Of the lost ones, no header was read
    of the `missed_bursts`. `wrong_bursts` counts payloads that passed the CRC and were not sent.
    """

    bursts: int = 0
    lost_bursts: int = 0
    missed_bursts: int = 0
    wrong_bursts: int = 0

    @property
    def burst_loss(self) -> float:
        return self.lost_bursts / (self.bursts or nan)

    @property
    def interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `burst_loss`."""
        return wilson(self.burst_loss, self.bursts)


@dataclass(frozen=True)
class BurstExperiment:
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
        scheme = replace(check_any_scheme(self.scheme), scramble=True)
        name_scheme(scheme)  # which refuses what no burst can carry
        instance_of("the channel", self.channel, Impairments, "Impairments(cfo=0.3)")
        vars(self).update(
            scheme=scheme,
            detector=one_of("the detector for bursts", self.detector, CHAINS),
            cp=self.layout.cp,
            burst_bytes=whole_number("the bytes in a burst", self.burst_bytes, 1, MAX_LENGTH),
            width=check_width(scheme.order, self.width),
            **check_effort(self.errors, self.max_bits, self.seed),
        )
        if self.burst_samples > MAX_BURST_SAMPLES:
            raise InputError(
                f"a burst would have {self.burst_samples:,} samples, and the limit is "
                f"{MAX_BURST_SAMPLES:,}; lower --burst-bytes"
            )
        _ = self._chain  # now, so that what it refuses stops no sweep halfway

    @cached_property
    def layout(self) -> Layout:
        return Layout(n=self.scheme.n, fft=self.channel.fft, cp=self.cp)

    @property
    def burst_samples(self) -> int:
        return burst_length(self.scheme, self.layout, self.burst_bytes)

    def measure(self, ebn0_db: float) -> BurstPoint:
        """Eb/N0 is as for `Experiment`: no energy is counted but that of the data subcarriers."""
        point, chain, layout = BurstPoint(self.scheme, ebn0_db), self._chain, self.layout
        # A transform adds up fft samples of noise, and fft · scale of each tone.
        noise = snr.noise(self.scheme, point.ebn0_db) * layout.fft * layout.scale**2
        channel = replace(self.channel, noise=self.channel.noise + noise)
        rng = snr.generator(self.seed, point.ebn0_db)
        most, batch = -(-self.max_bits // (8 * self.burst_bytes)), _FIRST_BATCH
        with Progress(f"{self} at Eb/N0 = {point.ebn0_db:.4g} dB", most, "bursts") as progress:
            while point.lost_bursts < self.errors and point.bursts < most:
                count = min(max(1, batch // self.burst_samples), most - point.bursts)
                payloads = [rng.bytes(self.burst_bytes) for _ in range(count)]
                sent = (chain.send(data, number) for number, data in enumerate(payloads))
                capture = np.concatenate([self._arrive(each, channel, rng) for each in sent])
                _count(point, payloads, chain, capture)
                progress.update(point.bursts)
                batch = min(2 * batch, _LARGEST_BATCH)
        return point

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
        name = scheme_title(replace(self.scheme, scramble=False))
        return f"{name}; {self.burst_bytes:,} bytes; {self._chain}"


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

"""Lost bursts, measured through the transmitter, a channel in time and the receiver."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from math import log10
from typing import Any

import numpy as np

from ..errors import InputError, instance_of, one_of, shown, whole_number
from ..model.arrays import Complexes
from ..model.burst.header import MAX_LENGTH
from ..model.burst.scheme_field import name_scheme
from ..model.channel import DelayProfile, Impairments
from ..model.channel.flat import noise_variance
from ..model.channel.interpolation import BAND_EDGE, REACH
from ..model.channel.multipath import DEFAULT_SAMPLE_RATE, check_sample_rate
from ..model.compiled import expect_long_work
from ..model.constellation import check_width
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.layout import Layout
from ..model.ofdm.modulator import burst_length
from ..model.ofdm.rx.tape import MAX_BURST_SAMPLES
from . import own
from .chains import CHAINS, Chain, with_detector
from .measurement import Measurement, Trial
from .point import BurstPoint
from .report import Record


@dataclass(frozen=True)
class BurstExperiment(Measurement[BurstPoint]):
    """One curve of burst loss. The detector "ml" is the floating-point chain, and "fixed" the
    hardware's. A function (samples, gains, noise) takes the place of `demap` in the first, and gets
    the receiver's estimates.

    `channel` is `Impairments`, a `DelayProfile`, or a function (samples, rng) that returns one
    burst's time samples as they arrive. The noise is added to it. `fft` is by default the
    channel's, or 64. `sample_rate` turns bits a sample into `goodput`, in bits a second.

    Each burst has its own payload, phase and fading, and follows a random gap. A point stops after
    the batch in which `errors` bursts have been lost, or at `max_bits` of payload.
    """

    scheme: AnyScheme
    channel: Impairments | own.ChannelFunction = field(default_factory=Impairments)
    detector: str | own.DetectorFunction = "ml"
    _: KW_ONLY
    cp: int | None = None
    burst_bytes: int = 1500
    width: int = 16
    errors: int = 200
    max_bits: int = 10_000_000
    seed: int = 1
    fft: int | None = None
    sample_rate: float = DEFAULT_SAMPLE_RATE
    label: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, AnyScheme):
            raise InputError(
                f"a burst's header names a Scheme or a CodedScheme, not {shown(self.scheme)}; "
                "measure any other on subcarriers, with Experiment"
            )
        self._check_effort()
        scheme = replace(self.scheme, scramble=True)
        name_scheme(scheme)  # which refuses what no burst can carry
        own.check_energy(scheme)
        self._check_channel()
        if not own.is_function(self.detector):
            name = one_of("the detector for bursts", self.detector, CHAINS)
            vars(self)["detector"] = name.removesuffix("-gains")
            if name != "ml":
                own.check_inherited(scheme, "the fixed detector", "map", "demap", "detect")
        elif self.scheme.scramble:
            raise InputError("a burst scrambles for itself, so your detector's scheme must not")
        vars(self).update(
            sample_rate=check_sample_rate(self.sample_rate),
            cp=self.layout.cp,
            burst_bytes=whole_number("the bytes in a burst", self.burst_bytes, 1, MAX_LENGTH),
            width=check_width(scheme.order, self.width),
        )
        if self.burst_samples > MAX_BURST_SAMPLES:
            raise InputError(
                f"a burst would have {self.burst_samples:,} samples, and the limit is "
                f"{MAX_BURST_SAMPLES:,}; lower `burst_bytes`"
            )
        self._chain.check()  # now, so that what it refuses stops no sweep halfway

    def _check_channel(self) -> None:
        channel: Any = self.channel
        if isinstance(channel, DelayProfile):
            vars(self)["channel"] = replace(self._impairments, profile=channel)
        elif not own.is_function(channel):
            instance_of("the channel", channel, Impairments, "Impairments(cfo=0.3)")
        if self.fft not in (None, self._impairments.fft):
            raise InputError("the channel has another `fft`; give it to Impairments alone")
        link = self._impairments
        delays = (link.delay, *(link.profile.delays if link.profile else ()))
        if self.layout.edge > BAND_EDGE and (link.clock_ppm or any(each % 1 for each in delays)):
            raise InputError(
                f"clock offsets and fractional delays are modelled up to {BAND_EDGE} of the sample "
                f"rate, and subcarriers reach {self.layout.edge:.2f}; lower `n` or raise `fft`"
            )

    @property
    def _impairments(self) -> Impairments:
        """The channel, or what follows a function: nothing but the noise."""
        if isinstance(self.channel, Impairments):
            return self.channel
        return Impairments() if self.fft is None else Impairments(fft=self.fft)

    @cached_property
    def layout(self) -> Layout:
        return Layout(n=self.scheme.n, fft=self._impairments.fft, cp=self.cp)

    @property
    def burst_samples(self) -> int:
        return burst_length(self.scheme, self.layout, self.burst_bytes)

    @property
    def _trial(self) -> Trial:
        return Trial(8 * self.burst_bytes, self.burst_samples, 1 << 16, 1 << 20)

    def empty(self, ebn0_db: float) -> BurstPoint:
        return BurstPoint(self.scheme, ebn0_db)

    def _batch(self, ebn0_db: float, count: int, rng: np.random.Generator) -> BurstPoint:
        expect_long_work()  # the receiver's loops round otherwise in Python, and counts must repeat
        point, chain, layout = self.empty(ebn0_db), self._chain, self.layout
        # A transform adds up fft samples of noise, and fft · scale of each tone.
        noise = noise_variance(self.scheme, ebn0_db) * layout.fft * layout.scale**2
        channel = replace(self._impairments, noise=self._impairments.noise + noise)
        payloads = [rng.bytes(self.burst_bytes) for _ in range(count)]
        sent = (chain.send(data, number) for number, data in enumerate(payloads))
        capture = np.concatenate([self._arrive(each, channel, rng) for each in sent])
        _count(point, payloads, chain, capture)
        return point

    def _facts(self, point: BurstPoint) -> Record:
        channel, profile = self._impairments, self._impairments.profile
        delivered = 8 * self.burst_bytes * (1 - point.burst_loss) / self.burst_samples
        return {
            "scramble": True,
            # On an active subcarrier, as `receive` reports it.
            "snr_db": round(-10 * log10(noise_variance(self.scheme, point.ebn0_db)), 9) + 0.0,
            "bits_per_sample": delivered,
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
            "detector": own.name_of(self.detector),
            "width": self.width if self.detector == "fixed" else None,
            "phase_noise": channel.phase_noise,
            "iq_imbalance_db": channel.iq_imbalance[0],
            "iq_imbalance_degrees": channel.iq_imbalance[1],
            "amplifier_db": channel.amplifier_db,
            "amplifier_smoothness": channel.amplifier_smoothness,
            "k_factor_db": profile and profile.k_factor_db,
            "sample_rate": self.sample_rate,
            "goodput": delivered * self.sample_rate,
        }

    @property
    def _function(self) -> Any:
        """The user's own detector, if there is one."""
        if own.is_function(self.detector):
            return self.detector
        return own.overridden_demap(self.scheme.unscrambled())

    @property
    def _chain(self) -> Chain:
        scheme, function = replace(self.scheme, scramble=True), self._function
        kind = Chain if function else CHAINS[str(self.detector)]
        plugged = with_detector(scheme, function, self.burst_bytes) if function else scheme
        return kind(plugged, self.layout, self.burst_bytes, self.width)

    def _arrive(self, sent: Complexes, channel: Impairments, rng: np.random.Generator) -> Complexes:
        """The burst as it is received, with the gap before it."""
        gap = int(rng.integers(self.layout.fft, 2 * self.layout.fft))
        if channel.clock_ppm:  # clocks that differ have no common phase either
            channel = replace(channel, delay=channel.delay + rng.random())
        signal = np.pad(sent * np.exp(2j * np.pi * rng.random()), (gap, REACH))
        if callable(self.channel):
            who = f"the channel {own.name_of(self.channel)}"
            result: Any = self.channel(signal, rng)
            if isinstance(result, tuple) or np.ndim(result) != 1:
                raise InputError(f"{who} must return one flat array of samples")
            signal = own.checked_values(result, np.shape(result), who)
        return channel.apply(signal, rng)

    def __str__(self) -> str:
        receiver = own.name_of(self._function or self._chain)
        name = f"{self.scheme.unscrambled().title}; {self.burst_bytes:,} bytes; {receiver}"
        return self.label or name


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

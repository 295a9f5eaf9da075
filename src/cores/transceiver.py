# amaranth: UnusedElaboratable=no
"""The transceiver: packets to a DAC, and an ADC to packets. A simulation joins the two."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..hdl.radio.registers import AXI_LITE
from ..hdl.radio.transceiver import Transceiver
from ..hdl.selftest.loopback import Loopback, shared_clocks
from ..model.burst.report import Burst
from ..model.mcs import MAX_SCHEMES, is_list
from ..model.ofdm.fixed_fft import Integers
from ..model.ofdm.fixed_tx import Packet
from ..model.ofdm.layout import DEFAULT_N
from ..model.radio.registers import IDENTITY, REGISTERS, register_named
from ..sim.beats import decode
from ..sim.harness import Bench, Mismatch, Outcome, Trace
from ..sim.stimulus import Stalls, Words
from ..sim.values import compare_values
from ..sim.waveform.panel import Panel
from ..units import hertz
from .burst_flags import BURST_BYTES, CLOCKS_PER_SAMPLE, CP, FFT, MULTIPLIERS
from .core import Core
from .decoder import PACE
from .flags import WIDTH, Flag
from .payloads import noise
from .receiver import ReceiverCore
from .round_trip import simulate_round_trip
from .transmitter import TransmitterCore
from .trial import Report, Trial
from .views.transceiver import view_transceiver

_OVERSAMPLE = Flag(
    "--oversample", type=int, metavar="TIMES", help="the converters' rate: 1, 2 or 4 (default 1)"
)
_REAL = Flag("--real", action="store_true", help="with --oversample 4, one real channel each way")
_SAMPLE_RATE = Flag(
    "--sample-rate", type=hertz, metavar="HZ", help="the modem's; a clock too slow is refused"
)
_CROSSING_SAMPLES = 32  # above what the queues between the clocks and the IQ corrector take
_BUS = "AXI4-Lite, for the registers"


class TransceiverCore(Core):
    name = "transceiver"
    flags = (
        *(WIDTH, _OVERSAMPLE, _REAL, _SAMPLE_RATE, FFT, CP),
        *(BURST_BYTES, MULTIPLIERS, PACE, CLOCKS_PER_SAMPLE),
    )
    scheme_defaults = {"n": DEFAULT_N}  # noqa: RUF012
    serves, coded = ReceiverCore.serves, "optional"
    multiplies = takes_list = True
    unchecked, headers = ("start",), ("registers.h",)
    registers, identity = REGISTERS, IDENTITY
    meanings = {  # noqa: RUF012
        **{name: text for name, text in TransmitterCore.meanings.items() if name[:2] == "i."},
        **{name: text for name, text in ReceiverCore.meanings.items() if name[:2] == "o."},
        **{f"s_axi_{name}": _BUS for name in AXI_LITE.members},
        "carrier": ReceiverCore.meanings["carrier"],
        "converter_clk": "the converters' clock, to which the ports below belong",
        "converter_strobe": "high on the clocks that carry a sample; tie it to 1 if all do",
        **{f"adc{end}": "from the ADC, in two's complement" for end in ("", "_i", "_q")},
        **{f"dac{end}": "to the DAC, in two's complement" for end in ("", "_i", "_q")},
        "tx_enable": "for an amplifier: high from `tx_lead` samples before a burst to its end",
        "gain": "for the amplifier before the ADC, in steps of 2 dB",
    }

    def __init__(self, scheme: Any, **hardware: Any) -> None:
        self._given, self.given_flags = scheme, hardware
        made: Transceiver = self.specimen.transceiver
        receiver, self.converters = made.receiver, made.converters
        self.scheme, self.mcs = receiver.scheme, receiver.schemes if is_list(scheme) else ()
        self.layout, self.fft, self.cp = receiver.layout, receiver.layout.fft, receiver.layout.cp
        self.width, self.oversample, self.real = vars(made.converters).values()
        self.burst_bytes, self.sample_rate = receiver.burst_bytes, made.sample_rate
        self.multipliers, self.pace = hardware.get("multipliers"), hardware.get("pace")
        self.made, self.clocks_per_sample = made, made.clocks_per_sample
        self.looped_clocks = shared_clocks(made)

    def __str__(self) -> str:
        pace = f"{self.clocks_per_sample} clock{'s' * (self.clocks_per_sample > 1)} a sample"
        return f"{self.carried}, FFT {self.fft}, {self.converters}, {pace}, {self.name}"

    def standalone(self, **changes: Any) -> Transceiver:
        return Transceiver(self._given, **self.given_flags | changes)

    def changed(self, **changes: Any) -> "TransceiverCore":
        return TransceiverCore(self._given, **self.given_flags | changes)

    def create(self) -> Loopback:
        return Loopback(self.standalone())

    def check_clock(self, hertz: float) -> None:
        self.made.check_clock(hertz)

    @cached_property
    def sender(self) -> TransmitterCore:
        return TransmitterCore(self._given, **self._inner)

    @cached_property
    def hearer(self) -> ReceiverCore:
        return ReceiverCore(self._given, pace=self.pace, **self._inner)

    @property
    def _inner(self) -> dict[str, Any]:
        shared = {name: getattr(self, name) for name in ("fft", "cp", "burst_bytes")}
        return shared | {"width": self.converters.inner_width}

    def sent(self, beats: Words) -> Iterator[Integers]:
        """The DAC's samples for each burst of these packets."""
        for burst in self.sender.compute(beats):
            samples = decode(self.sender.gives, burst, "samples").astype(np.int64)
            yield self.converters.to_dac(samples, self.layout)

    def heard(self, adc: Integers) -> list[Burst]:
        """What the channel filter and the receiver make of the ADC's samples."""
        return self.hearer.model(self.converters.from_adc(adc))

    def compute(self, beats: Words) -> Iterator[Words]:
        silence = self.oversample * self.converters.spill
        for dac in self.sent(beats):
            for burst in self.heard(np.pad(dac, ((silence, silence), (0, 0)))):
                yield self.hearer.beats_of(replace(burst, start=0))

    @property
    def latency(self) -> int:
        """From a packet's last beat to its first on the way back, less its time on the air."""
        made, side = self.made, self.made.side
        lead = register_named("tx_lead").reset
        samples = lead + side.sending + side.tail + side.hearing + _CROSSING_SAMPLES
        inner = made.transmitter.latency + made.receiver.latency
        return (inner // self.clocks_per_sample + 1 + samples) * self.looped_clocks

    def check(self, bench: Bench, beats: Words, stalls: Stalls, **options: Any) -> Outcome:
        """The DAC's samples are checked too, and are left in the outcome."""
        taps, pieces, watching = bench.core.taps.shape(), [], options.pop("watch", None)

        def watch(actual: Trace, expected: Trace) -> None:
            assert actual.taps is not None
            strobed = actual.taps[decode(taps, actual.taps, "strobe") == 1]
            pieces.append(decode(taps, strobed, "dac").astype(np.int16))
            if watching is not None:
                watching(actual, expected)

        longest = max(self.sender.burst_lengths(beats), default=0) * self.looped_clocks
        patience, expected = self.latency + longest, self.compute(beats)
        outcome = compare_values(bench, expected, beats, stalls, patience, watch=watch, **options)
        outcome.seen["dac"] = dac = np.concatenate(pieces)
        whole = options.get("limit") is None and not outcome.mismatches
        if whole and (wrong := _first_difference(dac, self.sent(beats))):
            place, *values = wrong
            cycle = place * self.looped_clocks // self.oversample
            outcome.mismatches, outcome.first_mismatch = 1, Mismatch(cycle, "dac", *values)
        return outcome

    def directed(self) -> Words:
        """A packet and an empty one. A list also uses its last place, and one beyond it."""
        packets, count = [Packet(noise(24)), Packet(b"", True, 0xBEEF)], len(self.mcs)
        packets += (
            Packet(noise(3), mcs=n) for n in (count, count - 1) if count and n < MAX_SCHEMES
        )
        return self.sender.packet_beats(packets)

    def stimulus(self, payload: bytes, seed: int = 0) -> Words:
        return self.sender.stimulus(payload, seed)

    @property
    def clocks_per_symbol(self) -> float:
        return (self.fft + self.cp) * self.clocks_per_sample

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        ways = ["an ECP5 of 45F or more", *["a lower --oversample"] * (self.oversample > 1)]
        return ways + super().ways_to_shrink(out_of_ram=out_of_ram)

    def view(self, panel: Panel) -> None:
        view_transceiver(panel, self.layout, self.looped_clocks)

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        return simulate_round_trip(self, trial)


def _first_difference(dac: Any, bursts: Iterator[Integers]) -> tuple[int, int, int] | None:
    """Its place and both values. Any silence may come between bursts, and nothing else."""
    lit, at = np.r_[np.flatnonzero(dac.any(axis=1)), len(dac)], 0
    for burst in bursts:
        wanted = burst[np.argmax(burst.any(axis=1)) :]
        at = int(lit[np.searchsorted(lit, min(at, len(dac)))])
        given = np.pad(
            dac[at : at + len(wanted)], ((0, max(0, at + len(wanted) - len(dac))), (0, 0))
        )
        for place, axis in np.argwhere(given != wanted)[:1]:
            return at + int(place), int(given[place, axis]), int(wanted[place, axis])
        at += len(wanted)
    return next(((int(n), int(max(dac[n], key=abs)), 0) for n in lit[:-1][lit[:-1] >= at]), None)

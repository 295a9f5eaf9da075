# amaranth: UnusedElaboratable=no
"""The demapper: subcarrier values back to packets of bytes."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import zip_longest
from typing import Any

import numpy as np

from ..errors import InputError, real_number, truth
from ..hdl import Demapper
from ..hdl.im.demapper.wide.plan import check_lanes
from ..hdl.selftest.gains_source import GainsSource
from ..hdl.selftest.sample_source import SampleSource
from ..hdl.selftest.wide_source import WideSampleSource
from ..model.channel.flat import noise_variance
from ..model.channel.known import fade
from ..model.fixed_gains import check_gains_width, legal_search
from ..model.fixed_modes import fraction_bits
from ..model.fixed_receiver import SERVES, STEP_BITS, check_sample_width
from ..model.scheme import Scheme
from ..output import whole_file
from ..sim.beats import decode
from ..sim.harness import CycleModel
from ..sim.reception import add_noise, bit_errors
from ..sim.stimulus import Packet, Stalls, Words
from ..sim.timing.demapper import (
    Places,
    Samples,
    beat_bytes,
    demapper_model,
    input_beats,
    output_beats,
)
from ..sim.timing.wide_demapper import wide_demapper_model, wide_input_beats
from ..sim.waveform.panel import Panel
from .core import Core
from .flags import EBN0, LANES, WIDTH, Flag
from .lists import directed_packets, symbol_count, trial_packets
from .mapper import BYTE_MEANINGS, SAMPLE_MEANINGS
from .payloads import directed_payload, mapped, noise
from .trial import Report, Trial
from .views.demapper import view_demapper, view_wide_demapper

MAX_SAMPLES = 1 << 25  # gains counted

GAINS = Flag("--gains", action="store_const", const=True, help="take each subcarrier's gain too")


class DemapperCore(Core):
    name = "demapper"
    flags = (WIDTH, GAINS, LANES)
    sim_flags = (EBN0,)
    serves, takes_list = SERVES, True
    scheme: Scheme
    published = (
        {"lanes": 64},
        {},
        {"gains": True},
        {"family": "shaped", "order": 64},
        {"board": "icebreaker"},
    )
    meanings = {  # noqa: RUF012
        **{f"i.{field}": text for field, text in SAMPLE_MEANINGS.items()},
        **{f"o.{field}": text for field, text in BYTE_MEANINGS.items()},
        "i.gains": "the gain of the sample's subcarrier, in the same format",
        "o.illegal": "the beat holds a bit of a block whose pattern is illegal",
    }

    def __init__(
        self,
        scheme: Scheme | Sequence[Scheme],
        *,
        width: int = 16,
        gains: bool = False,
        lanes: int = 1,
    ) -> None:
        super().__init__(scheme, width=width)
        check_sample_width(self.scheme, width)
        self.gains = truth("gains", gains)
        if self.gains:
            check_gains_width(self.scheme.order, width)
        self.lanes = check_lanes(self.scheme, lanes)
        if self.mcs:
            self.specimen = self.create()  # which refuses a list that it cannot serve

    def __str__(self) -> str:
        lanes = f" with {self.lanes} lanes" * (self.lanes > 1)
        return super().__str__() + " with gains" * self.gains + lanes

    @property
    def clocks_per_symbol(self) -> float:
        return self.scheme.n // self.lanes

    @property
    def multiplies(self) -> bool:  # type: ignore[override]
        return self.gains

    @property
    def finds_legal_patterns(self) -> bool:
        return self.gains and legal_search(self.scheme) is not None

    @property
    def strength_step(self) -> int:
        """Beyond on/off, how many steps of a strength make up a score of 1.0."""
        return 1 << fraction_bits(self.scheme) - STEP_BITS

    def create(self) -> Demapper:
        return Demapper(
            self.mcs or self.scheme, width=self.width, gains=self.gains, lanes=self.lanes
        )

    def compute(self, beats: Words) -> Iterator[Words]:
        packets = zip_longest(self._packets(beats), self._places(beats))
        return (output_beats(self.specimen, samples, mcs) for samples, mcs in packets)

    def timing(self, beats: Words, stalls: Stalls) -> CycleModel:
        if self.lanes > 1:
            return wide_demapper_model(self.specimen, self._packets(beats), stalls)
        return demapper_model(self.specimen, self._packets(beats), stalls, self._places(beats))

    def directed(self) -> Words:
        """A clean signal, then noise, which makes illegal patterns, then silence, which ties."""
        n = self.scheme.n
        count, columns = max(2, 256 // n) * n, 2 + 2 * self.gains
        loud = np.frombuffer(noise(4 * columns * count), "<i4").reshape(-1, columns)
        loud = loud >> 32 - self.width
        if self.gains:  # every octave of the score
            loud >>= np.arange(count, dtype=np.int32)[:, None] % self.width
        if not self.mcs:
            return self.beats_of([self._turned(directed_payload(self.scheme)), loud, loud[:n] * 0])
        # Under a list: two clean symbols of each scheme, and one and a bit of noise.
        sent = [packet for packet in directed_packets(self.mcs) if packet.data]
        packets = [self._mapped(packet)[: 2 * n] for packet in sent]
        places = range(len(self.mcs))
        packets += [np.roll(loud, place, axis=0)[: n + 1] for place in places]
        return self.beats_of(packets, [*(packet.mcs for packet in sent), *places])

    def stimulus(self, payload: bytes) -> Words:
        """Under a list, the payload goes once in each scheme."""
        places = range(len(self.mcs))
        packets = [self._mapped(Packet(payload, mcs=place)) for place in places]
        return self.beats_of(packets or [self._turned(payload)], places)

    def beats_of(self, packets: list[Samples], places: Places = ()) -> Words:
        if self.lanes > 1:
            return wide_input_beats(self.specimen, packets)
        return input_beats(self.specimen, packets, places)

    @property
    def table_bits(self) -> int:
        scheme = self.scheme
        rankers = (1 + scheme.kind.on_axes) * (scheme.k < scheme.positions)
        return rankers and rankers * scheme.index_code.table_bits

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        ways = super().ways_to_shrink(out_of_ram=out_of_ram and self.lanes == 1)
        return ["fewer --lanes"] * (self.lanes > 1) + ways

    def self_test_source(self) -> tuple[Any, Words]:
        if self.mcs:
            return super().self_test_source()
        n, width = self.scheme.n, self.width
        narrow = GainsSource if self.gains else SampleSource
        source = narrow(n, width) if self.lanes == 1 else WideSampleSource(n, width, self.lanes)
        return source, self.beats_of(source.packets)

    def view(self, panel: Panel) -> None:
        if self.lanes == 1:
            view_demapper(panel, self.specimen.listed or self.scheme)
        else:
            view_wide_demapper(panel, self.scheme, self.lanes)

    def simulate(self, trial: Trial, ebn0: float | None = None, **flags: Any) -> Report:
        if trial.format is not None:
            raise InputError("--format is for samples, and the demapper emits bytes; leave it out")
        if ebn0 is not None:
            ebn0 = real_number("--ebn0", ebn0, -50, 200)
        slowest = min(scheme.bits_per_symbol for scheme in self.schemes)
        limit = MAX_SAMPLES // (1 + self.gains) // self.scheme.n * slowest // 8
        if self.mcs:
            sent = trial_packets(trial, self.mcs, limit)
            counts = [symbol_count([packet], self.mcs) for packet in sent]
        else:
            payload, symbols = trial.payload(self.scheme, limit)
            sent, counts = [Packet(payload)], [symbols]
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            packets = [
                self._heard(packet, count, ebn0, trial.seed + number)
                for number, (packet, count) in enumerate(zip(sent, counts, strict=True))
            ]
            parts = [np.zeros((0, -(-self.gives.size // 32)), np.uint32)]
            taken = self.beats_of(packets, [packet.mcs for packet in sent])
            outcome = trial.run(self, taken, parts.append, effort=self.lanes)
            beats = np.concatenate(parts)
            received = beat_bytes(beats, self.specimen.output_bytes)
            if file is not None:
                file.write(received)
        bits = wrong = start = 0
        for packet, count in zip(sent, counts, strict=True):
            carried = count * self.schemes[packet.mcs or 0].bits_per_symbol
            bits += (compared := min(8 * len(packet.data), carried))
            wrong += bit_errors(packet.data, received[start:], compared)
            start += -(-carried // 8)
        illegal = int(decode(self.gives, beats, "illegal").sum())
        title = (
            f"{self}\n{wrong:,} of {bits:,} payload bits wrong; {illegal:,} beats flagged illegal; "
            f"{len(received):,} bytes out, padding included"
        )
        facts = {"bit_errors": wrong, "illegal_beats": illegal, "bytes": len(received)}
        return Report(title, sum(counts), outcome, facts)

    def _mapped(self, packet: Packet) -> Samples:
        """A place beyond the list gets the last scheme's samples, which are then dropped."""
        scheme = self.schemes[min(packet.mcs or 0, len(self.schemes) - 1)]
        return mapped(scheme, packet.data, self.width)

    def _heard(self, packet: Packet, symbols: int, ebn0: float | None, seed: int) -> Samples:
        """So many of the packet's symbols, behind the channel."""
        scheme = self.schemes[packet.mcs or 0]
        samples = self._mapped(packet)[: symbols * scheme.n]
        if self.gains:
            variance = None if ebn0 is None else noise_variance(scheme, ebn0)
            return fade(samples, scheme, self.width, variance, seed)
        if ebn0 is not None:
            add_noise(samples, scheme, self.width, ebn0, seed)
        return samples

    def _turned(self, payload: bytes) -> Samples:
        """The payload's samples, behind gains of 1, j, -1, -j and so on if there are any."""
        samples = mapped(self.scheme, payload, self.width)
        if not self.gains:
            return samples
        gains = np.resize([1, 1j, -1, -1j], len(samples))
        values = np.stack((samples @ np.array([1, 1j]) * gains, gains * (1 << self.width - 2)), 1)
        return values.view(np.float64).astype(np.int32)

    def _packets(self, beats: Words) -> list[Samples]:
        ends = np.flatnonzero(decode(self.takes, beats, "packet_end")) + 1
        rows = decode(self.takes, beats, "samples")
        if self.gains:
            rows = np.hstack((rows, decode(self.takes, beats, "gains")))
        return np.split(rows.reshape(len(rows) * self.lanes, -1), ends * self.lanes)[:-1]

    def _places(self, beats: Words) -> list[int]:
        if not self.mcs:
            return []
        ends = np.flatnonzero(decode(self.takes, beats, "packet_end"))
        return decode(self.takes, beats, "mcs")[np.r_[0, ends + 1][:-1]].tolist()

# amaranth: UnusedElaboratable=no
"""The demapper: subcarrier values back to packets of bytes."""

from collections.abc import Iterator
from contextlib import nullcontext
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
from ..sim.stimulus import Stalls, Words
from ..sim.timing.demapper import Samples, beat_bytes, demapper_model, input_beats, output_beats
from ..sim.timing.wide_demapper import wide_demapper_model, wide_input_beats
from ..sim.waveform.panel import Panel
from .core import Core
from .flags import EBN0, LANES, WIDTH, Flag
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
    serves = SERVES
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
        self, scheme: Scheme, *, width: int = 16, gains: bool = False, lanes: int = 1
    ) -> None:
        super().__init__(scheme, width=width)
        check_sample_width(scheme, width)
        self.gains = truth("gains", gains)
        if self.gains:
            check_gains_width(scheme.order, width)
        self.lanes = check_lanes(scheme, lanes)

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
        return Demapper(self.scheme, width=self.width, gains=self.gains, lanes=self.lanes)

    def compute(self, beats: Words) -> Iterator[Words]:
        return (output_beats(self.specimen, samples) for samples in self._packets(beats))

    def timing(self, beats: Words, stalls: Stalls) -> CycleModel:
        model = demapper_model if self.lanes == 1 else wide_demapper_model
        return model(self.specimen, self._packets(beats), stalls)

    def directed(self) -> Words:
        """A clean signal, then noise, which makes illegal patterns, then silence, which ties."""
        n = self.scheme.n
        clean = self._turned(directed_payload(self.scheme))
        count, columns = max(2, 256 // n) * n, clean.shape[1]
        loud = np.frombuffer(noise(4 * columns * count), "<i4").reshape(-1, columns)
        loud = loud >> 32 - self.width
        if self.gains:  # every octave of the score
            loud >>= np.arange(count, dtype=np.int32)[:, None] % self.width
        return self.beats_of([clean, loud, loud[:n] * 0])

    def stimulus(self, payload: bytes) -> Words:
        return self.beats_of([self._turned(payload)])

    def beats_of(self, packets: list[Samples]) -> Words:
        return (input_beats if self.lanes == 1 else wide_input_beats)(self.specimen, packets)

    @property
    def table_bits(self) -> int:
        scheme = self.scheme
        rankers = (1 + scheme.kind.on_axes) * (scheme.k < scheme.positions)
        return rankers and rankers * scheme.index_code.table_bits

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        ways = super().ways_to_shrink(out_of_ram=out_of_ram and self.lanes == 1)
        return ["fewer --lanes"] * (self.lanes > 1) + ways

    def self_test_source(self) -> tuple[Any, Words]:
        n, width = self.scheme.n, self.width
        narrow = GainsSource if self.gains else SampleSource
        source = narrow(n, width) if self.lanes == 1 else WideSampleSource(n, width, self.lanes)
        return source, self.beats_of(source.packets)

    def view(self, panel: Panel) -> None:
        if self.lanes == 1:
            view_demapper(panel, self.scheme)
        else:
            view_wide_demapper(panel, self.scheme, self.lanes)

    def simulate(self, trial: Trial, ebn0: float | None = None, **flags: Any) -> Report:
        scheme = self.scheme
        if trial.format is not None:
            raise InputError("--format is for samples, and the demapper emits bytes; leave it out")
        if ebn0 is not None:
            ebn0 = real_number("--ebn0", ebn0, -50, 200)
        most = MAX_SAMPLES // (1 + self.gains) // scheme.n
        payload, symbols = trial.payload(scheme, most * scheme.bits_per_symbol // 8)
        with nullcontext() if trial.output is None else whole_file(trial.output) as file:
            samples = mapped(scheme, payload, self.width)[: symbols * scheme.n]
            if self.gains:
                variance = None if ebn0 is None else noise_variance(scheme, ebn0)
                samples = fade(samples, scheme, self.width, variance, trial.seed)
            elif ebn0 is not None:
                add_noise(samples, scheme, self.width, ebn0, trial.seed)
            parts = [np.zeros((0, -(-self.gives.size // 32)), np.uint32)]
            outcome = trial.run(self, self.beats_of([samples]), parts.append, effort=self.lanes)
            beats = np.concatenate(parts)
            received = beat_bytes(beats, self.specimen.output_bytes)
            if file is not None:
                file.write(received)
        bits = min(8 * len(payload), symbols * scheme.bits_per_symbol)
        wrong, illegal = (
            bit_errors(payload, received, bits),
            int(decode(self.gives, beats, "illegal").sum()),
        )
        title = (
            f"{self}\n{wrong:,} of {bits:,} payload bits wrong; {illegal:,} beats flagged illegal; "
            f"{len(received):,} bytes out, padding included"
        )
        facts = {"bit_errors": wrong, "illegal_beats": illegal, "bytes": len(received)}
        return Report(title, symbols, outcome, facts)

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

# amaranth: UnusedElaboratable=no
"""The mapper: packets of bytes to subcarrier values."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any
from zlib import crc32

from ..files import write_samples, write_stream
from ..hdl import Mapper
from ..hdl.im.design import Design
from ..hdl.selftest.source import Script, Source
from ..model.im.directed import directed_indices
from ..model.scheme import EVERY_SCHEME, Scheme
from ..sim.harness import CycleModel
from ..sim.samples import expected_beats, symbol_collector
from ..sim.stimulus import Packet, Stalls, Words, byte_beats, packets_of
from ..sim.timing.mapper import mapper_model
from ..sim.waveform.panel import Panel
from .core import Core
from .flags import ENGINE, INPUT_BYTES, LANES, WIDTH
from .lists import directed_packets, symbol_count, trial_packets
from .payloads import directed_payload, every_block_payload, noise
from .trial import Report, Trial
from .views.mapper import view_mapper

_QUEUE_FILLER = 64  # bytes; a small scheme has too few directed symbols to fill its queue
_MOST_OTHER_CODE_BITS = 1 << 15  # of the self-test's directed symbols, where they test no table
_LUT_ENGINE_PLAYED_WHOLE = 8  # index bits
# With the default scheme, 16 for `bench`: from 0.4 to 8 bits a subcarrier at N=64.
_LADDER = [
    {"order": order, "k": k}
    for order, ks in {
        2: (4, 8, 16),
        4: (24, 32, 48),
        16: (32, 44, 56),
        64: (48, 56, 60),
        256: (56, 60, 64),
    }.items()
    for k in ks
]

BYTE_MEANINGS = {
    "data": "payload bytes, the first in bits 7:0",
    "keep": "the bytes in use, filled from byte 0; all of them except with `tlast`",
    "last": "a packet's last beat",
}
SAMPLE_MEANINGS = {
    "samples": "samples",
    "symbol_end": "a symbol's last beat",
    "packet_end": "the last beat of a packet's last symbol",
}


class MapperCore(Core):
    name = "mapper"
    flags = (WIDTH, ENGINE, LANES, INPUT_BYTES)
    serves, takes_list = EVERY_SCHEME, True
    published = (
        *({"lanes": lanes, "alone": False} for lanes in (64, 32, 8)),
        *({"engine": engine, "alone": False} for engine in ("ring", "serial")),
        {"engine": "ring", "mcs": _LADDER},
        {"engine": "compact", "n": 4096},
        *({"engine": e, "board": "icebreaker", "alone": False} for e in ("ring", "serial")),
        {"engine": "compact", "n": 1024, "board": "icebreaker", "alone": False},
    )
    meanings = {  # noqa: RUF012
        **{f"i.{field}": text for field, text in BYTE_MEANINGS.items()},
        **{f"o.{field}": text for field, text in SAMPLE_MEANINGS.items()},
        "i.keep": f"{BYTE_MEANINGS['keep']}, the only beat on which it may be 0",
    }

    def __init__(self, scheme: Scheme | Sequence[Scheme], **hardware: Any) -> None:
        self.design = design = Design(scheme, **hardware)
        self.engine, self.lanes, self.input_bytes = design.engine, design.lanes, design.input_bytes
        super().__init__(scheme, width=design.width)

    def __str__(self) -> str:
        return str(self.design)

    def create(self) -> Mapper:
        return Mapper.of(self.design)

    def compute(self, beats: Words) -> Iterator[Words]:
        return expected_beats(self.design, self._packets(beats))

    def timing(self, beats: Words, stalls: Stalls) -> CycleModel:
        return mapper_model(self.specimen, self._packets(beats), stalls)

    def _packets(self, beats: Words) -> list[Packet]:
        return packets_of(beats, self.input_bytes, listed=bool(self.mcs))

    def directed(self) -> Words:
        """The table's corners, then packets that end around a symbol's and a beat's boundary."""
        if self.mcs:
            return byte_beats(directed_packets(self.mcs), 1)
        size, around = self.input_bytes, -(-self.scheme.bits_per_symbol // 8)
        lengths = dict.fromkeys((1, 0, around - 1, around, around + 1, size + 1))
        packets = [
            Packet(directed_payload(self.scheme) + noise(2 * size + _QUEUE_FILLER)),
            *(Packet(noise(length)) for length in lengths),
            Packet(noise(size), empty_end=True),
        ]
        return byte_beats(packets, size)

    def stimulus(self, payload: bytes) -> Words:
        """Under a list, the payload goes once in each scheme."""
        places = range(len(self.mcs)) or [None]
        return byte_beats([Packet(payload, mcs=place) for place in places], self.input_bytes)

    @property
    def clocks_per_symbol(self) -> float:
        supply = self.bits_per_symbol / (8 * self.input_bytes)
        return max(self.specimen.clocks_per_symbol, supply)

    @property
    def table_bits(self) -> int:
        # A lut engine's words are regular enough for synthesis to shrink them.
        return 0 if self.engine == "lut" else self.design.table_bits

    def ways_to_shrink(self, *, out_of_ram: bool) -> list[str]:
        if self.mcs:
            return ["fewer --mcs"]
        baseline = self.design.built_as.is_baseline and self.scheme.patterns is None
        ways = super().ways_to_shrink(out_of_ram=out_of_ram and not baseline)
        smallest = "ring" if self.scheme.positions > self.scheme.block_size else "serial"
        return [f"--engine {smallest}"] * baseline + ["fewer --lanes"] * (self.lanes > 1) + ways

    def ways_to_speed_up(self) -> list[str]:
        return [] if self.design.built_as.has_lanes else ["--engine ring"]

    def script(self) -> Script:
        """What the self-test sends."""
        scheme, indices = self.scheme, directed_indices(self.scheme)
        if self.engine == "lut" and scheme.index_bits <= _LUT_ENGINE_PLAYED_WHOLE:
            indices = list(range(1 << scheme.index_bits))
        if scheme.code != "exact":
            indices = indices[: max(2, _MOST_OTHER_CODE_BITS // scheme.bits_per_symbol)]
        payload = every_block_payload(scheme, indices)
        return Script(self.input_bytes, scheme.bits_per_symbol, scheme.n, payload)

    def self_test_source(self) -> tuple[Any, Words]:
        if self.mcs:
            return super().self_test_source()
        script = self.script()
        return Source(script), byte_beats(map(Packet, script.packets), self.input_bytes)

    def view(self, panel: Panel) -> None:
        view_mapper(panel, self.design)

    def simulate(self, trial: Trial, **flags: Any) -> Report:
        if self.mcs:
            return self._simulate_list(trial)
        scheme, per_symbol = self.scheme, self.design.beats_per_symbol
        payload, symbols = trial.payload(scheme)
        cut_short = 8 * len(payload) > symbols * scheme.bits_per_symbol
        with ExitStack() as outputs:
            job: dict[str, Any] = {"most_beats": symbols * per_symbol} if cut_short else {}
            if trial.output is not None:
                file = outputs.enter_context(
                    write_samples(trial.output, scheme, format=trial.format, width=self.width)
                )
                if not cut_short:
                    file.fields.update(payload_bits=8 * len(payload), payload_crc32=crc32(payload))
                job["emitted"] = symbol_collector(self.design, file.write_fixed)
            clocks = symbols * self.clocks_per_symbol
            outcome = trial.run(
                self, self.stimulus(payload), clocks=clocks, effort=self.lanes, **job
            )
        return Report(str(self), outcome.beats // per_symbol, outcome)

    def _simulate_list(self, trial: Trial) -> Report:
        packets, n = trial_packets(trial, self.mcs), self.scheme.n
        with ExitStack() as outputs:
            job: dict[str, Any] = {"clocks": symbol_count(packets, self.mcs) * n}
            if trial.output is not None:  # with no scheme in its metadata, since it has several
                shape: dict[str, Any] = {"width": self.width, "row": (n,), "place": "subcarrier"}
                file = outputs.enter_context(
                    write_stream(trial.output, format=trial.format, **shape)
                )
                job["emitted"] = symbol_collector(self.design, file.write_fixed)
            outcome = trial.run(self, byte_beats(packets, 1), **job)
        return Report(str(self), outcome.beats // n, outcome)

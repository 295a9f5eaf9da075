# amaranth: UnusedElaboratable=no
"""From matched subcarriers to checked packets, under an LDPC code.

    Intake > Ring > LlrStage > Decoder > Extractor > Packer > CRC
       └──────────> endings ──────────────────────────────────────┴─> report

Only `Intake` moves with the samples. The rest runs on every clock, and may be bursts behind it.
"""

from math import ceil
from typing import Any

from amaranth.hdl import EnableInserter, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fec.scheme import CodedScheme
from ....model.ofdm import header_code
from ....model.ofdm.layout import Layout
from ...fec.decoder import Decoder
from ...fec.soft_llr import LlrStage
from ...im.demapper.packer import Packer
from ...lib.counters import burst
from ...lib.pipeline import register
from ...lib.queues import plain_fifo
from .equaliser import MATCHED
from .extractor import Extractor
from .intake import ENDING, REPORT, Intake
from .queue import DROPPED_WIDTH, packet_port
from .report import ARRIVAL, PROBLEMS, check_bytes, has_transfer_crc
from .ring import Ring

_ENDINGS = 16  # bursts that can be under way


class CodedPackets(wiring.Component):
    """Ends one packet for each burst, in order. `i` and `arrival` count only beside `moving`.

    At `clocks_per_sample` the decoder finishes each burst, whatever it holds, in the time that the
    burst took on the air. So no backlog grows, and a packet ends within `latency` clocks of the
    burst's last subcarrier. Bursts that find no room at all are counted in `missed`.
    """

    flush = Intake.latency + 24  # samples, which also bring out a header's verdict

    def __init__(
        self, scheme: CodedScheme, layout: Layout, burst_bytes: int, pace: float | None
    ) -> None:
        self._burst_bytes = burst_bytes
        self._intake, self._ring = Intake(scheme, burst_bytes), Ring(scheme.n, _ENDINGS)
        self._likelihoods = LlrStage(scheme, lead=Ring.latency)
        self.multipliers = self._likelihoods.multipliers
        self._decoder = decoder = Decoder(scheme, pace=pace)
        self._extractor = extractor = Extractor([scheme], decoder.o.p.shape())
        self._packer = Packer(len(extractor.o.p.bits), 1, scramble=True)
        self._settling = extractor.latency + self._packer.latency + 4

        a_word = max(decoder.clocks_per_word, extractor.clocks_per_word[0] + self._settling + 1)
        samples = scheme.subcarriers_per_word * layout.symbol_length / layout.n
        overhead = layout.preamble_length + header_code.symbol_count(layout) * layout.symbol_length
        alone = a_word + decoder.spare_clocks
        self.clocks_per_sample = ceil(max(a_word / samples, alone / (overhead + samples)))
        a_symbol = scheme.n * scheme.bits_per_point
        self.latency = a_symbol + self._likelihoods.latency + decoder.latency + 3 * a_word
        super().__init__(
            {
                "moving": In(1),
                "i": In(MATCHED),
                "arrival": In(ARRIVAL),
                "o": Out(packet_port(8, REPORT)),
                "missed": Out(DROPPED_WIDTH),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, intake, ring, likelihoods = Module(), self._intake, self._ring, self._likelihoods
        m.submodules.intake = EnableInserter(self.moving)(intake)
        m.submodules.ring = ring
        m.submodules.likelihoods = likelihoods
        m.submodules.decoder = self._decoder
        m.d.comb += [intake.i.eq(self.i), intake.arrival.eq(self.arrival)]
        m.d.comb += [ring.i.value.eq(intake.o.value), ring.i.storing.eq(intake.o.storing)]
        for pulse in ("arriving", "keep", "symbol_end", "close"):
            m.d.comb += getattr(ring.i, pulse).eq(getattr(intake.o, pulse) & self.moving)
        m.d.comb += [intake.roomy.eq(ring.roomy), self.missed.eq(intake.missed)]
        m.d.comb += [ring.take.eq(ring.present & likelihoods.ready), likelihoods.take.eq(ring.take)]
        m.d.comb += likelihoods.value.eq(ring.value)
        wiring.connect(m, likelihoods.o, self._decoder.i)

        ended = intake.ended & self.moving
        words = plain_fifo(
            m, intake.ending.as_value(), ended, self.o.end, _ENDINGS, "endings", now=True
        )
        waiting = Signal(range(_ENDINGS + 1))
        m.d.sync += waiting.eq(waiting + ended - self.o.end)
        # A burst asks for room as the one before it ends, so it needs two places.
        m.d.comb += intake.crowded.eq(waiting >= _ENDINGS - 1)
        self._finish(m, ENDING(words), waiting.any())
        return m

    def _finish(self, m: Module, ending: Any, any_ending: Value) -> None:
        """Pass on the oldest burst's words, and then its report."""
        o, decoded, most = self.o, self._decoder.o, self._burst_bytes
        m.submodules.extractor = extractor = self._extractor
        m.submodules.packer = packer = ResetInserter(o.end)(self._packer)
        wiring.connect(m, extractor.o, packer.i)
        passing = Signal()
        fresh = Signal(init=1)
        spoiled = Signal()
        words = Signal.like(ending.words)
        m.d.comb += [extractor.i.valid.eq(decoded.valid & passing), extractor.i.p.eq(decoded.p)]
        m.d.comb += decoded.ready.eq(extractor.i.ready & passing)

        # After each word and each report, everything behind has time to settle.
        word_end = decoded.valid & decoded.ready & decoded.p.last
        settling, _ = burst(m, word_end | o.end, self._settling)
        idle = ~passing & ~settling & ~o.end
        over = register(m, any_ending & (ending.words == words), "over", reset=True)
        starting = idle & ~over & decoded.valid
        m.d.sync += [o.end.eq(idle & over), passing.eq(starting | (passing & ~word_end))]
        m.d.sync += [words.eq(words + word_end), fresh.eq(o.end | (fresh & ~starting))]
        m.d.sync += spoiled.eq(extractor.spoiled | (spoiled & ~o.end))

        length = Mux(any_ending, ending.report.length, self._intake.ending.report.length)
        long = Mux(any_ending, *map(has_transfer_crc, (ending.report, self._intake.ending.report)))
        long = register(m, long, "long")
        first = register(m, starting & fresh, "first", reset=True)
        length = register(m, length, "length")
        crc = check_bytes(m, packer.o, start=first, stop=o.end, length=length, long=long, most=most)
        m.d.comb += [o.word.eq(packer.o.p.data), o.put.eq(crc.payload)]

        found = Mux(spoiled, PROBLEMS.index("word"), Mux(crc.sound, 0, PROBLEMS.index("crc")))
        early = ending.report.problem
        problem = register(m, Mux(early.any(), early, found), "problem")
        m.d.comb += [o.report.eq(ending.report), o.report.problem.eq(problem)]
        m.d.comb += [o.report.ok.eq(problem == 0), o.keep.eq(o.report.ok)]
        m.d.comb += o.report.transfer_crc.eq(Mux(o.report.ok, crc.transfer_crc, 0))

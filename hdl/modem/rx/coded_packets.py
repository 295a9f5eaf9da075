# amaranth: UnusedElaboratable=no
"""From matched subcarriers to checked packets, under an LDPC code.

Intake > Deinterleaver > LlrStage > Decoder > Extractor > Packer > CRC
   └──────────> endings ────────────────────────────────────────────┴─> report
"""

from collections.abc import Sequence
from math import ceil
from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fec.pace import pace_for
from ....model.fec.scheme import CodedScheme
from ....model.ofdm import header_code
from ....model.ofdm.layout import Layout
from ...fec.decoder import Decoder
from ...fec.soft_llr import LlrStage
from ...im.demapper.packer import Packer
from ...lib.counters import burst
from ...lib.pipeline import register
from ...lib.queues import plain_fifo
from .deinterleaver import Deinterleaver
from .extractor import Extractor
from .front import FRONT_PORT
from .intake import Intake
from .queue import packet_port
from .report import ACCEPTED, PROBLEMS, check_bytes, report_layout

_ENDINGS = 16  # bursts that can be under way
_CHECKING = 4  # clocks from a word's last byte until its CRC and its count are known


class CodedPackets(wiring.Component):
    """Ends one packet for each burst, in order, in whichever of `schemes` its header names.

    At `clocks_per_sample` the decoder finishes each burst, whatever it holds, in the time that the
    burst took on the air. So no backlog grows, and a packet ends within `latency` clocks of the
    burst's last subcarrier. `with_mcs` puts the scheme's place in the report.
    """

    def __init__(
        self,
        schemes: Sequence[CodedScheme],
        layout: Layout,
        burst_bytes: int,
        pace: float | None,
        *,
        with_mcs: bool,
    ) -> None:
        self._burst_bytes, report = burst_bytes, report_layout(PROBLEMS, with_mcs=with_mcs)
        self._llr = llr = LlrStage(schemes, lead=Deinterleaver.latency)
        self._intake = Intake(schemes, layout, burst_bytes, report, llr.value.shape())
        self._deinterleaver = Deinterleaver(llr.value.shape(), layout.n, closings=2)
        self._decoder = decoder = Decoder(schemes, pace=[pace_for(each, pace) for each in schemes])
        self._extractor = extractor = Extractor(schemes, decoder.o.p.shape())
        self._packer = Packer(len(extractor.o.p.bits), 1, scramble=True)
        self._settling = extractor.latency + self._packer.latency + _CHECKING
        self.multipliers = llr.multipliers

        head = layout.preamble_length + header_code.symbol_count(layout) * layout.symbol_length
        self.clocks_per_sample = self.latency = 1
        for scheme, timing, extracting in zip(
            schemes, decoder.timings, extractor.clocks_per_word, strict=True
        ):
            a_word = max(timing.clocks_per_word, extracting + self._settling + 1)
            samples = scheme.subcarriers_per_word * layout.symbol_length / layout.n
            needed = max(a_word / samples, (a_word + timing.spare_clocks) / (head + samples))
            self.clocks_per_sample = max(self.clocks_per_sample, ceil(needed))
            passing = scheme.n * scheme.bits_per_point + llr.latency + timing.latency
            self.latency = max(self.latency, passing + 3 * a_word)
        outputs = {"accepted": Out(ACCEPTED), "o": Out(packet_port(8, report))}
        super().__init__({"i": In(FRONT_PORT), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.intake = intake = self._intake
        m.submodules.deinterleaver = values = self._deinterleaver
        m.submodules.llr = llr = self._llr
        m.submodules.decoder = self._decoder
        wiring.connect(m, wiring.flipped(self.i), intake.i)
        wiring.connect(m, intake.o, values.i)
        wiring.connect(m, llr.o, self._decoder.i)
        m.d.comb += [
            intake.room.eq(values.roomy),
            self.accepted.eq(intake.accepted),
            values.take.eq(values.present & llr.ready),
            llr.take.eq(values.take),
            llr.value.eq(values.value),
        ]

        ending, ended = intake.ending, intake.ended
        oldest = plain_fifo(m, ending.as_value(), ended, self.o.end, _ENDINGS, "endings", now=True)
        waiting = Signal(range(_ENDINGS + 1))
        m.d.sync += waiting.eq(waiting + ended - self.o.end)
        # A burst may end the one before it as it begins, so it needs two places.
        m.d.sync += intake.may_begin.eq(waiting < _ENDINGS - 2)
        self._finish(m, ending.shape()(oldest), waiting.any())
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
        settling, _ = burst(m, word_end | extractor.owing | o.end, self._settling)
        idle = ~passing & ~settling & ~o.end
        over = register(m, any_ending & (ending.words == words), "over", reset=True)
        starting = idle & ~over & decoded.valid
        m.d.sync += [o.end.eq(idle & over), passing.eq(starting | (passing & ~word_end))]
        m.d.sync += [words.eq(words + word_end), fresh.eq(o.end | (fresh & ~starting))]
        m.d.sync += spoiled.eq(extractor.spoiled | (spoiled & ~o.end))

        # A burst's first word may come out before its ending has gone in.
        either = Mux(any_ending, ending.report, self._intake.ending.report)
        report = ending.report.shape()(register(m, either, "report"))
        first = register(m, starting & fresh, "first", reset=True)
        crc = check_bytes(m, packer.o, report, start=first, stop=o.end, most=most)
        m.d.comb += [o.word.eq(packer.o.p.data), o.put.eq(crc.payload)]

        found = Mux(spoiled, PROBLEMS.index("word"), Mux(crc.valid, 0, PROBLEMS.index("crc")))
        early = ending.report.problem
        problem = register(m, Mux(early.any(), early, found), "problem")
        m.d.comb += [o.report.eq(ending.report), o.report.problem.eq(problem)]
        m.d.comb += [o.report.ok.eq(problem == 0), o.keep.eq(o.report.ok)]
        m.d.comb += o.report.transfer_crc.eq(Mux(o.report.ok, crc.transfer_crc, 0))

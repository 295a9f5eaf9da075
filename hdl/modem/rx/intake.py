# amaranth: UnusedElaboratable=no
"""The way into a coded receiver's back end: it reads headers, and counts words."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.burst.header import CRC_BYTES
from ....model.fec.scheme import CodedScheme
from ....model.ofdm.fixed_rx.plan import MATCHED_FRACTION
from ....model.ofdm.layout import Layout
from ...fec.soft_llr import narrowed
from ...lib.pipeline import register
from ...lib.rom import setting
from .deinterleaver import symbol_port
from .front import FRONT_PORT
from .report import ACCEPTED, PROBLEMS, follow_header

WORD_COUNT_BITS = 8  # far fewer are ever under way


class Intake(wiring.Component):
    """Sends each wanted burst's words to a `Deinterleaver` as `value`s, and then closes them.

    `ended` is high once for every burst, beside `ending`: its `report`, whose `problem` is 0 if all
    its words were sent, and the count of whole `words` since reset. While a burst is being sent,
    `ending` has its length. The front end's `room` and `may_begin` are left to the caller.
    """

    def __init__(
        self,
        schemes: Sequence[CodedScheme],
        layout: Layout,
        burst_bytes: int,
        report: Any,
        value: Any,
    ) -> None:
        self._schemes, self._layout, self._burst_bytes = schemes, layout, burst_bytes
        ending = data.StructLayout({"report": report, "words": WORD_COUNT_BITS})
        outputs = {"accepted": Out(ACCEPTED), "ended": Out(1), "ending": Out(ending)}
        inputs = {"i": In(FRONT_PORT), "room": In(1), "may_begin": In(1)}
        super().__init__({**inputs, **outputs, "o": Out(symbol_port(value))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, report = Module(), self.i.matched, self.o, self.ending.report
        refused, accepted = follow_header(
            m, self.i, report, self._layout, self._schemes, self._burst_bytes
        )
        m.d.comb += [self.i.room.eq(self.room), self.i.may_begin.eq(self.may_begin)]
        m.d.comb += self.accepted.eq(accepted)
        m.d.sync += narrowed(o.value, i.matched, i.power, MATCHED_FRACTION)
        m.d.sync += [o.value.snr.eq(i.weight), o.arriving.eq(i.subcarrier), o.symbol_end.eq(i.last)]
        if "mcs" in o.value.shape().members:
            m.d.sync += o.value.mcs.eq(self.i.mcs)

        unreported = Signal()
        needed = self._count_words(m, accepted)
        whole = o.storing & register(m, o.symbol_end, "symbol_done", reset=True) & ~needed
        overrun = unreported & self.i.overrun
        m.d.sync += self.ended.eq(overrun | whole | unreported & (i.begin | refused))
        m.d.comb += [o.keep.eq(o.storing & o.arriving & needed), o.close.eq(o.storing & self.ended)]
        with m.If(overrun | whole):
            m.d.sync += report.problem.eq(Mux(whole, 0, PROBLEMS.index("overrun")))
        with m.If(accepted.valid):
            m.d.sync += o.storing.eq(1)
        with m.If(self.ended):
            m.d.sync += [o.storing.eq(0), unreported.eq(0)]
        with m.If(register(m, i.begin, "opening", reset=True)):
            m.d.sync += unreported.eq(1)
        return m

    def _count_words(self, m: Module, accepted: Any) -> Value:
        """Whether the burst has more values. The closing one counts, as it may complete a word."""
        o, schemes = self.o, self._schemes
        sizes = [each.bits_per_word for each in schemes]
        lengths = [each.subcarriers_per_word - 2 for each in schemes]
        bits, values = (
            setting(m, self.i.mcs, sizes, "bits"),
            setting(m, self.i.mcs, lengths, "values"),
        )
        needed = Signal()
        words = Signal.like(self.ending.words)
        # Both are negative on the last: of a word's values, and of the burst's words.
        values_left = Signal(range(-1, max(lengths) + 1), reset_less=True)
        most = 8 * (self._burst_bytes + 2 * CRC_BYTES)
        bits_left = Signal(range(-2 * max(sizes), most), reset_less=True)
        with m.If(o.keep | o.close):
            m.d.sync += values_left.eq(Mux(values_left[-1] | o.close, values, values_left - 1))
        with m.If((o.keep | o.close) & values_left[-1]):
            m.d.sync += [words.eq(words + 1), needed.eq(~bits_left[-1])]
        with m.If(accepted.valid):
            m.d.sync += bits_left.eq(accepted.size.shift_left(3) - 1)
        starting = register(m, accepted.valid, "looked_up", reset=True)
        with m.If(starting):
            m.d.sync += [needed.eq(1), values_left.eq(values)]
        with m.If(starting | o.keep & values_left[-1]):
            m.d.sync += bits_left.eq(bits_left - bits)
        m.d.sync += self.ending.words.eq(words + (o.storing & values_left[-1]))
        return needed

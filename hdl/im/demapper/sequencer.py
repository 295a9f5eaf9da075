# amaranth: UnusedElaboratable=no
"""Putting a block's bits in the order of the wire format: X, then the labels."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.scheme import Scheme
from ...lib.counters import starts_block
from ...lib.pipeline import register
from ..rankers import choose_ranker
from .beats import all_marked, chunks, decisions, subcarriers
from .buffers import BurstQueue


class Sequencer(wiring.Component):
    """Rank each block while its k labels wait, then send a digit or a label a clock.

    `i` takes `decisions`, and `o` gives `chunks`: a block's last `latency` clocks after its last
    decision.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._ranker = scheme, choose_ranker(scheme)
        self.latency = self._ranker.latency + self._ranker.digit_count + scheme.k
        bits = max(self._ranker.digit_bits, scheme.bits_per_point)
        super().__init__({"i": In(decisions(scheme)), "o": Out(chunks(bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        scheme, i = self._scheme, self.i
        m.submodules.ranker = ranker = self._ranker
        # Before a block's first label leaves, later blocks may bring k in every N clocks.
        blocks, clocks = divmod(ranker.latency + ranker.digit_count + 1, scheme.block_size)
        m.submodules.labels = labels = BurstQueue(
            data.StructLayout({"label": scheme.bits_per_point, "packet_end": 1}),
            size=scheme.k,
            capacity=scheme.k * (blocks + 1) + min(clocks, scheme.k) + 1,
        )
        digits = ranker.o
        m.d.comb += [
            ranker.i.valid.eq(i.valid),
            ranker.i.p.active.eq(i.p.active),
            ranker.i.p.last.eq(i.p.last),
            labels.write.eq(i.valid & i.p.active),
            labels.written.label.eq(i.p.label),
            labels.written.packet_end.eq(i.p.packet_end),
            labels.start.eq(digits.valid & digits.p.last),
        ]

        chunk = Signal(self.o.p.shape(), reset_less=True)

        def send(bits: Value) -> list[Any]:
            padding = Const(0, len(chunk.bits) - len(bits))
            return [chunk.bits.eq(Cat(padding, bits)), chunk.count.eq(len(bits))]

        with m.If(digits.valid):
            m.d.sync += [chunk.illegal.eq(digits.p.illegal), chunk.last.eq(0)]
            with m.If(starts_block(m, digits.valid, digits.p.last)):
                leading = scheme.index_bits - (ranker.digit_count - 1) * ranker.digit_bits
                m.d.sync += send(digits.p.digit[:leading])
            with m.Else():
                m.d.sync += send(digits.p.digit)
        with m.Else():
            m.d.sync += send(labels.word.label)
            m.d.sync += chunk.last.eq(labels.word.packet_end & labels.last)
        m.d.comb += [
            self.o.valid.eq(register(m, digits.valid | labels.valid, "valid", reset=True)),
            self.o.p.eq(chunk),
        ]
        return m


class AllActive(wiring.Component):
    """With every position marked there is nothing to detect or rank: the labels are the payload.

    `i` takes `subcarriers`, and `o` gives each one's bits as a chunk, in the same clock.
    """

    latency = 0

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, bits = scheme, scheme.bits_per_block // scheme.block_size
        super().__init__({"i": In(subcarriers(scheme)), "o": Out(chunks(bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        m.d.comb += [
            o.valid.eq(i.valid),
            o.p.bits.eq(all_marked(self._scheme, i.p.reading)),
            o.p.count.eq(len(o.p.bits)),
            o.p.last.eq(i.p.last & i.p.packet_end),
        ]
        return m

"""Holding packets until they are whole and judged, between a source that cannot wait and a sink."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...lib.pipeline import delay, register
from ...lib.queues import FIFO_CLOCKS
from ...lib.skid import read_ahead

_IN_LOGIC = 16  # reports that fit one layer of LUT RAM


def packet_port(word_width: int, report: data.StructLayout) -> wiring.Signature:
    """`put` adds `word` to a packet. `end` closes it a clock or more after its last word.

    `report` counts only beside `end`. Without `keep` there, the words are forgotten.
    """
    flags = {name: Out(1) for name in ("put", "end", "keep")}
    return wiring.Signature({"word": Out(word_width), "report": Out(report), **flags})


class PacketQueue(wiring.Component):
    """Gives each packet's words with its report beside all of them, or no part of it.

    A packet with no words leaves as one beat without `keep`. One that finds no room, among
    `depth` - 1 words or `packets` - 1 packets, gives a pulse on `dropped`. Both are rounded up to
    powers of two.
    """

    def __init__(
        self, word_width: int, report: data.StructLayout, depth: int, packets: int
    ) -> None:
        self._bits, self._packets = (depth - 1).bit_length(), 1 << (packets - 1).bit_length()
        beat = data.StructLayout({"word": word_width, "keep": 1, "last": 1, "report": report})
        super().__init__(
            {
                "i": In(packet_port(word_width, report)),
                "o": Out(stream.Signature(beat)),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        entry = data.StructLayout({"report": i.report.shape(), "end": self._bits})
        m.submodules.words = words = Memory(shape=len(i.word), depth=1 << self._bits, init=[])
        m.submodules.entries = entries = Memory(shape=entry, depth=self._packets, init=[])
        word_in, entry_in = words.write_port(), entries.write_port()
        word_out, entry_out = (
            words.read_port(),
            entries.read_port(domain="comb" if self._packets <= _IN_LOGIC else "sync"),
        )
        write_at = Signal(self._bits)
        kept = Signal(self._bits)
        read_at = Signal(self._bits)
        end_at = Signal(self._bits)
        entered = Signal(range(self._packets))
        taken = Signal(range(self._packets))

        # The slot at each write pointer is always free, so a write needs no other condition.
        m.d.comb += [word_in.addr.eq(write_at), word_in.data.eq(i.word), word_in.en.eq(1)]
        m.d.comb += [entry_in.addr.eq(entered), entry_in.en.eq(1)]
        m.d.comb += entry_in.data.report.eq(i.report)
        m.d.comb += entry_in.data.end.eq(Mux(i.keep, write_at, kept))
        spilled = Signal()
        crowded = Signal()
        lost = self.dropped
        limit = Signal(self._bits, init=(1 << self._bits) - 1)
        m.d.sync += limit.eq(read_at - 1)
        m.d.sync += [crowded.eq((entered + 1)[: len(taken)] == taken), lost.eq(0)]
        with m.If(i.put):
            with m.If(write_at == limit):
                m.d.sync += spilled.eq(1)
            with m.Else():
                m.d.sync += write_at.eq(write_at + 1)
        with m.If(i.end):
            m.d.sync += [spilled.eq(0), write_at.eq(kept)]
            with m.If(crowded | (i.keep & spilled)):
                m.d.sync += lost.eq(1)
            with m.Else():
                m.d.sync += entered.eq(entered + 1)
                with m.If(i.keep):
                    m.d.sync += [write_at.eq(write_at), kept.eq(write_at)]

        sending = Signal()
        reading = Signal()
        left = Signal(range(-2, 1 << self._bits), reset_less=True)  # words, less two
        empty = Signal(reset_less=True)
        m.d.comb += [entry_out.addr.eq(taken), word_out.addr.eq(read_at)]
        beats = stream.Signature(data.StructLayout({"word": len(i.word), "keep": 1, "last": 1}))
        given = beats.create(path=("given",))
        flags = delay(m, Cat(~empty, left[-1]), FIFO_CLOCKS, "flags")
        word = Mux(flags[0], register(m, word_out.data, "word"), 0)
        read_ahead(m, given, sending, reading, Cat(word, flags))
        m.d.comb += [o.valid.eq(given.valid), given.ready.eq(o.ready)]
        m.d.comb += [o.p[name].eq(given.p[name]) for name in ("word", "keep", "last")]
        with m.FSM():
            with m.State("idle"), m.If(entered != taken):
                m.next = "load"
            with m.State("load"):
                m.d.sync += [o.p.report.eq(entry_out.data.report), end_at.eq(entry_out.data.end)]
                m.d.sync += taken.eq(taken + 1)
                m.next = "measure"
            with m.State("measure"):
                m.d.sync += [left.eq((end_at - read_at)[: self._bits] - 2), sending.eq(1)]
                m.d.sync += empty.eq(read_at == end_at)
                m.next = "send"
            with m.State("send"), m.If(o.valid & o.ready & o.p.last):
                m.next = "idle"
        with m.If(reading):
            m.d.sync += [read_at.eq(read_at + ~empty), left.eq(left - 1), sending.eq(~left[-1])]
        return m

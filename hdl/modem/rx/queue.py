"""Holding packets until they are whole and judged, between a source that cannot wait and a sink."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

DROPPED_WIDTH = 16
_MOST_PACKETS = 256


def packet_port(word_width: int, report: data.StructLayout) -> wiring.Signature:
    """`put` adds `word` to a packet. `end` closes it a clock or more after its last word.

    `report` counts only beside `end`. Without `keep` there, the words are forgotten.
    """
    flags = {name: Out(1) for name in ("put", "end", "keep")}
    return wiring.Signature({"word": Out(word_width), "report": Out(report), **flags})


class PacketQueue(wiring.Component):
    """Gives each packet's words with its report beside all of them, or no part of it.

    A packet with no words leaves as one beat without `keep`. One that finds no room, among
    `depth` - 1 words or 255 packets, adds 1 to `dropped`, which wraps.
    """

    def __init__(self, word_width: int, report: data.StructLayout, depth: int) -> None:
        self._bits = (depth - 1).bit_length()
        beat = data.StructLayout({"word": word_width, "keep": 1, "last": 1, "report": report})
        super().__init__(
            {
                "i": In(packet_port(word_width, report)),
                "o": Out(stream.Signature(beat)),
                "dropped": Out(DROPPED_WIDTH),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        entry = data.StructLayout({"report": i.report.shape(), "end": self._bits})
        m.submodules.words = words = Memory(shape=len(i.word), depth=1 << self._bits, init=[])
        m.submodules.entries = entries = Memory(shape=entry, depth=_MOST_PACKETS, init=[])
        word_in, entry_in = words.write_port(), entries.write_port()
        word_out, entry_out = words.read_port(), entries.read_port()
        write_at = Signal(self._bits)
        kept = Signal(self._bits)
        read_at = Signal(self._bits)
        end_at = Signal(self._bits)
        entered = Signal(range(_MOST_PACKETS))
        taken = Signal(range(_MOST_PACKETS))

        # The slot at each write pointer is always free, so a write needs no other condition.
        m.d.comb += [word_in.addr.eq(write_at), word_in.data.eq(i.word), word_in.en.eq(1)]
        m.d.comb += [entry_in.addr.eq(entered), entry_in.en.eq(1)]
        m.d.comb += entry_in.data.report.eq(i.report)
        m.d.comb += entry_in.data.end.eq(Mux(i.keep, write_at, kept))
        spilled = Signal()
        crowded = Signal()
        lost = Signal()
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
        m.d.sync += self.dropped.eq(self.dropped + lost)

        free, following = ~o.valid | o.ready, (read_at + 1)[: self._bits]
        empty = Signal()
        m.d.comb += [entry_out.addr.eq(taken), word_out.addr.eq(read_at), word_out.en.eq(free)]
        m.d.comb += o.p.word.eq(Mux(o.p.keep, word_out.data, 0))
        with m.If(o.ready):
            m.d.sync += [o.valid.eq(0), o.p.keep.eq(0)]
        with m.FSM():
            with m.State("idle"), m.If((entered != taken) & ~o.valid):
                m.next = "load"
            with m.State("load"):
                m.d.sync += [o.p.report.eq(entry_out.data.report), end_at.eq(entry_out.data.end)]
                m.d.sync += taken.eq(taken + 1)
                m.next = "measure"
            with m.State("measure"):
                m.d.sync += empty.eq(read_at == end_at)
                m.next = "send"
            with m.State("send"), m.If(free):
                last = empty | (following == end_at)
                m.d.sync += [o.valid.eq(1), o.p.keep.eq(~empty), o.p.last.eq(last)]
                with m.If(~empty):
                    m.d.sync += read_at.eq(following)
                with m.If(last):
                    m.next = "idle"
        return m

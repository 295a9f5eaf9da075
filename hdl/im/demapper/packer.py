"""Packing a few bits a clock into bytes."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.scrambler import SEED
from ...lib.pipeline import register
from ...lib.scrambler import keystream
from ...lib.streams import byte_beat, with_mcs
from ..scheme_list import SchemeList, setting
from .beats import chunks, flow


def flagged_byte_beat(count: int) -> data.StructLayout:
    """`byte_beat`, and `illegal` if the beat holds any bit of a block with an illegal pattern."""
    return data.StructLayout({**byte_beat(count).members, "illegal": 1})


class Packer(wiring.Component):
    """Gather chunks into beats, undo the scrambler, and fill a packet's last byte with zeros.

    A beat leaves two clocks after a chunk that overflows it, and three after a chunk that fills it
    exactly or ends the packet. That way no clock has two beats to send, and the input never waits.

    `i` takes `chunks` of up to `chunk_bits`, and `o` gives a `flagged_byte_beat`. For
    the schemes of `listed` both have `mcs`, and each scheme says whether it is scrambled.
    """

    latency = 3

    def __init__(
        self,
        chunk_bits: int,
        output_bytes: int,
        *,
        scramble: bool,
        listed: SchemeList | None = None,
    ) -> None:
        self._bytes, self._scramble, self._listed = output_bytes, scramble, listed
        beat = flagged_byte_beat(output_bytes)
        beat = with_mcs(beat) if listed else beat
        super().__init__({"i": In(chunks(chunk_bits, listed)), "o": Out(flow(beat))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o, size = self.i, self.o, 8 * self._bytes

        used = Signal(range(size))
        total = used + i.p.count
        with m.If(i.valid):
            m.d.sync += used.eq(Mux(i.p.last, 0, total))
        bits = i.p.bits ^ self._keystream(m) if self._scramble else i.p.bits
        placed = register(m, Cat(Const(0, 2 * size - len(bits)), bits) >> used, "placed")
        valid, total = register(m, i.valid, "valid", reset=True), register(m, total, "total")
        last, illegal = register(m, i.p.last, "last"), register(m, i.p.illegal, "illegal")

        # `held` is the beat under way, its first bit on top. What does not fit it is `spilled`.
        flagged = data.StructLayout({"bits": size, "illegal": 1})
        held = Signal(flagged)
        fitting = Signal(flagged)
        spilled = Signal(flagged)
        for part, its_bits in (fitting, placed[size:]), (spilled, placed[:size]):
            m.d.comb += [part.bits.eq(its_bits), part.illegal.eq(illegal)]
        closed = Signal()
        merged = Mux(closed, 0, held) | fitting.as_value()
        overflows = valid & (total > size)
        m.d.sync += closed.eq(valid & (last | (total == size)))
        with m.If(valid):
            m.d.sync += held.eq(Mux(overflows, spilled, merged))
        with m.Elif(closed):
            m.d.sync += held.eq(0)

        beat = flagged(register(m, Mux(closed, held, merged), "beat"))
        tail = register(
            m, Mux(closed, register(m, (total - 1)[: len(used)], "held_tail"), size - 1), "tail"
        )
        m.d.comb += [
            o.valid.eq(register(m, closed | overflows, "beat_valid", reset=True)),
            o.p.data.eq(Cat(beat.bits.word_select(n, 8) for n in reversed(range(self._bytes)))),
            o.p.keep.eq(Cat(1, (tail >= 8 * n for n in range(1, self._bytes)))),
            o.p.last.eq(register(m, closed & register(m, last, "held_last"), "beat_last")),
            o.p.illegal.eq(beat.illegal),
        ]
        if self._listed:
            place = register(m, i.p.mcs, "mcs")
            place = Mux(closed, register(m, place, "held_mcs"), place)
            m.d.comb += o.p.mcs.eq(register(m, place, "beat_mcs"))
        return m

    def _keystream(self, m: Module) -> Any:
        """The scrambler's next `count` bits, placed like the chunk's."""
        i, width = self.i, len(self.i.p.bits)
        state = Signal(7, init=SEED)
        history = Signal(7 + width)
        m.d.comb += history.eq(keystream(state, width))
        with m.If(i.valid):
            m.d.sync += state.eq(Mux(i.p.last, SEED, (history << i.p.count)[width:]))
        key = history[:width] & ~(Const((1 << width) - 1) >> i.p.count)
        if self._listed is None:
            return key
        return Mux(
            setting(m, self._listed, i.p.mcs, lambda each: each.scramble, "scrambles"), key, 0
        )

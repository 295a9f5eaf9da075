# amaranth: UnusedElaboratable=no
"""Packing each round's bits into beats of bytes."""

from math import gcd
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....lib.pipeline import delay, register
from ....lib.serializer import serialize
from ....lib.shifter import shift_up, shift_up_clocks
from ....lib.streams import fill
from ..beats import flow
from ..packer import flagged_byte_beat
from .plan import Plan


class WidePacker(wiring.Component):
    """A round's `bits`, the first lowest, are cut into `pieces` no wider than a beat, one a clock.

    A beat leaves `latency` clocks after a piece that fills it exactly or ends the packet, and a
    clock sooner after one that overflows it. So no clock has two beats to send.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, size = plan, 8 * plan.output_bytes
        # Everything is counted in the largest unit that divides both widths.
        self._unit = gcd(plan.round_bits, size)
        self._round, self._beat = plan.round_bits // self._unit, size // self._unit
        self.pieces = -(-self._round // self._beat)
        self._placing = 2 + shift_up_clocks((self._beat - 1).bit_length())
        self.latency = self._placing + 4
        super().__init__(
            {
                "valid": In(1),
                "bits": In(plan.round_bits),
                "illegal": In(plan.abreast),
                "last": In(1),
                "o": Out(flow(flagged_byte_beat(plan.output_bytes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, unit, beat, wait = Module(), self._unit, self._beat, self._placing
        piece = self._cut(m, self.bits, unit, "piece")
        ending = Signal(reset_less=True)
        with m.If(self.valid):
            m.d.sync += ending.eq(self.last)
        used = Signal(range(beat))
        last = ending & piece.last
        total = used + Mux(piece.last, (self._round - 1) % beat + 1, beat)
        with m.If(piece.valid):
            m.d.sync += used.eq(Mux(last, 0, total))

        valid = delay(m, piece.valid, wait, "valid", reset=True)
        # The comparisons and the shifter come a clock later, apart from the count's loop.
        offset, total = register(m, used, "offset"), register(m, total, "total")
        last = register(m, last, "ends")
        overflows = delay(m, total > beat, wait - 1, "overflows")
        closes = delay(m, last | (total == beat), wait - 1, "closes")
        closed = register(m, valid & closes, "closed", reset=True)
        empty = Signal(init=1)
        with m.If(valid):
            m.d.sync += empty.eq(closes)

        def collect(fitting: Value, spilled: Value) -> Value:
            """The finished beat. `held` is the one under way."""
            held = Signal(len(fitting), reset_less=True)
            with m.If(valid):
                m.d.sync += held.eq(Mux(overflows, spilled, Mux(empty, 0, held) | fitting))
            return register(m, held | Mux(closed, 0, fitting), "finished")

        def place(value: Value, size: int) -> tuple[Value, Value]:
            moved = shift_up(m, register(m, value, "unplaced"), offset, size, 2 * beat * size)
            placed = register(m, moved, "placed")
            return Cat(placed, Const(0, beat * size))[: beat * size], placed[beat * size :]

        bits = collect(*place(piece.data, unit))
        if len(self.illegal) == 1:
            flag = Signal(reset_less=True)
            with m.If(self.valid):
                m.d.sync += flag.eq(self.illegal)
            marks = collect(*[delay(m, flag, wait, "flag")] * 2)
        else:
            marks = collect(*place(self._cut(m, self._marks(), 1, "marks").data, 1))

        tail = delay(m, (total - 1)[: len(used)], wait, "tail")
        tail = register(m, Mux(closed, tail, beat - 1), "beat_tail")
        places = range(self._plan.output_bytes)
        firsts = [8 * n // unit for n in places]  # the unit in which each byte begins
        sending = closed | (valid & overflows)
        m.d.comb += self.o.valid.eq(delay(m, sending, 2, "sending", reset=True))
        m.d.comb += fill(
            self.o.p,
            data=register(m, Cat(bits.word_select(n, 8)[::-1] for n in places), "data"),
            keep=register(m, Cat(tail >= at if at else 1 for at in firsts), "keep"),
            last=delay(m, closed & delay(m, last, wait, "last"), 2, "beat_last"),
            illegal=register(m, marks.any(), "flagged"),
        )
        return m

    def _cut(self, m: Module, word: Value, size: int, name: str) -> Any:
        padding = -self._round % self._beat * size if self.pieces > 1 else 0
        return serialize(m, Cat(word, Const(0, padding)), self.valid, self.pieces, name)

    def _marks(self) -> Value:
        """For each unit of the round, whether it holds a bit of an illegal block."""
        unit, block = self._unit, self._plan.round_bits // self._plan.abreast
        return Cat(
            self.illegal[at // block : (at + unit - 1) // block + 1].any()
            for at in range(0, self._plan.round_bits, unit)
        )

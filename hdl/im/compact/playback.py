"""Where a block's decisions and data bits wait for the output, and become labels."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.counters import above_zero, every
from ...lib.pipeline import delay, register
from ...lib.queues import FIFO_CLOCKS, plain_fifo
from ..beats import label_beat
from ..families.points import packed_bits
from .cutter import WORD_BEAT
from .plan import SPREAD_LATENCY, CompactPlan
from .selector import decisions

_MASK_LATENCY = 3


class Playback(wiring.Component):
    """Reads each whole block back, lowest subcarrier first, on the clocks when there is `room`.

    `reading` marks those clocks, and a label follows each by SPREAD_LATENCY. Back-pressure is
    held here, at a bit a subcarrier, so the queue of labels can be short.
    """

    def __init__(self, plan: CompactPlan) -> None:
        self._plan = plan
        labels = label_beat(1, packed_bits(plan.scheme))
        super().__init__(
            {
                "decisions": In(decisions(plan.slots, plan.n)),
                "data": In(stream.Signature(WORD_BEAT, always_ready=True)),
                "room": In(1),
                "reading": Out(1),
                "o": Out(stream.Signature(labels, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, scheme, decided, data = self._plan, self._plan.scheme, self.decisions, self.data
        slots = plan.slots // plan.walks
        blocks = slots + 1  # one more can bring its data while its walk waits for a slot
        block_end = every(m, self.reading, scheme.block_size)
        leaves, fills = self.reading & block_end, data.valid & data.p.block_end
        ends_walks = Cat(decided.valid, decided.p.last, decided.p.slot[: plan.walks - 1]).all()
        walked = above_zero(m, 0, slots, ends_walks, leaves, "walked")
        filled = above_zero(m, 0, blocks, fills, leaves, "filled")
        m.d.comb += self.reading.eq(self.room & walked & filled)

        valid = delay(m, self.reading, _MASK_LATENCY, "reading", reset=True)
        marks = self._marks(m, block_end)
        restart = valid & delay(m, block_end, _MASK_LATENCY, "block_end")
        takes = [valid & mark for mark in marks] if scheme.kind.silent else [valid]
        group = Cat(
            self._share(m, walk, takes[walk], restart, blocks)
            for walk in reversed(range(plan.walks))
        )

        ends_symbol = block_end & every(m, leaves, scheme.subblocks)
        symbol_end = delay(m, ends_symbol, FIFO_CLOCKS, "symbol_end")
        packet_end = symbol_end & plain_fifo(m, data.p.packet_end, fills, leaves, blocks, "ends")
        flags = delay(m, Cat(symbol_end, packet_end), SPREAD_LATENCY - FIFO_CLOCKS, "flags")
        wait = SPREAD_LATENCY - _MASK_LATENCY
        label = Cat(register(m, group, "group"), delay(m, marks, wait, "active"))
        m.d.comb += [
            self.o.valid.eq(delay(m, valid, wait, "valid", reset=True)),
            self.o.p.labels.eq(label),
            self.o.p.symbol_end.eq(flags[0]),
            self.o.p.packet_end.eq(flags[1]),
        ]
        return m

    def _share(self, m: Module, walk: int, takes: Value, restart: Value, blocks: int) -> Value:
        """Queue one walk's share of every point, and give the oldest FIFO_CLOCKS after `takes`."""
        plan, data, name = self._plan, self.data, "q_" * walk
        size, most = plan.point_bits // plan.walks, plan.points_per_word - 1
        # A word's first point is in its highest bits, and a block's first word may be short.
        point = Signal(range(most + 1), init=(plan.points - 1) % (most + 1), name=f"{name}point")
        with m.If(restart):
            m.d.sync += point.eq(point.init)
        with m.Elif(takes):
            m.d.sync += point.eq(Mux(point == 0, most, point - 1))
        lows = range((plan.walks - 1 - walk) * size, plan.data_word_bits, plan.point_bits)
        bits, depth = Cat(data.p.bits[low : low + size] for low in lows), blocks * plan.data_words
        word = plain_fifo(m, bits, data.valid, takes & (point == 0), depth, f"{name}words")
        return word.word_select(delay(m, point, FIFO_CLOCKS, f"{name}point"), size)

    def _marks(self, m: Module, block_end: Value) -> Value:
        """Record the decisions, and give those of the subcarrier being read _MASK_LATENCY later."""
        plan, decided = self._plan, self.decisions
        slots, axis_bits = plan.slots // plan.walks, int(plan.scheme.kind.on_axes)
        subcarrier = Signal(range(plan.scheme.block_size))
        slot = Signal(range(slots))
        with m.If(self.reading):
            m.d.sync += subcarrier.eq(Mux(block_end, 0, subcarrier + 1))
            with m.If(block_end):
                m.d.sync += slot.eq(Mux(slot == slots - 1, 0, slot + 1))

        # Four to a word, so that the choice among RAM blocks comes after their register.
        m.submodules.masks = masks = memory.Memory(
            shape=4, depth=-(-(slots << len(subcarrier) + axis_bits) // 4), init=[]
        )
        writer, reader = masks.write_port(granularity=1), masks.read_port()
        # A subcarrier's two axes lie side by side, whether one walk decides them or two.
        walk, block = decided.p.slot[: plan.walks - 1], decided.p.slot[plan.walks - 1 :]
        write_at = Cat(walk, decided.p.subcarrier, block)
        read_at = Cat(Const(0, axis_bits), subcarrier, slot)
        m.d.comb += [
            writer.en.eq(Cat(decided.valid & (write_at[:2] == bit) for bit in range(4))),
            writer.addr.eq(write_at[2:]),
            writer.data.eq(decided.p.active.replicate(4)),
            reader.addr.eq(read_at[2:]),
        ]
        word = register(m, reader.data, "mask_word")
        place = delay(m, read_at[axis_bits:2], 2, "mask_bit")
        return register(m, word.word_select(place, 1 + axis_bits), "active")

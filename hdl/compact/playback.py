"""Where a block's decisions and data bits wait for the output, and become labels."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import fifo, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..demapper.timing import every
from ..pipeline import delay, make_fifo, register
from ..streams import label_beat
from .cutter import WORD_BEAT
from .plan import SPREAD_LATENCY, Plan
from .selector import decisions


class Playback(wiring.Component):
    """Reads each whole block back, lowest subcarrier first, on the clocks when there is `room`.

    `reading` marks those clocks, and a label follows each by SPREAD_LATENCY. Back-pressure is
    held here, at a bit a subcarrier, so the queue of labels can be short.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        labels = label_beat(1, plan.scheme.bits_per_point)
        super().__init__(
            {
                "decisions": In(decisions(plan)),
                "data": In(stream.Signature(WORD_BEAT, always_ready=True)),
                "room": In(1),
                "reading": Out(1),
                "o": Out(stream.Signature(labels, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, scheme, decided = self._plan, self._plan.scheme, self.decisions
        subcarrier, slot = Signal(range(plan.n)), Signal(range(plan.slots))
        m.submodules.masks = masks = memory.Memory(
            shape=1, depth=plan.slots << len(subcarrier), init=[]
        )
        # The data of one more block can come in while its walk waits for a slot.
        blocks = plan.slots + 1
        m.submodules.words = words = make_fifo(plan.data_word_bits, blocks * plan.data_words)
        m.submodules.ends = ends = fifo.SyncFIFO(width=1, depth=blocks)
        writer, reader = masks.write_port(), masks.read_port()
        walked = Signal(range(-1, plan.slots), init=-1)  # less one
        block_end = every(m, self.reading, plan.n)
        finishes, leaves = decided.valid & decided.p.last, self.reading & block_end
        m.d.comb += [
            writer.en.eq(decided.valid),
            writer.addr.eq(Cat(decided.p.subcarrier, decided.p.slot)),
            writer.data.eq(decided.p.active),
            words.w_en.eq(self.data.valid),
            words.w_data.eq(self.data.p.bits),
            ends.w_en.eq(self.data.valid & self.data.p.block_end),
            ends.w_data.eq(self.data.p.packet_end),
            self.reading.eq(self.room & ~walked[-1] & ends.r_rdy),
            reader.addr.eq(Cat(subcarrier, slot)),
            ends.r_en.eq(leaves),
        ]
        with m.If(finishes != leaves):
            m.d.sync += walked.eq(walked + Mux(finishes, 1, -1))
        with m.If(self.reading):
            m.d.sync += subcarrier.eq(Mux(block_end, 0, subcarrier + 1))
        with m.If(leaves):
            m.d.sync += slot.eq(Mux(slot == plan.slots - 1, 0, slot + 1))

        # A word's first point is in its highest bits, and a block's first word may be short.
        valid = delay(m, self.reading, 2, "reading", reset=True)
        active = register(m, reader.data, "active")
        point = Signal(range(plan.points_per_word), init=(scheme.k - 1) % plan.points_per_word)
        m.d.comb += words.r_en.eq(valid & active & (point == 0))
        with m.If(valid & delay(m, block_end, 2, "block_end")):
            m.d.sync += point.eq(point.init)
        with m.Elif(valid & active):
            m.d.sync += point.eq(Mux(point == 0, plan.points_per_word - 1, point - 1))
        word = register(m, words.r_data, "word")
        group = word.word_select(register(m, point, "point_1"), scheme.bits_per_point)

        symbol_end = block_end & every(m, leaves, scheme.subblocks)
        flags = delay(m, Cat(symbol_end, symbol_end & ends.r_data), SPREAD_LATENCY, "flags")
        m.d.comb += [
            self.o.valid.eq(delay(m, valid, 2, "valid", reset=True)),
            self.o.p.labels[0].active.eq(delay(m, active, 2, "active")),
            self.o.p.labels[0].group.eq(register(m, group, "group")),
            Cat(self.o.p.symbol_end, self.o.p.packet_end).eq(flags),
        ]
        return m

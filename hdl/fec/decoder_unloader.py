# amaranth: UnusedElaboratable=no
"""The decoder's way out: each word's decisions, stored by stripe, leave one at a time in order."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.fec.codes import COLUMNS, LdpcCode
from ...model.fec.schedule import LANES
from ..lib.counters import above_zero, every
from ..lib.output_queue import OutputQueue
from ..lib.pipeline import delay, register
from ..lib.queues import plain_fifo
from ..lib.streams import fill

SLOTS = 4  # words that wait, before decoding and again after it
_FETCH = 5  # clocks from choosing a bit to having it


class Unloader(wiring.Component):
    """`decisions` fill one slot until `verdict` closes it. `freed` pulses as a slot is read out."""

    def __init__(self, code: LdpcCode, verdict: data.StructLayout) -> None:
        self._code, self._parts = code, code.z // LANES
        self._stored = data.StructLayout({"ones": LANES, "rotation": range(LANES)})
        decisions = {"stripe": range(COLUMNS * self._parts), **self._stored.members}
        beat = data.StructLayout({"bit": 1, "last": 1, **verdict.members})
        self._queue = OutputQueue(beat, _FETCH + 2)
        self.latency = _FETCH + 2 + OutputQueue.LATENCY
        super().__init__(
            {
                "decisions": In(stream.Signature(data.StructLayout(decisions), always_ready=True)),
                "verdict": In(stream.Signature(verdict, always_ready=True)),
                "freed": Out(1),
                "o": Out(stream.Signature(beat)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, given, parts = Module(), self.decisions.p, self._parts
        m.submodules.queue = queue = self._queue
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        depth = SLOTS << len(given.stripe)
        m.submodules.decided = ram = Memory(shape=self._stored, depth=depth, init=[])
        writer, reader = ram.write_port(), ram.read_port()
        filling = Signal(range(SLOTS))
        m.d.sync += filling.eq(filling + self.verdict.valid)
        m.d.comb += [
            writer.addr.eq(Cat(given.stripe, filling)),
            writer.en.eq(self.decisions.valid),
            *fill(writer.data, ones=given.ones, rotation=given.rotation),
        ]

        step = Signal()
        last = every(m, step, self._code.data_bits)
        waiting = above_zero(m, 0, SLOTS, self.verdict.valid, step & last, "waiting")
        m.d.sync += step.eq(waiting & queue.room & ~(step & last))
        ends_lane = every(m, step, parts)
        ends_column = every(m, step, self._code.z)
        stripe = Signal.like(given.stripe)
        lane = Signal(range(LANES))
        slot = Signal(range(SLOTS))
        with m.If(step):
            m.d.sync += stripe.eq(stripe + Mux(ends_lane & ~ends_column, 1 - parts, 1))
            m.d.sync += lane.eq(Mux(ends_column, 0, lane + ends_lane))
            with m.If(last):
                m.d.sync += stripe.eq(0), slot.eq(slot + 1)
        m.d.comb += reader.addr.eq(Cat(stripe, slot))

        stored = self._stored(register(m, reader.data.as_value(), "stored"))
        ahead = register(m, delay(m, lane, 2, "lane") - stored.rotation, "ahead")
        place = register(m, (ahead + Mux(ahead[-1], LANES, 0))[: len(lane)], "place")
        bit = register(m, delay(m, stored.ones, 2, "ones").bit_select(place, 1), "bit")
        ending = delay(m, step & last, _FETCH, "ending", reset=True)
        verdict = self.verdict.p.shape()(
            plain_fifo(
                m,
                self.verdict.p.as_value(),
                self.verdict.valid,
                ending,
                SLOTS,
                "verdicts",
                now=True,
            )
        )
        m.d.comb += [
            queue.i.valid.eq(delay(m, step, _FETCH, "step", reset=True)),
            self.freed.eq(ending),
            *fill(queue.i.p, bit=bit, last=ending, failed=verdict.failed, layers=verdict.layers),
        ]
        return m

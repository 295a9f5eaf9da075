"""The decoder's way out: each word's decisions, stored by stripe, leave one at a time in order."""

from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.fec.schedule import LANES
from ..lib.counters import above_zero, wrapping
from ..lib.pipeline import delay, register
from ..lib.queues import FIFO_CLOCKS, plain_fifo
from ..lib.rom import setting
from ..lib.skid import stall_late
from .decoder_layouts import last_parts, stripe_layout
from .scheme_list import Schemes, mcs_of, with_mcs

_STORED = data.StructLayout({"ones": LANES, "rotation": range(LANES)})
_FETCH = FIFO_CLOCKS + 3  # clocks from choosing a bit to having it: its place takes two, and it one


class Unloader(wiring.Component):
    """`decisions` fill one of `slots` until `verdict` closes it. `o` is the decoder's, and has the
    verdict's fields on every beat. `freed` pulses when a slot's last bit has left.

    A word's first bit leaves `LATENCY` clocks after its verdict, or after the last `freed`.
    """

    LATENCY = 2 + _FETCH

    def __init__(self, schemes: Schemes, verdict: data.StructLayout, slots: int) -> None:
        self._slots = slots
        self._schemes, verdict = schemes, with_mcs(verdict.members, schemes)
        decisions = data.StructLayout({"stripe": stripe_layout(schemes), **_STORED.members})
        super().__init__(
            {
                "decisions": In(stream.Signature(decisions, always_ready=True)),
                "verdict": In(stream.Signature(verdict, always_ready=True)),
                "freed": Out(1),
                "o": Out(
                    stream.Signature(data.StructLayout({"bit": 1, "last": 1, **verdict.members}))
                ),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, o, given, closed = Module(), self.o, self.decisions.p, self.verdict.valid
        slots = self._slots
        depth = slots << given.stripe.shape().size
        m.submodules.decided = ram = Memory(shape=_STORED.size, depth=depth, init=[])
        writer, reader = ram.write_port(), ram.read_port()
        filling, _ = wrapping(m, closed, slots - 1, "filling")
        m.d.comb += [
            writer.addr.eq(Cat(given.stripe, filling)),
            writer.en.eq(self.decisions.valid),
            writer.data.eq(Cat(given.ones, given.rotation)),
        ]

        # One word is under way at a time, so its verdict need not travel with its bits.
        verdict = self.verdict.p
        oldest = plain_fifo(m, verdict.as_value(), closed, self.freed, slots, "verdicts", now=True)
        waiting = above_zero(m, 0, slots, closed, self.freed, "waiting")
        m.d.sync += self.freed.eq(o.valid & o.ready & o.p.last)
        # Between words the outputs are zeros, and never what an unwritten RAM holds.
        shown = register(m, Mux(waiting, oldest, 0), "oldest_verdict", reset=True)
        m.d.comb += o.p.as_value()[2:].eq(shown)

        bits = stream.Signature(2).create(path=("bits",))
        m.d.comb += [o.valid.eq(bits.valid), bits.ready.eq(o.ready)]
        m.d.comb += Cat(o.p.bit, o.p.last).eq(Mux(bits.valid, bits.payload, 0))
        fetched = Signal()
        beat = Signal(2)
        moving, _ = stall_late(m, bits, fetched, beat)

        mcs = mcs_of(verdict.shape()(oldest), self._schemes)
        under_way = Signal()
        fetching = Signal()
        stripe, lane, last = self._count(m, fetching & moving, mcs)
        m.d.sync += under_way.eq(waiting & ~self.freed)
        m.d.sync += fetching.eq((waiting & ~under_way) | (fetching & ~(moving & last)))
        slot, _ = wrapping(m, self.freed, slots - 1, "slot")
        m.d.comb += reader.addr.eq(Cat(stripe, slot)), reader.en.eq(moving)
        # A stall holds the RAM's output, and every register behind it.
        fetch = Module()
        m.submodules.fetch = EnableInserter(moving)(fetch)
        stored = _STORED(register(fetch, reader.data, "stored"))
        ahead = register(fetch, delay(fetch, lane, FIFO_CLOCKS, "lane") - stored.rotation, "ahead")
        place = register(fetch, (ahead + Mux(ahead[-1], LANES, 0))[: len(lane)], "place")
        bit = register(fetch, delay(fetch, stored.ones, 2, "ones").bit_select(place, 1), "bit")
        ending = delay(fetch, last, _FETCH, "ending")
        valid = delay(fetch, fetching, _FETCH, "fetching", reset=True)
        m.d.comb += fetched.eq(valid), beat.eq(Cat(bit, ending))
        return m

    def _count(self, m: Module, step: Value, mcs: Value) -> tuple[Value, Signal, Value]:
        """The stripe and the lane of each data bit in turn, and whether it is the last."""
        codes = [scheme.ldpc for scheme in self._schemes]
        last_part = setting(m, mcs, last_parts(self._schemes), "last_part")
        last_column = setting(m, mcs, [c.data_bits // c.z - 1 for c in codes], "last_column")
        part, ends_lane = wrapping(m, step, last_part, "part")
        lane, ends_lanes = wrapping(m, step & ends_lane, LANES - 1, "lane")
        column, ends_word = wrapping(m, step & ends_lane & ends_lanes, last_column, "column")
        stripe = Signal(self.decisions.p.stripe.shape())
        m.d.comb += stripe.part.eq(part), stripe.column.eq(column)
        return stripe.as_value(), lane, ends_lane & ends_lanes & ends_word

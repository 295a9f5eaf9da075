"""A stream of bits, from beats of one small width to beats of another."""

from collections.abc import Sequence
from math import gcd
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.rom import setting


class Regrouper(wiring.Component):
    """Takes `given` bits a beat and gives `wanted[choice]`, with the earliest highest.

    A beat leaves `LATENCY` clocks after its last bit came, and it holds just enough that the
    narrower side never waits for the wider. Above a beat that is not the widest are arbitrary bits.
    `choice` may change while it is empty, if `restart` is high for the next two clocks or more.
    """

    LATENCY = 2

    def __init__(self, given: int, wanted: Sequence[int]) -> None:
        self._wanted, self._unit = wanted, gcd(given, *wanted)
        super().__init__(
            {
                "choice": In(range(len(wanted))),
                "restart": In(1),
                "i": In(stream.Signature(given)),
                "o": Out(stream.Signature(max(wanted))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o, unit = Module(), self.i, self.o, self._unit
        given, sizes = len(i.payload) // unit, [bits // unit for bits in self._wanted]
        most, wanted = max(sizes), setting(m, self.choice, sizes, "wanted")
        slack = min(given, most)
        # Units beyond the next beat, and the same less `slack`. Their signs need no comparison.
        spare = Signal(range(-most, slack + given), init=-sizes[0])
        excess = Signal(range(-most - slack, given), init=-sizes[0] - slack)
        present, free = ~spare[-1], ~o.valid | o.ready
        putting = i.valid & i.ready
        m.d.comb += i.ready.eq(excess[-1])
        for count, empty in ((spare, 0), (excess, -slack)):
            with m.If(present & free):
                m.d.sync += count.eq(Mux(putting, count + given - wanted, count - wanted))
            with m.Elif(putting):
                m.d.sync += count.eq(count + given)
            if len(set(sizes)) > 1:
                with m.If(self.restart):
                    m.d.sync += count.eq(empty - wanted)

        held = Signal((most + slack + given - 1) * unit, reset_less=True)
        with m.If(putting):
            m.d.sync += held.eq(Cat(i.payload, held))
        places = range(0, len(o.payload), unit)
        with m.If(free):
            m.d.sync += o.valid.eq(present)
            m.d.sync += o.payload.eq(Cat(held[at:].word_select(spare[:-1], unit) for at in places))
        return m

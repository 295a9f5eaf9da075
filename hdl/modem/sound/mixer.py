"""Putting complex samples on the sound's carrier."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_sound import FRACTION, WIDTH, carrier
from ...lib.pipeline import register
from ...lib.rom import Rom
from .interpolator import WIDE_PAIR

_DIGIT = data.StructLayout({"nonzero": 1, "negative": 1})
_STEPS = 2 * (FRACTION + 1)


class Mixer(wiring.Component):
    """I cos - Q sin, saturated, with one adder. Its model is `fixed_sound.mix`.

    `i` takes I and Q, and `o` gives the sound in the same units, 2 * FRACTION + 4 clocks later.
    A ROM holds the carrier's binary digits, highest first, and those for I and Q in turn.
    """

    i: In(stream.Signature(WIDE_PAIR))  # type: ignore[valid-type]
    o: Out(stream.Signature(signed(WIDTH)))  # type: ignore[valid-type]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words = [
            {"nonzero": abs(factor) >> place & 1, "negative": factor < 0}
            for factors in carrier().tolist()
            for place in reversed(range(FRACTION + 1))
            for factor in factors
        ]
        m.submodules.carrier = digits = Rom(words, shape=_DIGIT, style="block")
        pair = Signal(WIDE_PAIR, reset_less=True)
        step = Signal(range(_STEPS))
        reading = Signal()
        with m.If(reading):
            m.d.sync += digits.addr.eq(Mux(digits.addr == len(words) - 1, 0, digits.addr + 1))

        total = Signal(signed(WIDTH + 3 + FRACTION))
        adding, on_q = register(m, reading, "adding", reset=True), register(m, step[0], "on_q")
        half = register(m, step == 2, "half")  # shifted in here, it ends up rounding the result
        base = Mux(on_q, total, Cat(half, total[:-1]).as_signed())
        row = Mux(digits.data.nonzero, Mux(on_q, pair.q, pair.i), 0)
        with m.If(adding):
            negative = digits.data.negative
            m.d.sync += total.eq(base + Mux(negative, ~row, row) + negative)

        result, limit = total[FRACTION:], 1 << WIDTH - 1
        fits = result[WIDTH - 1 :].all() | ~result[WIDTH - 1 :].any()
        m.d.comb += self.o.payload.eq(Mux(fits, result, Mux(result[-1], -limit, limit - 1)))
        with m.FSM():
            with m.State("TAKE"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [pair.eq(self.i.payload), step.eq(0), total.eq(0)]
                with m.If(self.i.valid):
                    m.next = "SUM"
            with m.State("SUM"):
                m.d.comb += reading.eq(1)
                m.d.sync += step.eq(step + 1)
                with m.If(step == _STEPS - 1):
                    m.next = "GIVE"
            with m.State("GIVE"), m.If(~adding):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "TAKE"
        return m

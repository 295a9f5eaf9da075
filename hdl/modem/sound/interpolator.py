"""Raising the bursts' sample rate to the sound's, with one multiplier made of logic."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_sound import FRACTION, TAPS, WIDTH, taps
from ....model.ofdm.sound import STEPS
from ...lib.pipeline import delay, register
from ...lib.rom import Rom

PAIR = data.StructLayout({"i": signed(WIDTH), "q": signed(WIDTH)})
# A phase's taps add up to less than 4 in size, so nothing wraps.
WIDE_PAIR = data.StructLayout({"i": signed(WIDTH + 2), "q": signed(WIDTH + 2)})
_CHAIN = 6


class Interpolator(wiring.Component):
    """A polyphase filter that gives STEPS samples for each one, at a tap a clock.

    `i` and `o` carry I and Q in the same units, and each sample of `o` takes `clocks_per_sample`.
    The model is `fixed_sound.interpolate`. A reset does not clear the last TAPS samples.
    """

    i: In(stream.Signature(PAIR))  # type: ignore[valid-type]
    o: Out(stream.Signature(WIDE_PAIR))  # type: ignore[valid-type]

    clocks_per_sample = 2 * TAPS + 4

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        by_phase = taps().reshape(TAPS, STEPS).T.ravel()
        m.submodules.taps = rom = Rom(by_phase, shape=signed(FRACTION + 2))
        m.submodules.history = history = Memory(shape=signed(WIDTH), depth=2 * TAPS, init=[])
        writer, reader = history.write_port(), history.read_port()
        newest = Signal(range(TAPS))
        age = Signal(range(TAPS))
        phase = Signal(range(STEPS))
        on_q = Signal()
        summing = Signal()
        # Q is written a clock after I, so that the history fits one iCE40 block.
        taking = self.i.valid & self.i.ready
        writing_q, q = register(m, taking, "writing_q", reset=True), register(m, self.i.p.q, "q")
        m.d.comb += [
            writer.addr.eq(Cat(newest, writing_q)),
            writer.data.eq(Mux(writing_q, q, self.i.p.i)),
            writer.en.eq(taking | writing_q),
            reader.addr.eq(Cat((newest - age)[: len(age)], on_q)),
            rom.addr.eq(Cat(age, phase)),
        ]

        product = register(m, _times(reader.data, rom.data), "product")
        adding = delay(m, summing, 2, "adding", reset=True)
        closing = delay(m, age == TAPS - 1, 2, "closing", reset=True)
        total = Signal(signed(WIDTH + 2 + FRACTION), init=1 << FRACTION - 1)
        grown = total + product
        with m.If(closing):
            # I is summed first, and moves over when Q arrives.
            m.d.sync += [self.o.p.q.eq(grown >> FRACTION), self.o.p.i.eq(self.o.p.q)]
            m.d.sync += total.eq(total.init)
        with m.Elif(adding):
            m.d.sync += total.eq(grown)

        with m.FSM():
            with m.State("TAKE"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.next = "SUM"
            with m.State("SUM"):
                m.d.comb += summing.eq(1)
                m.d.sync += age.eq(age + 1)
                with m.If(age == TAPS - 1):
                    m.d.sync += on_q.eq(~on_q)
                    with m.If(on_q):
                        m.next = "DRAIN"
            with m.State("DRAIN"), m.If(closing):
                m.next = "GIVE"
            with m.State("GIVE"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & (phase == STEPS - 1)):
                    m.d.sync += [phase.eq(0), newest.eq(newest + 1)]
                    m.next = "TAKE"
                with m.Elif(self.o.ready):
                    m.d.sync += phase.eq(phase + 1)
                    m.next = "SUM"
        return m


def _times(value: Value, factor: Value) -> Value:
    """Shifts and adds, since `*` would claim a multiplier block and the UP5K has none to spare.

    An addition that a bit may skip takes one LUT a place. Short chains of them keep the clock.
    """
    product = -Mux(factor[-1], value, 0).shift_left(len(factor) - 1)
    for low in range(0, len(factor) - 1, _CHAIN):
        first, *others = factor[:-1][low : low + _CHAIN]
        part = Mux(first, value, 0)
        for place, bit in enumerate(others, 1):
            upper = part.shift_right(place)
            part = Cat(part[:place], Mux(bit, upper + value, upper)).as_signed()
        product += part.shift_left(low)
    return product

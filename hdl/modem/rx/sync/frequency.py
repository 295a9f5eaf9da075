"""Measuring a burst's frequency offset, and turning it back."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .....model.ofdm.fixed_rx.arithmetic import ANGLE_WIDTH, CORDIC_ANGLES, CORDIC_WIDTH, TURN_WIDTH
from .....model.ofdm.fixed_rx.conditioning import (
    COARSE_SHIFT,
    FREQUENCY_WIDTH,
    PRODUCT_SHIFT,
    SUM_SHIFT,
)
from .....model.ofdm.fixed_rx.detection import FREQUENCY_BITS
from .....model.ofdm.fixed_rx.plan import SAMPLE_WIDTH, ReceiverPlan
from ....dsp import parts
from ....dsp.arithmetic import complex_sample, saturate
from ....dsp.parts import PRODUCT_CLOCKS, Timer, delayed_sample, held, later, marked
from ....lib.counters import burst
from ....lib.pipeline import register
from ....lib.rom import lookup

_ANGLE_CLOCKS = 2 * len(CORDIC_ANGLES) + 1


class Mixer(wiring.Component):
    """The model's `frequency` and `mix`. `in_logic` spares three of its six multipliers."""

    def __init__(self, plan: ReceiverPlan, *, in_logic: bool = False) -> None:
        self._plan, self._in_logic = plan, in_logic
        self._done = plan.frequency_window.stop + _ANGLE_CLOCKS + 1
        self.latency = PRODUCT_CLOCKS + self._done + 2 + PRODUCT_CLOCKS + 1
        super().__init__(
            {
                "i": In(marked(SAMPLE_WIDTH, FREQUENCY_BITS)),
                "o": Out(marked(SAMPLE_WIDTH, FREQUENCY_WIDTH)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, i, o = Module(), self._plan, self.i, self.o
        timer = Timer(m, plan, later(m, i.mark, "begun", PRODUCT_CLOCKS), self._done)
        measured = timer.at(plan.frequency_window.stop, "measured")
        real, imaginary = self._correlate(m, timer)
        turn = _angle(m, real, imaginary, measured)
        rough = Cat(
            Const(0, FREQUENCY_WIDTH - FREQUENCY_BITS), held(m, i.frequency, i.mark, "rough")
        )
        rest = register(m, (turn - rough)[:ANGLE_WIDTH].as_signed(), "rest")
        done = timer.at(self._done, "done")
        offset = held(m, (rough + rest)[:FREQUENCY_WIDTH].as_signed(), done, "offset")

        phase = Signal(ANGLE_WIDTH + plan.fft.bit_length() - 1, reset_less=True)
        m.d.sync += phase.eq(Mux(done, 0, phase + offset))
        waited = delayed_sample(m, i.sample, self.latency - PRODUCT_CLOCKS - 1, "line")
        turned = parts.turn_back(m, waited, phase[-TURN_WIDTH:], "turned")
        m.d.sync += o.sample.i.eq(saturate(turned.i, SAMPLE_WIDTH))
        m.d.sync += o.sample.q.eq(saturate(turned.q, SAMPLE_WIDTH))
        m.d.comb += [o.mark.eq(later(m, done, "mark", PRODUCT_CLOCKS + 3)), o.frequency.eq(offset)]
        return m

    def _correlate(self, m: Module, timer: Timer) -> list[Value]:
        plan, window = self._plan, self._plan.frequency_window
        coarse = Signal(complex_sample(SAMPLE_WIDTH - COARSE_SHIFT))
        m.d.comb += [coarse[axis].eq(self.i.sample[axis][COARSE_SHIFT:]) for axis in "iq"]
        old, width = delayed_sample(m, coarse, plan.fft, "period"), 2 * len(coarse.i) - 1
        products = parts.times_conjugate(
            m, coarse, old, PRODUCT_SHIFT, width, "turn", in_logic=self._in_logic
        )
        clear, inside = timer.at(window.start - 1, "clear"), timer.during(window, "inside")
        shift, totals = SUM_SHIFT + plan.doublings, []
        for axis, product in zip("iq", products, strict=True):
            total = Signal(signed(CORDIC_WIDTH + shift), name=f"total_{axis}", reset_less=True)
            with m.If(clear):
                m.d.sync += total.eq(0)
            with m.Elif(inside):
                m.d.sync += total.eq(total + product)
            totals.append(total[shift:])
        return totals


def _angle(m: Module, real: Value, imaginary: Value, start: Value) -> Value:
    """The model's `angle`, `_ANGLE_CLOCKS` after `start`. A step shifts, and a clock later adds."""
    i, q = (Signal(signed(CORDIC_WIDTH), name=f"cordic_{axis}", reset_less=True) for axis in "iq")
    total = Signal(ANGLE_WIDTH, reset_less=True)
    count = Signal(range(_ANGLE_CLOCKS), reset_less=True)
    busy, _ = burst(m, start, _ANGLE_CLOCKS - 1)
    step, below = count[1:], q[-1]

    def added(base: Signal, term: Value, negated: Value, name: str) -> Value:
        inverted = register(m, term ^ negated.replicate(len(term)), name)
        return (Cat(1, base) + Cat(negated, inverted))[1:]

    turn = Signal(ANGLE_WIDTH)
    m.d.comb += turn.eq(lookup(m, step, [*CORDIC_ANGLES, 0], "angles"))
    sums = [
        i.eq(added(i, (q >> step)[:CORDIC_WIDTH], below, "to_i")),
        q.eq(added(q, (i >> step)[:CORDIC_WIDTH], ~below, "to_q")),
        total.eq(added(total, turn, below, "to_total")),
    ]
    with m.If(start):
        flip = real[-1].replicate(CORDIC_WIDTH)
        m.d.sync += [i.eq(real ^ flip), q.eq(imaginary ^ flip), count.eq(0)]
        m.d.sync += total.eq(real[-1] << ANGLE_WIDTH - 1)
    with m.Elif(busy):
        m.d.sync += count.eq(count + 1)
        with m.If(count[0]):
            m.d.sync += sums
    return total

"""The angle of a complex number, by Volder's CORDIC."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ofdm.fixed_rx.arithmetic import ANGLE_WIDTH, CORDIC_ANGLES, CORDIC_WIDTH
from ..lib.counters import burst
from ..lib.pipeline import register
from ..lib.rom import lookup
from .arithmetic import complex_sample


class Cordic(wiring.Component):
    """`angle` = arg(`i`), in `ANGLE_WIDTH` bits a turn: the model's `angle`.

    It reads `i` beside `start`, whose magnitude must be under 0.6 of the range. `angle` is right
    from `latency` clocks later until the next `start`. One step takes two clocks: a shift, and
    then an addition.
    """

    latency = 2 * len(CORDIC_ANGLES) + 1

    def __init__(self) -> None:
        inputs = {"start": In(1), "i": In(complex_sample(CORDIC_WIDTH))}
        super().__init__({**inputs, "angle": Out(ANGLE_WIDTH)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        point = Signal(self.i.shape(), reset_less=True)
        total = Signal(ANGLE_WIDTH, reset_less=True)
        count = Signal(range(self.latency), reset_less=True)
        busy, _ = burst(m, self.start, self.latency - 1)
        step, below = count[1:], point.q[-1]

        def added(base: Value, term: Value, negated: Value, name: str) -> Value:
            inverted = register(m, term ^ negated.replicate(len(term)), name)
            return (Cat(1, base) + Cat(negated, inverted))[1:]

        turn = Signal(ANGLE_WIDTH)
        m.d.comb += turn.eq(lookup(m, step, [*CORDIC_ANGLES, 0], "angles"))
        sums = [
            point.i.eq(added(point.i, (point.q >> step)[:CORDIC_WIDTH], below, "to_i")),
            point.q.eq(added(point.q, (point.i >> step)[:CORDIC_WIDTH], ~below, "to_q")),
            total.eq(added(total, turn, below, "to_total")),
        ]
        with m.If(self.start):
            left = self.i.i[-1]
            m.d.sync += point.eq(self.i.as_value() ^ left.replicate(2 * CORDIC_WIDTH))
            m.d.sync += [total.eq(left << ANGLE_WIDTH - 1), count.eq(0)]
        with m.Elif(busy):
            m.d.sync += count.eq(count + 1)
            with m.If(count[0]):
                m.d.sync += sums
        m.d.comb += self.angle.eq(total)
        return m

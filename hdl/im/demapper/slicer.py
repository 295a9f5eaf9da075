"""Measuring a sample's strength and finding its nearest constellation point."""

from math import isqrt
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.constellation import fixed_points
from ....model.fixed_receiver import STRENGTH_BITS
from ...lib.pipeline import delay, register
from ...lib.streams import sample_beat
from ..scheme_list import Served, delay_mcs, mcs_of, schemes_of, setting
from .beats import framed, readings


class Slicer(wiring.Component):
    """A sample on `i` becomes a reading on `o` three clocks later, as in `model.fixed_receiver`.

    Under a list of schemes, a label that is shorter than the longest lies at the top of its field.
    """

    latency = 3

    def __init__(self, scheme: Served, width: int) -> None:
        self._scheme, self._width = scheme, width
        self._orders = sorted({each.order for each in schemes_of(scheme)})
        ports = {"i": In(framed(sample_beat(1, width), scheme)), "o": Out(readings(scheme))}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, scheme, orders = Module(), self._scheme, self._orders
        i, o, sample = self.i, self.o, self.i.p.values.samples[0]
        place = mcs_of(i.p)
        has_q = setting(m, scheme, place, lambda each: each.order > 2, "has_q", 1)
        magnitudes, signs = [], []
        for name in "i" if orders == [2] else "qi":
            axis = sample[name]
            negative = register(m, axis[-1], "negative")
            inverted = register(m, axis[:-1] ^ axis[-1].replicate(self._width - 1), "inverted")
            magnitude = inverted + negative
            if name == "q" and 2 in orders:
                magnitude = Mux(has_q, magnitude, 0)
            magnitudes.append(register(m, magnitude, "magnitude"))
            signs.append(register(m, ~negative, "positive"))

        labels = []
        for order in orders:
            axes = (
                Cat(self._ring_bits(order, a), s) for a, s in zip(magnitudes, signs, strict=True)
            )
            label = register(m, signs[-1] if order == 2 else Cat(axes), "label")
            labels.append(Cat(Const(0, scheme.label_bits - len(label)), label))
        choice = setting(m, scheme, place, lambda each: orders.index(each.order), "order", 3)
        delay_mcs(m, i.p, o.p, 3)

        total = sum(magnitudes[1:], magnitudes[0])
        steps = Cat(Const(0, STRENGTH_BITS), total)[self._width - 1 :]
        strength = Mux(steps[STRENGTH_BITS:].any(), (1 << STRENGTH_BITS) - 1, steps[:STRENGTH_BITS])
        m.d.comb += [
            o.valid.eq(delay(m, i.valid, 3, "valid", reset=True)),
            o.p.reading.strength.eq(register(m, strength, "strength")),
            o.p.reading.label.eq(Array(labels)[choice]),
            o.p.last.eq(delay(m, i.p.last, 3, "last")),
            o.p.packet_end.eq(delay(m, i.p.packet_end, 3, "packet_end")),
        ]
        return m

    def _ring_bits(self, order: int, magnitude: Value) -> Value:
        """An axis's bits below its sign. A Gray code flips one of them at each boundary."""
        half = isqrt(order) // 2
        if half <= 1:
            return Cat()
        levels = sorted(set(fixed_points(order, self._width)[:, 0].tolist()))[half:]
        bits: list[Value] = [Const(0)] * (half.bit_length() - 2) + [Const(1)]
        for ring in range(1, half):
            flipped = (ring & -ring).bit_length() - 1
            bits[flipped] ^= magnitude > (levels[ring - 1] + levels[ring] - 1) // 2
        return Cat(bits)

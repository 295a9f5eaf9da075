"""A converter that needs one pin, a resistor and a capacitor."""

from fractions import Fraction
from typing import Any

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class SigmaDelta(wiring.Component):
    """Takes a sample from `i` every `clocks` on average, and gives it as `pin`'s share of ones.

    The share is 1/2 for 0 and for a sample that is missing. At hundreds of clocks a sample, the
    first order is enough: its noise in the band is about that of 13 bits.
    """

    def __init__(self, width: int, clocks: Fraction) -> None:
        self._clocks = clocks
        super().__init__({"i": In(stream.Signature(signed(width))), "pin": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        period, step = self._clocks.as_integer_ratio()
        time_left = Signal(range(-step, period))
        m.d.comb += self.i.ready.eq(time_left < 0)
        m.d.sync += time_left.eq(time_left - step)

        width = len(self.i.payload)
        middle = 1 << width - 1
        level = Signal(width, init=middle)
        remainder = Signal(width)
        with m.If(self.i.ready):
            m.d.sync += [time_left.eq(time_left + (period - step)), level.eq(middle)]
            with m.If(self.i.valid):
                m.d.sync += level.eq(self.i.payload + middle)
        total = remainder + level
        m.d.sync += [remainder.eq(total), self.pin.eq(total[width])]
        return m

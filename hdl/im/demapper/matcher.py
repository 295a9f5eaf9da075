"""The matched filter: the demapper's only multipliers."""

from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fixed_gains import FACTOR_BITS, matched_width
from ...lib.pipeline import delay, register
from .beats import framed, gains_beat, matched_beat


class Matcher(wiring.Component):
    """A sample y and its gain h become conj(h)·y and |h|², three clocks later.

    It has six multipliers. Under BPSK nothing reads the Q axis, so synthesis drops two.

    `i` takes a `gains_beat` of `width` bits, and `o` gives a `matched_beat`, at one common scale.
    """

    latency = 3

    def __init__(self, width: int) -> None:
        self._width = width
        super().__init__(
            {
                "i": In(framed(gains_beat(width))),
                "o": Out(framed(matched_beat(matched_width(width)))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o, used = self.i, self.o, min(self._width, FACTOR_BITS)
        dropped = 2 * used + 1 - matched_width(self._width)
        yi, yq, hi, hq = (
            register(m, axis[-used:].as_signed(), "factor")
            for pair in (i.p.values.samples[0], i.p.values.gains[0])
            for axis in (pair.i, pair.q)
        )

        def times(a: Value, b: Value) -> Value:
            return register(m, a * b, "product")

        for field, total in (
            (o.p.values.matched.i, times(hi, yi) + times(hq, yq)),
            (o.p.values.matched.q, times(hi, yq) - times(hq, yi)),
            (o.p.values.power, times(hi, hi) + times(hq, hq)),
        ):
            m.d.comb += field.eq(register(m, total[dropped:], "total"))
        m.d.comb += [
            o.valid.eq(delay(m, i.valid, self.latency, "valid", reset=True)),
            o.p.last.eq(delay(m, i.p.last, self.latency, "last")),
            o.p.packet_end.eq(delay(m, i.p.packet_end, self.latency, "packet_end")),
        ]
        return m

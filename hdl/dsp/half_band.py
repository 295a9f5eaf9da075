# amaranth: UnusedElaboratable=no
"""Half-band filters that double or halve a sample rate, with adders alone."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.radio.filters import HalfBand
from ..lib.pipeline import delay, register
from .arithmetic import complex_sample, saturate, signed_digits


class _Term(NamedTuple):
    """sign * value * 2 ** place, where `value` is at most `reach` times an input's limit."""

    place: int
    sign: int
    value: Value
    reach: int


class Midpoints(wiring.Component):
    """The odd phase of a half-band filter. It takes a sample on each clock.

    `earlier` is the input of `latency` + 1 clocks ago, and `o` lies half a sample after it.
    """

    def __init__(self, band: HalfBand, width: int) -> None:
        self._band, self._width = band, width
        self._levels = (sum(len(signed_digits(tap)) for tap in band.taps) - 1).bit_length()
        self.latency = len(band.taps) + 1 + self._levels + 2  # pairs, tree, rounding and limit
        sample = complex_sample(width)
        super().__init__({"i": In(sample), "o": Out(sample), "earlier": Out(sample)})

    def elaborate(self, platform: Any) -> Module:
        m, (taps, shift), reach = Module(), self._band, len(self._band.taps)
        for axis in "iq":
            line = [self.i[axis]]
            for age in range(max(2 * reach, self.latency + 1)):
                line.append(register(m, line[-1], f"{axis}_line{age}", reset=True))
            terms: list[_Term] = []
            for k, tap in enumerate(taps):
                pair = line[reach - k] + line[reach + 1 + k]
                pair = register(m, pair, f"{axis}_pair{k}", reset=True)
                terms += (_Term(place, sign, pair, 2) for sign, place in signed_digits(tap))
            terms.sort(key=lambda term: term.place)
            for level in range(self._levels):
                terms = [
                    self._sum(m, terms[at : at + 2], f"{axis}_sum{level}_{at // 2}")
                    for at in range(0, len(terms), 2)
                ]
            ((place, sign, total, _),) = terms
            half = 1 << shift - place - 1
            rounded = (half + total if sign > 0 else half - total).shift_right(shift - place)
            rounded = register(m, rounded, f"{axis}_rounded", reset=True)
            m.d.sync += self.o[axis].eq(saturate(rounded, self._width))
            m.d.comb += self.earlier[axis].eq(line[self.latency + 1])
        return m

    def _sum(self, m: Module, terms: list[_Term], name: str) -> _Term:
        """The lower term's bottom bits need no adder."""
        total = terms[0]
        for high in terms[1:]:
            gap = high.place - total.place
            top = total.value.shift_right(gap)
            top = top + high.value if high.sign == total.sign else top - high.value
            reach = total.reach + (high.reach << gap)
            value = Cat(total.value[:gap], top)[: self._width + reach.bit_length()].as_signed()
            total = total._replace(value=value, reach=reach)
        return total._replace(value=register(m, total.value, name, reset=True))


class Interpolator(wiring.Component):
    """`HalfBand.interpolate`, `latency` clocks late. It gives a sample on each clock.

    It takes one on the first clock after reset and on every second one, while `taking` is high.
    """

    def __init__(self, band: HalfBand, width: int) -> None:
        self._midpoints = Midpoints(band, width)
        self.latency = 2 * self._midpoints.latency + 2
        sample = complex_sample(width)
        super().__init__({"i": In(sample), "taking": Out(1, init=1), "o": Out(sample)})

    def elaborate(self, platform: Any) -> Module:
        m, midpoints = Module(), self._midpoints
        m.submodules.midpoints = EnableInserter(self.taking)(midpoints)
        m.d.comb += midpoints.i.eq(self.i)
        m.d.sync += self.taking.eq(~self.taking)
        m.d.sync += self.o.eq(Mux(self.taking, midpoints.o, midpoints.earlier))
        return m


class Decimator(wiring.Component):
    """`HalfBand.decimate`, `latency` clocks late. It takes a sample on each clock.

    It gives one on the first clock after reset and on every second one, while `giving` is high.
    """

    def __init__(self, band: HalfBand, width: int) -> None:
        self._midpoints, self._width = Midpoints(band, width), width
        self.latency = 2 * self._midpoints.latency + 2
        sample = complex_sample(width)
        super().__init__({"i": In(sample), "giving": Out(1, init=1), "o": Out(sample)})

    def elaborate(self, platform: Any) -> Module:
        m, midpoints = Module(), self._midpoints
        m.submodules.midpoints = EnableInserter(~self.giving)(midpoints)
        m.d.comb += midpoints.i.eq(self.i)
        m.d.sync += self.giving.eq(~self.giving)
        for axis in "iq":
            even = Signal(signed(self._width), name=f"{axis}_even")
            centre = delay(
                m, even, midpoints.latency, f"{axis}_centre", reset=True, when=~self.giving
            )
            with m.If(self.giving):
                m.d.sync += even.eq(self.i[axis])
            with m.Else():
                m.d.sync += self.o[axis].eq(centre + midpoints.o[axis] + 1 >> 1)
        return m

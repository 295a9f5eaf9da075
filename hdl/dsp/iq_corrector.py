# amaranth: UnusedElaboratable=no
"""Blind correction of IQ imbalance."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.radio.iq import BLOCK, FRACTION, GEARS, gate_bits
from ..lib.pipeline import delay, register
from .arithmetic import complex_sample, saturate, size
from .products import Products

_BLOCK_BITS = BLOCK.bit_length() - 1
_VOTE_CLOCKS = 3


class IqCorrector(wiring.Component):
    """The model's `correct_iq`, `latency` clocks late. It takes a sample on each clock.

    `o.q` = `i.q` + (`phase` * `i.i` + `gain` * `i.q`) / 32768. While `adapting` is low, both
    coefficients are 0, and what was learnt is forgotten.
    """

    def __init__(self, width: int, adc_width: int) -> None:
        self._width, self._gate = width, gate_bits(width, adc_width)
        self._products = Products(2, width, FRACTION)
        self.latency, self.multipliers = self._products.latency + 2, self._products.multipliers
        sample = complex_sample(width)
        learnt = {name: Out(signed(FRACTION)) for name in ("phase", "gain")}
        super().__init__({"i": In(sample), "adapting": In(1, init=1), "o": Out(sample), **learnt})

    def elaborate(self, platform: Any) -> Module:
        m, coefficients = Module(), (self.phase, self.gain)
        m.submodules.products = products = self._products
        m.d.comb += products.a.eq(self.i), products.b.eq(Cat(coefficients))
        warm = delay(m, Const(1), products.latency, "warm", reset=True)
        added = (products.o[0] + products.o[1])[FRACTION - 1 :].as_signed()
        halves = register(m, Mux(warm, added, 0), "halves", reset=True)
        plain = self.i.shape()(delay(m, self.i, products.latency + 1, "plain", reset=True))
        corrected = Cat(1, plain.q).as_signed() + halves >> 1
        m.d.sync += self.o.i.eq(plain.i), self.o.q.eq(saturate(corrected, self._width))

        place = Signal(_BLOCK_BITS)
        m.d.sync += place.eq(place + 1)
        centred = self._without_dc(m, ending=place == self.latency - 1)
        voting, votes = self._votes(m, *centred)
        counted = place == self.latency + _VOTE_CLOCKS - 1
        heard = Signal(range(GEARS[-1][0] + 1))
        any_voted = Signal()
        m.d.sync += any_voted.eq(~counted & (any_voted | voting))
        with m.If(counted & (any_voted | voting) & (heard != GEARS[-1][0])):
            m.d.sync += heard.eq(heard + 1)
        for coefficient, vote in zip(coefficients, votes, strict=True):
            tally = Signal(range(-BLOCK, BLOCK + 1), name=f"{coefficient.name}_tally")
            step = Signal(signed(len(tally) + GEARS[0][1]), name=f"{coefficient.name}_step")
            geared = tally + vote
            for blocks, shift in reversed(GEARS):
                geared = Mux(heard < blocks, (tally + vote).shift_left(shift), geared)
            m.d.sync += tally.eq(Mux(counted, 0, tally + vote))
            with m.If(counted):
                m.d.sync += step.eq(geared)
            with m.If(place == BLOCK - 1):
                m.d.sync += coefficient.eq(saturate(coefficient + step, FRACTION))
        with m.If(~self.adapting):
            m.d.sync += heard.eq(0), Cat(coefficients).eq(0)
        return m

    def _without_dc(self, m: Module, ending: Value) -> list[Value]:
        """`o` less the mean of the block before, a clock later."""
        centred = []
        for axis in "iq":
            total = Signal(signed(self._width + _BLOCK_BITS), name=f"{axis}_total")
            dc = Signal(signed(self._width), name=f"{axis}_dc")
            m.d.sync += total.eq(Mux(ending, 0, total + self.o[axis]))
            with m.If(ending):
                m.d.sync += dc.eq(total + self.o[axis] >> _BLOCK_BITS)
            centred.append(register(m, self.o[axis] - dc, f"{axis}_centred", reset=True))
        return centred

    def _votes(self, m: Module, i: Value, q: Value) -> tuple[Value, list[Value]]:
        """Whether a sample is large enough to vote, and its -1, 0 or 1 for each coefficient."""
        flags = Cat((size(i) | size(q))[self._gate :].any(), i.any() & q.any(), i[-1] ^ q[-1])
        large, slanted, opposed = register(m, flags, "flags", reset=True)
        across = register(m, abs(i), "i_size", reset=True)
        up = register(m, abs(q), "q_size", reset=True)
        ballots = {"phase": (slanted, ~opposed), "gain": (across != up, across < up)}
        votes = [
            register(m, Mux(large & cast, Cat(1, against), 0), f"{name}_vote", reset=True)
            for name, (cast, against) in ballots.items()
        ]
        return register(m, large, "voting", reset=True), [vote.as_signed() for vote in votes]

# amaranth: UnusedElaboratable=no
"""Real and complex products, on multipliers that several of them may share."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import delay, register
from .arithmetic import complex_sample, small_product


class Products(wiring.Component):
    """`o[n]` = `a[n]` * `b[n]`, for `count` pairs of signed numbers.

    With a `pace` above 1, up to that many pairs take turns on one multiplier. The inputs must then
    hold for `pace` clocks from `start`, and `o` is right on one clock alone, `latency` after
    `start`. Each multiplier has a register on every side. `in_logic` builds them from LUTs.
    """

    def __init__(
        self, count: int, a_width: int, b_width: int, *, pace: int = 1, in_logic: bool = False
    ) -> None:
        self._count, self._turns, self._in_logic = count, min(pace, count), in_logic
        self.latency = self._turns + 1
        self.multipliers = 0 if in_logic else -(-count // self._turns)
        a, b, o = (
            data.ArrayLayout(signed(width), count)
            for width in (a_width, b_width, a_width + b_width)
        )
        super().__init__({"start": In(1), "a": In(a), "b": In(b), "o": Out(o)})

    def elaborate(self, platform: Any) -> Module:
        m, turns = Module(), self._turns
        waiting = Signal(turns - 1)  # one-hot: whose turn it is, after the first
        m.d.sync += waiting.eq(Cat(self.start, waiting))
        for first in range(0, self._count, turns):
            own = range(first, min(first + turns, self._count))
            a, b = (
                register(m, _in_turn([each[n] for n in own], waiting), f"{name}{first}")
                for name, each in (("a", self.a), ("b", self.b))
            )
            product: Value = register(
                m, small_product(a, b) if self._in_logic else a * b, f"product{first}"
            )
            for n in reversed(range(first, first + turns)):
                if n in own:
                    m.d.comb += self.o[n].eq(product)
                if n > first:
                    product = register(m, product, f"kept{n - 1}")
        return m


def _in_turn(values: Sequence[Value], waiting: Value) -> Value:
    chosen = values[0]
    for value, turn in zip(values[1:], waiting, strict=False):
        chosen = Mux(turn, value, chosen)
    return chosen


class ComplexMultiplier(wiring.Component):
    """`o` = `a` * conj(`b`) >> `drop`, wrapped to `width` bits, from three real products.

    Each product is shifted before the subtraction, so the roundings leave no bias. With `prepared`,
    `b` brings the three factors of `conjugate_factors`, as from a table. `start`, `pace` and
    `in_logic` are those of `Products`. `o` comes `latency` clocks after `start`, beside `done`,
    and holds until the next.
    """

    def __init__(
        self,
        a_width: int,
        b_width: int,
        *,
        drop: int,
        width: int,
        pace: int = 1,
        in_logic: bool = False,
        prepared: bool = False,
    ) -> None:
        self._drop, self._pace, self._prepared = drop, pace, prepared
        factor_width = b_width + (not prepared)
        self._products = Products(3, a_width + 1, factor_width, pace=pace, in_logic=in_logic)
        self.latency, self.multipliers = self._products.latency + 1, self._products.multipliers
        b = data.ArrayLayout(signed(b_width), 3) if prepared else complex_sample(b_width)
        inputs = {"start": In(1), "a": In(complex_sample(a_width)), "b": In(b)}
        super().__init__({**inputs, "done": Out(1), "o": Out(complex_sample(width))})

    def elaborate(self, platform: Any) -> Module:
        m, a, b = Module(), self.a, self.b
        m.submodules.products = products = self._products
        factors = b if self._prepared else conjugate_factors(b.i, b.q)
        m.d.comb += products.start.eq(self.start)
        m.d.comb += [products.a[n].eq(part) for n, part in enumerate((a.i + a.q, a.q, a.i))]
        m.d.comb += [products.b[n].eq(factors[n]) for n in range(3)]
        ready = delay(m, self.start, products.latency, "ready", reset=True)
        m.d.comb += self.done.eq(register(m, ready, "done", reset=True))
        shared, *others = (products.o[n][self._drop :].as_signed() for n in range(3))
        result = Signal(self.o.shape(), reset_less=True)
        with m.If(ready | (self._pace == 1)):
            m.d.sync += [result.i.eq(shared - others[0]), result.q.eq(shared - others[1])]
        m.d.comb += self.o.eq(result)
        return m


def conjugate_factors(i: Any, q: Any) -> tuple[Any, Any, Any]:
    """What `ComplexMultiplier` multiplies by, for a `b` of numbers or of signals."""
    return i, i - q, i + q

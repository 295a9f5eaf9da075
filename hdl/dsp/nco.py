# amaranth: UnusedElaboratable=no
"""A numerically controlled oscillator, and the mixer that turns samples by its phase."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.ofdm.fixed_rx.arithmetic import TURN_FRACTION, TURN_WIDTH, turns
from ..lib.pipeline import delay, register
from ..lib.rom import Rom
from .arithmetic import complex_sample, constant_product, inverted
from .products import ComplexMultiplier, conjugate_factors


class Nco(wiring.Component):
    """A phase accumulator of `width` bits a turn, which can jump over samples.

    Bit n of `step` moves it on by `strides[n]` samples, each of `frequency`, which must be steady
    from `latency` clocks before. `restart` clears it. `angle` is its top `TURN_WIDTH` bits, and
    shows a step or a restart `latency` clocks later.
    """

    latency = 2

    def __init__(self, width: int, frequency_width: int, strides: Sequence[int]) -> None:
        self._width, self._strides = width, strides
        inputs = {"frequency": In(signed(frequency_width)), "step": In(len(strides))}
        super().__init__({**inputs, "restart": In(1), "angle": Out(TURN_WIDTH)})

    def elaborate(self, platform: Any) -> Module:
        m, terms = Module(), []
        for n, (stride, taken) in enumerate(zip(self._strides, self.step, strict=True)):
            kept = Signal(self._width, name=f"jump{n}", reset_less=True)
            m.d.sync += kept.eq(constant_product(self.frequency, stride))
            terms.append(Mux(taken, kept, 0))
        phase = Signal(self._width, reset_less=True)
        increment = register(m, reduce(or_, terms), "increment")
        m.d.sync += phase.eq(Mux(register(m, self.restart, "restart"), 0, phase + increment))
        m.d.comb += self.angle.eq(phase[-TURN_WIDTH:])
        return m


class Rotator(wiring.Component):
    """`o` = `i` * exp(-2j pi `angle` / 2**TURN_WIDTH), one bit wider: the model's `turn_back`.

    `angle` comes `LEAD` clocks ahead of `i` and `start`. Both hold for `pace` clocks, which lets
    the three products share `multipliers`. `o` comes `latency` clocks after `start`, beside `done`.
    The table holds half a turn, in one block RAM.
    """

    LEAD = 1

    def __init__(self, width: int, *, pace: int = 1) -> None:
        self._product = ComplexMultiplier(
            width, TURN_FRACTION + 2, drop=TURN_FRACTION, width=width + 1, pace=pace, prepared=True
        )
        self.latency, self.multipliers = 1 + self._product.latency, self._product.multipliers
        inputs = {"angle": In(TURN_WIDTH), "start": In(1), "i": In(complex_sample(width))}
        super().__init__({**inputs, "done": Out(1), "o": Out(complex_sample(width + 1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        entry: data.Layout = product.b.shape()
        words = ([*conjugate_factors(*pair)] for pair in turns().tolist())
        m.submodules.table = table = Rom(words, shape=entry, style="block")
        opposite = delay(m, self.angle[-1], self.LEAD, "opposite")
        m.d.comb += [
            table.addr.eq(self.angle[:-1]),
            product.b.eq(register(m, table.data.as_value(), "factors")),
            product.start.eq(register(m, self.start, "start", reset=True)),
            *(product.a[n].eq(register(m, inverted(self.i[n], opposite), n)) for n in "iq"),
            self.done.eq(product.done),
            self.o.eq(product.o),
        ]
        return m

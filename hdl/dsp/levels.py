"""Measuring a signal's size: its magnitude, its level in decibels, and a gain to undo it."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ofdm.fixed_rx.arithmetic import MANTISSA_BITS, MANTISSA_DECIBELS, OCTAVE
from ..lib.counters import burst, every
from ..lib.pipeline import delay, register
from ..lib.rom import lookup
from .arithmetic import complex_sample, size

MAGNITUDE_CLOCKS = 2


def magnitude(m: Module, sample: Any) -> Value:
    """|I| + |Q|, `MAGNITUDE_CLOCKS` later."""
    i, q = (register(m, size(sample[axis]), f"size_{axis}") for axis in "iq")
    return register(m, i + q, "magnitude")


class LevelMeter(wiring.Component):
    """Takes a sample on each clock. After each `block` of them, a power of two, `level` is their
    mean of |I| + |Q|, and `overload` says whether I or Q reached 15/16 of full scale."""

    def __init__(self, width: int, block: int) -> None:
        self._block = block
        super().__init__({"i": In(complex_sample(width)), "level": Out(width), "overload": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, bits = Module(), self._block.bit_length() - 1
        reading = magnitude(m, self.i)
        flags = (
            size(self.i.i)[-4:].all() | size(self.i.q)[-4:].all(),
            every(m, Const(1), self._block),
        )
        high, last, warm = delay(m, Cat(*flags, 1), MAGNITUDE_CLOCKS, "flags", reset=True)
        total = Signal(len(reading) + bits)
        seen = Signal()
        with m.If(warm):
            m.d.sync += [total.eq(total + reading), seen.eq(seen | high)]
        with m.If(last):
            m.d.sync += [self.level.eq((total + reading)[bits:]), self.overload.eq(seen | high)]
            m.d.sync += [total.eq(0), seen.eq(0)]
        return m


class Reciprocal(wiring.Component):
    """`o` = `dividend` // `i`, which must fit `width` bits, by long division.

    `i` holds from `start`. `o` is right from `latency` clocks later until the next `start`.
    """

    def __init__(self, dividend: int, divisor_width: int, width: int) -> None:
        self._dividend, self.latency = dividend, width + 1
        super().__init__({"start": In(1), "i": In(divisor_width), "o": Out(width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        busy, _ = burst(m, self.start, len(self.o))
        quotient = Signal.like(self.o, reset_less=True)  # shifts in as the dividend shifts out
        remainder = Signal.like(self.i, reset_less=True)
        doubled = Cat(quotient[-1], remainder)
        trial = (doubled - self.i)[: len(doubled) + 1]
        with m.If(self.start):
            m.d.sync += Cat(quotient, remainder).eq(self._dividend)
        with m.Elif(busy):
            m.d.sync += remainder.eq(Mux(trial[-1], doubled, trial))
            m.d.sync += quotient.eq(Cat(~trial[-1], quotient))
        m.d.comb += self.o.eq(quotient)
        return m


class Decibels(wiring.Component):
    """`o` = 80 log10(`i`), or quarters of a decibel, `latency` clocks later.

    It is the model's `quarter_decibels`, and takes a number on every clock.
    """

    def __init__(self, width: int) -> None:
        self._shifts = [1 << bit for bit in reversed(range((width - 1).bit_length()))]
        self.latency = len(self._shifts) + 1
        super().__init__({"i": In(width), "o": Out(range(OCTAVE * width + 1))})

    def elaborate(self, platform: Any) -> Module:
        m, value, width = Module(), self.i, len(self.i)
        zeros: Value = Cat()  # above the leading one, which moves to the top
        for shift in self._shifts:
            low = ~value[-shift:].any()
            value = register(m, Mux(low, value.shift_left(shift), value)[:width], f"by_{shift}")
            zeros = register(m, Cat(low, zeros), f"zeros_{shift}")
        octaves = [OCTAVE * max(0, width - 1 - count) for count in range(1 << len(zeros))]
        mantissa = lookup(m, value[-1 - MANTISSA_BITS : -1], MANTISSA_DECIBELS, "mantissas")
        m.d.sync += self.o.eq(lookup(m, zeros, octaves, "octaves") + mantissa)
        return m

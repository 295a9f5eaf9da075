# amaranth: UnusedElaboratable=no
"""Automatic gain control of an amplifier before the ADC."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.radio.agc import FREE, LOUD, MAX_GAIN, QUIET, READING_BITS, STRIKES, changes
from ..lib.counters import every
from ..lib.pipeline import delay, register
from ..lib.rom import lookup
from .arithmetic import complex_sample
from .levels import MAGNITUDE_CLOCKS, LevelMeter

GAIN = range(MAX_GAIN + 1)


class Agc(wiring.Component):
    """The model's `gains`. It takes the ADC's sample on each clock.

    `gain` counts steps of 2 dB, and changes `latency` clocks after the last of each `block`
    samples. `hold` is read on the clock before. Without `automatic`, `gain` follows `manual`.
    """

    latency = MAGNITUDE_CLOCKS + 4

    def __init__(self, width: int, block: int) -> None:
        self._meter, self._block = LevelMeter(width, block), block
        inputs = {"hold": In(1), "automatic": In(1, init=1), "manual": In(GAIN)}
        super().__init__(
            {"i": In(complex_sample(width)), **inputs, "gain": Out(GAIN, init=MAX_GAIN)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, gain = Module(), self.gain
        m.submodules.meter = meter = self._meter
        m.d.comb += meter.i.eq(self.i)
        reading = meter.level[-READING_BITS:]
        change = Signal(signed(len(gain)))
        table = [each % (1 << len(change)) for each in changes()]
        m.d.sync += change.eq(lookup(m, reading, table, "changes"))
        weight = register(m, Cat(reading < QUIET, reading >= LOUD), "weight", reset=True)
        read = delay(m, every(m, Const(1), self._block), self.latency - 2, "read", reset=True)
        deciding = register(m, read, "deciding", reset=True)

        stale = Signal()
        strikes = Signal(range(STRIKES + 1))
        free = Signal(range(FREE + 1))
        wanted = Signal.like(gain)
        moved, struck = gain + change, strikes + weight >= STRIKES
        m.d.sync += wanted.eq(Mux(moved < 0, 0, Mux(moved > MAX_GAIN, MAX_GAIN, moved)))
        with m.If(read & ~stale):
            m.d.sync += strikes.eq(Mux(weight, Mux(struck, STRIKES, strikes + weight), 0))
            m.d.sync += free.eq(Mux(weight.any() & struck, FREE, free - free.any()))
        with m.If(deciding):
            m.d.sync += stale.eq(0)
            with m.If(~stale & (free.any() | ~self.hold)):
                m.d.sync += gain.eq(wanted), stale.eq(wanted != gain)
        with m.If(~self.automatic):
            m.d.sync += gain.eq(self.manual)
        return m

"""The transmit window, which takes the steps out of a burst."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import register
from ..lib.queues import ram_delay
from .arithmetic import complex_sample


class Window(wiring.Component):
    """The model's `window`, `latency` clocks late. It takes a sample on each clock.

    `first` is beside a burst's first sample, and `field_end` beside the last of each training and
    symbol. Between bursts `i` is 0.
    """

    latency = 2

    def __init__(self, width: int, fft: int) -> None:
        self._fft, sample = fft, complex_sample(width)
        super().__init__({"i": In(sample), "first": In(1), "field_end": In(1), "o": Out(sample)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        behind = Signal(2)  # the two samples after a field's end
        second = register(m, self.first, "second", reset=True)
        m.d.sync += behind.eq(Cat(self.field_end, behind))
        # A field is periodic, so it runs on as it was one transform's length ago.
        run_on = self.i.shape()(ram_delay(m, self.i.as_value(), self._fft, "run_on"))
        for axis in "iq":
            new, old = self.i[axis], run_on[axis]
            heavy = Mux(self.first, 0, Mux(behind[0], old, new))
            light = Mux(second, 0, Mux(behind[1], old, new))
            heavy = register(m, heavy, f"{axis}_heavy", reset=True)
            light = register(m, light, f"{axis}_light", reset=True)
            m.d.sync += self.o[axis].eq(heavy.shift_left(1) + heavy + light + 2 >> 2)
        return m

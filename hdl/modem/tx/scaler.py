"""From the transform's sums to samples at the output's width."""

from typing import Any

from amaranth.hdl import Module, Mux, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_tx import FixedModulator
from ...lib.pipeline import delay, register
from .beats import time_beat


class Scaler(wiring.Component):
    """Computes `FixedModulator.scale`: it negates odd samples, rounds, and saturates.

    `i` and `o` carry a `time_beat`, `latency` clocks apart, and cannot stall.
    """

    latency = 3

    def __init__(self, model: FixedModulator) -> None:
        self._gain, self._width = model.gain_bits, model.width
        sums, samples = (
            stream.Signature(time_beat(width, model.layout.fft), always_ready=True)
            for width in (model.transform.out_width, model.width)
        )
        super().__init__({"i": In(sums), "o": Out(samples)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.o.valid.eq(delay(m, self.i.valid, self.latency, "valid", reset=True))
        for name in ("index", "last", "burst_end"):
            m.d.comb += self.o.payload[name].eq(delay(m, self.i.payload[name], self.latency, name))
        odd = self.i.p.index[0]
        half = 1 << -self._gain - 1 if self._gain < 0 else 0
        offset = register(m, Mux(odd, half + 1, half), "offset")  # the 1 completes the negation
        for axis in "iq":
            value = self.i.payload[axis]
            flipped = register(m, Mux(odd, ~value, value), f"flipped_{axis}")
            scaled = register(m, flipped + offset, f"rounded_{axis}").shift_left(self._gain)
            m.d.comb += self.o.payload[axis].eq(register(m, self._saturate(scaled), axis))
        return m

    def _saturate(self, value: Value) -> Value:
        limit, top = 1 << self._width - 1, value[self._width - 1 :]
        return Mux(top.all() | ~top.any(), value, Mux(value[-1], -limit, limit - 1))

# amaranth: UnusedElaboratable=no
"""From the modem's rate to the DAC's, and from the ADC's back. A clock is a converter's sample."""

from typing import Any

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ofdm.layout import Layout
from ...model.radio.converters import LEVEL_BITS, UNIT_LEVEL, Converters
from ...model.radio.filters import is_windowed
from ..dsp.arithmetic import complex_sample, saturate
from ..dsp.half_band import Decimator, Interpolator
from ..dsp.products import Products
from ..dsp.window import Window
from ..lib.pipeline import delay, register
from .registers import SETTINGS

_OUTPUT_CLOCKS = 3  # the mixer, the rounding and the limit


class UpConverter(wiring.Component):
    """`Converters.to_dac`: level, window, interpolators, and for a real DAC the mixer.

    It takes a sample, with `first` and `field_end` as `Window` does, on each clock with `taking`.
    That sample reaches `o` after `latency` clocks, a whole number of the modem's samples.
    """

    def __init__(self, converters: Converters, layout: Layout) -> None:
        self._converters, inner = converters, converters.inner_width
        self._level = Products(2, inner, SETTINGS["tx_level"].width + 1)
        self._window = Window(inner, layout.fft) if is_windowed(layout) else None
        self._stages = [Interpolator(band, inner) for band in converters.half_bands]
        self.multipliers, self._scaling = self._level.multipliers, self._level.latency + 1
        clocks = self._scaling + (Window.latency if self._window else 0)
        for stage in self._stages:
            clocks = 2 * clocks + stage.latency
        self._filtering, self._padding = clocks, -(clocks + _OUTPUT_CLOCKS) % converters.oversample
        self.latency = clocks + _OUTPUT_CLOCKS + self._padding
        super().__init__(
            {
                "i": In(complex_sample(inner)),
                "first": In(1),
                "field_end": In(1),
                "level": In(SETTINGS["tx_level"].shape),
                "taking": Out(1),
                "o": Out(complex_sample(converters.width)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sample, taking = self._shape(m), Const(1)
        for number, stage in reversed(list(enumerate(self._stages))):
            m.submodules[f"interpolator{number}"] = EnableInserter(taking)(stage)
            taking &= stage.taking
        m.d.comb += self.taking.eq(taking)
        for stage in self._stages:
            m.d.comb += stage.i.eq(sample)
            sample = stage.o

        width, axes = self._converters.width, {"i": sample.i, "q": sample.q}
        if self._converters.real:
            phase = _phase(m, self._filtering)
            chosen = Mux(phase[0], sample.q, sample.i)
            axes = {"i": Mux(phase[0] ^ phase[1], -chosen, chosen)}
        drop = self._converters.inner_width - width
        for axis, value in axes.items():
            value = delay(m, value, 1 + self._padding, f"{axis}_mixed", reset=True)
            value = (value + (1 << drop >> 1)).shift_right(drop)
            value = register(m, value, f"{axis}_rounded", reset=True)
            m.d.sync += self.o[axis].eq(saturate(value, width))
        return m

    def _shape(self, m: Module) -> Any:
        """The burst at its level and windowed, still at the modem's rate."""
        products, scaled = self._level, Signal.like(self.i, name="scaled")
        m.submodules.level = EnableInserter(self.taking)(products)
        m.d.comb += products.a.eq(self.i), *(factor.eq(self.level) for factor in products.b)
        warm = delay(m, Const(1), products.latency, "warm", reset=True, when=self.taking)
        flags = Cat(self.first, self.field_end)
        flags = delay(m, flags, self._scaling, "flags", reset=True, when=self.taking)
        with m.If(self.taking):
            for axis, product in zip("iq", products.o, strict=True):
                rounded = (product + (UNIT_LEVEL >> 1)).shift_right(LEVEL_BITS)
                m.d.sync += scaled[axis].eq(Mux(warm, saturate(rounded, len(scaled.i)), 0))
        if (window := self._window) is None:
            return scaled
        m.submodules.window = EnableInserter(self.taking)(window)
        m.d.comb += window.i.eq(scaled), Cat(window.first, window.field_end).eq(flags)
        return window.o


class DownConverter(wiring.Component):
    """`Converters.from_adc`: for a real ADC the mixer, and then the channel filter's decimators.

    It gives a sample on each clock with `giving`, `latency` clocks after that sample entered. That
    is a whole number of the modem's samples. `adc` is `i` a clock later.
    """

    def __init__(self, converters: Converters) -> None:
        self._converters, inner = converters, converters.inner_width
        self._stages = [Decimator(band, inner) for band in reversed(converters.half_bands)]
        clocks = 2 + sum(stage.latency << number for number, stage in enumerate(self._stages))
        self._padding = -clocks % converters.oversample
        self.latency = clocks + self._padding
        adc = complex_sample(converters.width)
        super().__init__(
            {"i": In(adc), "adc": Out(adc), "giving": Out(1), "o": Out(complex_sample(inner))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, inner = Module(), self._converters.inner_width
        m.d.sync += self.adc.eq(self.i)
        i, q = (self.adc[axis].shift_left(inner - self._converters.width) for axis in "iq")
        if self._converters.real:
            phase = _phase(m, 1)
            turned = Mux(phase[0] ^ phase[1], saturate(-i, inner), i)
            i, q = Mux(phase[0], 0, turned), Mux(phase[0], turned, 0)
        sample, giving = delay(m, Cat(i, q), 1 + self._padding, "mixed", reset=True), Const(1)
        for number, stage in enumerate(self._stages):
            m.submodules[f"decimator{number}"] = EnableInserter(giving)(stage)
            m.d.comb += stage.i.eq(sample)
            sample, giving = stage.o, giving & stage.giving
        m.d.comb += self.o.eq(sample), self.giving.eq(giving)
        return m


def _phase(m: Module, late: int) -> Value:
    """The carrier's quarter turns, for samples that are so many clocks late."""
    phase = Signal(2, init=-late % 4)
    m.d.sync += phase.eq(phase + 1)
    return phase

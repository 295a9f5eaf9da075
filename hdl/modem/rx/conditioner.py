# amaranth: UnusedElaboratable=no
"""Correcting a window's samples on their way to the FFT."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx.arithmetic import TURN_WIDTH
from ....model.ofdm.fixed_rx.plan import GAIN_FRACTION, GAIN_WIDTH, INPUT_WIDTH, SAMPLE_WIDTH
from ...dsp.arithmetic import complex_sample, saturate
from ...dsp.nco import Rotator
from ...dsp.products import Products
from ...lib.pipeline import delay, register
from .acquisition import PREAMBLE

# `sample` and `angle` hold for `pace` clocks from `valid`. One that is `first` of a pair is not
# given, but averaged with the next, which is `second`.
WINDOW_SAMPLE = wiring.Signature(
    {
        "sample": Out(complex_sample(INPUT_WIDTH)),
        "angle": Out(TURN_WIDTH),
        **{flag: Out(1) for flag in ("valid", "first", "second")},
    }
)


class Conditioner(wiring.Component):
    """Removes the DC offset, applies the burst's digital AGC, and turns its CFO back.

    The model is `Conditioned._windows`. A sample leaves `latency` clocks after it came, and has
    done with `preamble` after `reading` of them. Its products share `multipliers` by `pace`.
    """

    def __init__(self, pace: int) -> None:
        self._gain = Products(2, INPUT_WIDTH + 1, GAIN_WIDTH + 1, pace=pace)
        self._mixer = Rotator(SAMPLE_WIDTH, pace=pace)
        self.multipliers = self._gain.multipliers + self._mixer.multipliers
        self.reading, self._amplified = 1 + pace, 1 + self._gain.latency + 1
        self.latency = self._amplified + self._mixer.latency + 2
        given = stream.Signature(complex_sample(SAMPLE_WIDTH), always_ready=True)
        super().__init__({"i": In(WINDOW_SAMPLE), "preamble": In(PREAMBLE), "o": Out(given)})

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.gain = gain = self._gain
        m.submodules.mixer = mixer = self._mixer
        m.d.comb += gain.start.eq(register(m, i.valid, "centred", reset=True))
        ready = delay(m, gain.start, gain.latency, "ready", reset=True)
        m.d.comb += [
            mixer.start.eq(register(m, ready, "amplified", reset=True)),
            mixer.angle.eq(delay(m, i.angle, self._amplified - Rotator.LEAD, "angle")),
        ]
        mixed = register(m, mixer.done, "mixed", reset=True)
        first, second = (delay(m, getattr(i, n), self.latency - 1, n) for n in ("first", "second"))
        m.d.sync += self.o.valid.eq(mixed & ~first)
        for n, axis in enumerate("iq"):
            centred = register(m, i.sample[axis] - self.preamble.dc[axis], f"centred_{axis}")
            m.d.comb += [gain.a[n].eq(centred), gain.b[n].eq(self.preamble.gain)]
            with m.If(ready):
                m.d.sync += mixer.i[axis].eq(
                    saturate(gain.o[n].shift_right(GAIN_FRACTION), SAMPLE_WIDTH)
                )
            turned = register(m, saturate(mixer.o[axis], SAMPLE_WIDTH), f"turned_{axis}")
            before = Signal.like(turned, name=f"before_{axis}")
            with m.If(mixed):
                m.d.sync += before.eq(turned)
            m.d.sync += self.o.p[axis].eq(turned + Mux(second, before, turned) >> 1)
        return m

"""Cutting a burst into the windows that are transformed."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .....model.ofdm.fixed_rx.conditioning import FREQUENCY_WIDTH
from .....model.ofdm.fixed_rx.plan import SAMPLE_WIDTH, ReceiverPlan
from ....dsp.arithmetic import complex_sample
from ....dsp.parts import delayed_sample, held, later, marked
from ....lib.counters import burst
from ....lib.pipeline import register


class Windows(wiring.Component):
    """After a mark: the mean of the two long symbols, then symbol upon symbol until the next mark.

    `training` or `symbol` is high beside a window's last sample. A window that a mark cuts into is
    finished, for the transform's sake, but gets neither. `frequency` holds from `training` on.
    """

    latency = 2

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "i": In(marked(SAMPLE_WIDTH, FREQUENCY_WIDTH)),
                "o": Out(stream.Signature(complex_sample(SAMPLE_WIDTH), always_ready=True)),
                "training": Out(1),
                "symbol": Out(1),
                "frequency": Out(signed(FREQUENCY_WIDTH)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, i = Module(), self._plan, self.i
        first = plan.layout.preamble_length - plan.fft - plan.backoff
        left = Signal(range(-1, first))
        locked = Signal()
        untrained = Signal()
        averaging = Signal()
        whole = Signal()
        opening = locked & left[-1]
        valid, last = burst(m, opening, plan.fft)
        m.d.sync += left.eq(left - 1)
        with m.If(opening):
            m.d.sync += left.eq(plan.layout.symbol_length - 2)
            m.d.sync += [averaging.eq(untrained), untrained.eq(0), whole.eq(1)]
        with m.If(i.mark):
            m.d.sync += [left.eq(first - 3), locked.eq(1), untrained.eq(1), whole.eq(0)]

        old = delayed_sample(m, i.sample, plan.fft, "period")
        for axis in "iq":
            partner = register(m, Mux(averaging, old[axis], i.sample[axis]), f"partner_{axis}")
            m.d.sync += self.o.p[axis].eq((register(m, i.sample[axis], axis) + partner) >> 1)
        ended, offset = last & whole & ~i.mark, held(m, i.frequency, i.mark, "offset")
        m.d.comb += [
            self.o.valid.eq(later(m, valid, "valid", self.latency)),
            self.training.eq(later(m, ended & averaging, "training", self.latency)),
            self.symbol.eq(later(m, ended & ~averaging, "symbol", self.latency)),
            self.frequency.eq(held(m, offset, self.training, "frequency")),
        ]
        return m

# amaranth: UnusedElaboratable=no
"""A pipelined Fourier transform, forward or inverse, at a sample a clock."""

from typing import Any

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.ofdm.fixed_fft import Butterfly, FixedFft
from ..lib.pipeline import delay
from .fft_stages import LEAD, ButterflyStage, RotationStage, complex_sample


def indexed_sample(width: int, size: int) -> data.StructLayout:
    """A result of a transform, with its place in it. `last` marks the last one to come."""
    return data.StructLayout(
        {"i": signed(width), "q": signed(width), "index": range(size), "last": 1}
    )


class Fft(wiring.Component):
    """Computes `plan.compute` of every `plan.size` samples, counted from reset.

    `i` carries `i` and `q` in natural order, on every clock or with gaps anywhere.

    `o` carries `i`, `q`, `index` and `last`, in the order `plan.order`. A transform's results come
    on consecutive clocks, starting `latency` clocks after its last input, whether or not more
    input follows. Neither stream can wait. A reset of one clock discards everything inside.
    """

    def __init__(self, plan: FixedFft) -> None:
        self.plan = plan
        self._stages = [
            ButterflyStage(stage) if isinstance(stage, Butterfly) else RotationStage(stage)
            for stage in plan.stages
        ]
        self.latency = LEAD + sum(stage.latency for stage in self._stages)
        result = indexed_sample(plan.out_width, plan.size)
        super().__init__(
            {
                "i": In(stream.Signature(complex_sample(plan.width), always_ready=True)),
                "o": Out(stream.Signature(result, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        first, last = self._stages[0], self._stages[-1]
        for number, stage in enumerate(self._stages):
            m.submodules[f"stage_{number}"] = stage
            if number:
                wiring.connect(m, self._stages[number - 1].o, stage.i)
        m.d.comb += [
            first.i.coming.eq(self.i.valid),
            first.i.sample.eq(delay(m, self.i.payload.as_value(), LEAD, "sample")),
        ]

        left = Signal(range(self.plan.size), init=self.plan.size - 1)
        ending = Signal()
        with m.If(self.o.valid):
            m.d.sync += [left.eq(left - 1), ending.eq(left == 1)]
        m.d.comb += [
            self.o.valid.eq(delay(m, last.o.coming, LEAD, "valid", reset=True)),
            self.o.p.i.eq(last.o.sample.i),
            self.o.p.q.eq(last.o.sample.q),
            self.o.p.index.eq(left[::-1]),
            self.o.p.last.eq(ending),
        ]
        return m

# amaranth: UnusedElaboratable=no
"""A pipelined Fourier transform, forward or inverse, at up to a sample a clock.

Unlike that of maia-hdl 0.6.2, it finishes a transform without the next one's samples, and it has
under half the registers.
"""

from typing import Any

from amaranth.hdl import Const, EnableInserter, Module, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.ofdm.fixed_fft import Butterfly, FixedFft
from ..lib.pipeline import delay
from .arithmetic import complex_sample
from .fft_stages import LEAD, ButterflyStage, RotationStage


def indexed_sample(width: int, size: int) -> data.StructLayout:
    """A result of a transform, with its place in it. `last` marks the last one to come."""
    return data.StructLayout(
        {"i": signed(width), "q": signed(width), "index": range(size), "last": 1}
    )


class Fft(wiring.Component):
    """Computes `plan.compute` of every `plan.size` samples, counted from reset.

    `i` carries `i` and `q` in natural order, at most one in `pace` clocks, with gaps anywhere.
    A `pace` of 2 or 4 shares the `multipliers`, so that there are a half or a quarter as many.
    `o` carries `i`, `q`, `index` and `last`, in the order `plan.order`. A transform's results come
    `pace` clocks apart, whether or not more input follows. The first is `latency` clocks after the
    last input, or up to `pace` - 1 fewer. Neither stream can wait. A reset of one clock discards
    everything inside.
    """

    PACES = (1, 2, 4)

    def __init__(self, plan: FixedFft, *, pace: int = 1) -> None:
        assert pace in self.PACES
        self.plan, self.pace = plan, pace
        self._stages = [
            ButterflyStage(stage) if isinstance(stage, Butterfly) else RotationStage(stage, pace)
            for stage in plan.stages
        ]
        self.multipliers = sum(stage.multipliers for stage in self._stages)
        self.latency = pace * (LEAD + sum(stage.latency for stage in self._stages) + (pace > 1))
        result = indexed_sample(plan.out_width, plan.size)
        super().__init__(
            {
                "i": In(stream.Signature(complex_sample(plan.width), always_ready=True)),
                "o": Out(stream.Signature(result, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        outer, m = Module(), Module()
        tick, valid, sample = self._ticks(outer)
        outer.submodules.on_ticks = EnableInserter(tick)(m)
        first, last = self._stages[0], self._stages[-1]
        for number, stage in enumerate(self._stages):
            outer.submodules[f"stage_{number}"] = stage
            outer.d.comb += stage.tick.eq(tick)
            if number:
                wiring.connect(outer, self._stages[number - 1].o, stage.i)
        m.d.comb += [first.i.coming.eq(valid), first.i.sample.eq(delay(m, sample, LEAD, "sample"))]

        left = Signal(range(self.plan.size), init=self.plan.size - 1)
        ending = Signal()
        giving = delay(m, last.o.coming, LEAD, "valid", reset=True)
        with m.If(giving):
            m.d.sync += [left.eq(left - 1), ending.eq(left == 1)]
        m.d.comb += [
            self.o.valid.eq(giving & tick),
            self.o.p.i.eq(last.o.sample.i),
            self.o.p.q.eq(last.o.sample.q),
            self.o.p.index.eq(left[::-1]),
            self.o.p.last.eq(ending),
        ]
        return outer

    def _ticks(self, m: Module) -> tuple[Value, Value, Value]:
        """The clocks on which the stages move, and the input as it waits for the next of them."""
        if self.pace == 1:
            return Const(1), self.i.valid, self.i.payload.as_value()
        phase = Signal(self.pace, init=1)  # one-hot
        waiting = Signal()
        sample = Signal.like(self.i.payload, reset_less=True)
        m.d.sync += [phase.eq(phase.rotate_left(1)), waiting.eq(self.i.valid | waiting & ~phase[0])]
        with m.If(self.i.valid):
            m.d.sync += sample.eq(self.i.payload)
        return phase[0], waiting, sample.as_value()

"""The phase of the samples, and how well it repeats."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx import detection
from ....model.ofdm.fixed_rx.detection import FREQUENCY_BITS, PHASORS, STRENGTH_UNIT
from ....model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ...dsp.arithmetic import complex_sample, size
from ...lib.pipeline import delay, register
from ...lib.queues import ram_delay
from ...lib.rom import Rom, lookup

PHASE = data.StructLayout({"octant": 3, "heard": 1})
REPEAT = data.StructLayout({"strength": range(STRENGTH_UNIT + 1), "turn": signed(FREQUENCY_BITS)})


class Octants(wiring.Component):
    """The model's `octants`: the direction in which the samples change, if they do."""

    latency = 3

    i: In(complex_sample(INPUT_WIDTH))  # type: ignore[valid-type]
    o: Out(PHASE)  # type: ignore[valid-type]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, q = (
            register(
                m,
                now - delay(m, now, detection.CHANGE_LAG, f"old_{axis}", reset=True),
                f"change_{axis}",
                reset=True,
            )
            for axis, now in (("i", self.i.i), ("q", self.i.q))
        )
        left, below = (
            register(m, i[-1], "left", reset=True),
            register(m, q[-1], "below", reset=True),
        )
        steep = register(m, size(q), "size_q", reset=True) > register(
            m, size(i), "size_i", reset=True
        )
        m.d.sync += self.o.octant.eq(Cat(below ^ left ^ steep, below ^ left, below))
        m.d.sync += self.o.heard.eq(register(m, Cat(i, q).any(), "heard", reset=True))
        return m


class Repeats(wiring.Component):
    """The model's `repeats`: a moving sum of the turns over `period`, and its size and angle."""

    latency = 5

    def __init__(self, plan: ReceiverPlan, period: int, window: int) -> None:
        self._plan, self._period, self._window = plan, period, window
        super().__init__({"i": In(PHASE), "o": Out(REPEAT)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        old = data.View(PHASE, ram_delay(m, self.i.as_value(), self._period, "period", reset=True))
        step = Signal(PHASE)
        m.d.sync += step.octant.eq(self.i.octant - old.octant)
        m.d.sync += step.heard.eq(self.i.heard & old.heard)
        leaving = ram_delay(m, step.as_value(), self._window, "window", reset=True)

        shift, tops = detection.sum_shift(self._plan), []
        for axis, parts in zip("iq", zip(*PHASORS, strict=True), strict=True):
            terms = [0] * len(parts) + [part & 7 for part in parts]
            new = lookup(m, step.as_value(), terms, f"new_{axis}").as_signed()
            gone = lookup(m, leaving, terms, f"gone_{axis}").as_signed()
            total = Signal(signed(shift + detection.SUM_BITS), name=f"total_{axis}")
            m.d.sync += total.eq(total + register(m, new - gone, f"term_{axis}", reset=True))
            tops.append(total[shift:])

        columns = (column.tolist() for column in detection.sum_table())
        words = ({"strength": size, "turn": turn} for size, turn in zip(*columns, strict=True))
        m.submodules.table = table = Rom(words, shape=REPEAT, style="block")
        m.d.comb += table.addr.eq(Cat(tops))
        m.d.sync += self.o.eq(table.data)
        return m

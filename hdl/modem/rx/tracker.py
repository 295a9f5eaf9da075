"""Following a burst's phase, and its slope across the band, by the pilots."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx.arithmetic import TURN_WIDTH
from ....model.ofdm.fixed_rx.equaliser import ERROR_SHIFT, ERROR_WIDTH, PHASE_WIDTH, SLOPE_WIDTH
from ....model.ofdm.fixed_rx.plan import MATCHED_WIDTH, TRACKING_CLOCKS, Loop, ReceiverPlan
from ...dsp.arithmetic import add_or_subtract, saturate
from ...dsp.parts import later, multiply
from ...lib.pipeline import register
from .schedule import step_layout

MATCHED_CLOCKS = TRACKING_CLOCKS - 2  # from a step to its matched value; two more sum the errors


class Tracker(wiring.Component):
    """`angle` is how far the bin of a `step` is turned, `latency` clocks after that step.

    `across` takes the bin's matched Q, `MATCHED_CLOCKS` after the step. `restart` starts a burst.
    """

    latency = 2

    def __init__(self, plan: ReceiverPlan, *, in_logic: bool = False) -> None:
        self._plan, self._in_logic = plan, in_logic
        super().__init__(
            {
                "restart": In(1),
                "step": In(step_layout(plan)),
                "across": In(signed(MATCHED_WIDTH)),
                "angle": Out(TURN_WIDTH),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, step = Module(), self.step
        error = register(m, saturate(self.across[ERROR_SHIFT:].as_signed(), ERROR_WIDTH), "error")
        pilot = later(m, step.pilot, "pilot", MATCHED_CLOCKS + 1)
        lower = later(m, step.bin[-1], "lower", MATCHED_CLOCKS + 1)
        common = Signal(signed(ERROR_WIDTH + 2), reset_less=True)
        tilt = Signal.like(common)
        with m.If(self.restart | step.correct):
            m.d.sync += [common.eq(0), tilt.eq(0)]
        with m.Elif(pilot):
            m.d.sync += [common.eq(common + error), tilt.eq(add_or_subtract(tilt, error, lower))]
        phase = self._follow(m, self._plan.phase_loop, common, "phase")[-PHASE_WIDTH:]
        slope = self._follow(m, self._plan.slope_loop, tilt, "slope")[-SLOPE_WIDTH:].as_signed()

        # The pilots' common sign is the scrambler's sequence, from all ones.
        sequence = Signal(7, reset_less=True)
        polarity = sequence[6] ^ sequence[3]
        with m.If(self.restart):
            m.d.sync += sequence.eq(-1)
        with m.Elif(step.predict):
            m.d.sync += sequence.eq(Cat(polarity, sequence))

        product = multiply(slope, step.bin, in_logic=self._in_logic)
        ramp = register(m, product[SLOPE_WIDTH - PHASE_WIDTH : SLOPE_WIDTH], "ramp")
        half_turn = step.negate ^ (step.pilot & polarity)
        base = register(m, Cat(phase[:-1], phase[-1] ^ half_turn), "base")
        m.d.sync += self.angle.eq((base + ramp)[PHASE_WIDTH - TURN_WIDTH :])
        return m

    def _follow(self, m: Module, loop: Loop, error: Value, name: str) -> Value:
        value = Signal(signed(loop.width), name=name, reset_less=True)
        rate = Signal(signed(loop.rate_width), name=f"{name}_rate", reset_less=True)
        correct = self.step.correct
        with m.If(self.restart):
            m.d.sync += [value.eq(loop.initial), rate.eq(0)]
        with m.Elif(correct | self.step.predict):
            m.d.sync += value.eq(value + Mux(correct, error.shift_left(loop.boost), rate))
            with m.If(correct):
                m.d.sync += rate.eq(rate + error)
        return value

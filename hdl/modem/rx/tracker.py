# amaranth: UnusedElaboratable=no
"""Following a burst's phase, and its slope across the band."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx.arithmetic import TURN_WIDTH
from ....model.ofdm.fixed_rx.equaliser import ANGLE_WIDTH, DELAY_WIDTH, ERROR_WIDTH, RAMP_WIDTH
from ....model.ofdm.fixed_rx.plan import PHASE_WIDTH, RATE_WIDTH, SLOPE_WIDTH, Loops, ReceiverPlan
from ...dsp.arithmetic import add_or_subtract, saturate
from ...dsp.products import Products
from ...lib.pipeline import delay, register
from ...lib.rom import lookup
from .schedule import step_layout

# A bin's error at a right angle to its value, with 1.0 at 2**9, and whether it lies below DC.
ERROR = data.StructLayout({"valid": 1, "value": signed(ERROR_WIDTH), "lower": 1})
_REPEAT_BITS = 3


class Tracker(wiring.Component):
    """Two second-order loops. `angle` is the turn for the bin of a `step`, `latency` clocks later.

    A step's controls act on the second step after it. An `error` is in the sums that the next
    clock's controls use. `symbol` is the schedule's, and `agile` speeds the phase loop up in the
    payload. `centred` pulses once the mean delay is known, as a `shift` of the windows in samples.
    `in_logic` builds the one multiplier from LUTs.
    """

    def __init__(self, plan: ReceiverPlan, *, in_logic: bool = False) -> None:
        self._plan, step = plan, step_layout(plan)
        self._ramp = Products(1, RAMP_WIDTH, step["bin"].width, in_logic=in_logic)
        self.latency, self.multipliers = self._ramp.latency + 1, self._ramp.multipliers
        self._symbols = header_code.symbol_count(plan.layout)
        super().__init__(
            {
                "step": In(step),
                "symbol": In(range(self._symbols + 1)),
                "agile": In(1),
                "error": In(ERROR),
                "angle": Out(TURN_WIDTH),
                "centred": Out(1),
                "shift": Out(range(-plan.fft // 4, plan.fft // 4 + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, step = Module(), self._plan, self.step
        control = step.shape()(register(m, step.as_value(), "control", reset=True))
        common, tilt = self._sums(m, control)
        taking, shifts = self._taking(m), plan.loop_shifts
        phase = Signal(PHASE_WIDTH, reset_less=True)
        slope = Signal(SLOPE_WIDTH, reset_less=True)
        for name, value, error in (("phase", phase, common), ("slope", slope, tilt)):
            rate = Signal(signed(RATE_WIDTH), name=f"{name}_rate", reset_less=True)
            with m.If(taking[name] | control.predict):
                change = Mux(control.predict, rate, error.shift_left(getattr(shifts, name)))
                m.d.sync += value.eq(value + change)
            with m.If(taking[f"{name}_rate"]):
                m.d.sync += rate.eq(rate + error.shift_left(getattr(shifts, f"{name}_rate")))
            with m.If(control.restart):
                m.d.sync += [value.eq(0), rate.eq(0)]
        self._centre(m, control, common, slope)

        # The pilots' common sign is the scrambler's sequence, from all ones.
        sequence = Signal(7, reset_less=True)
        with m.If(step.restart):
            m.d.sync += sequence.eq(-1)
        with m.Elif(step.predict):
            m.d.sync += sequence.eq(Cat(sequence[6] ^ sequence[3], sequence))
        half_turn = step.negate ^ ((step.pilot | step.known) & (sequence[6] ^ sequence[3]))

        m.submodules.ramp = ramp = self._ramp
        m.d.comb += [ramp.a[0].eq(slope[-RAMP_WIDTH:]), ramp.b[0].eq(step.bin)]
        base = delay(m, Cat(phase[-ANGLE_WIDTH:-1], phase[-1] ^ half_turn), ramp.latency, "base")
        total = base + ramp.o[0][RAMP_WIDTH - ANGLE_WIDTH : RAMP_WIDTH]
        m.d.sync += self.angle.eq(total[ANGLE_WIDTH - TURN_WIDTH :])
        return m

    def _sums(self, m: Module, control: Any) -> tuple[Value, Value]:
        error, doublings = self.error, self._plan.doublings
        common = Signal(signed(ERROR_WIDTH + self._plan.fft.bit_length() - 1), reset_less=True)
        tilt = Signal.like(common)
        with m.If(control.clear):
            m.d.sync += [common.eq(0), tilt.eq(0)]
        with m.Elif(error.valid):
            m.d.sync += common.eq(common + error.value)
            m.d.sync += tilt.eq(add_or_subtract(tilt, error.value, error.lower))
        return (
            Mux(control.decisions, common.shift_right(doublings), common),
            Mux(control.decisions, tilt.shift_right(2 * doublings), tilt),
        )

    def _taking(self, m: Module) -> dict[str, Value]:
        """Which registers take their sum on this repeat of a `correct`, beside its control."""
        plan, step = self._plan, self.step
        chosen: Value = Const(-1, signed(len(Loops._fields))).as_unsigned()
        if plan.coded:
            cases = [plan.header_steps(symbol) for symbol in range(self._symbols)]
            cases += [plan.payload_steps(agile=agile) for agile in (False, True)]
            words = [
                sum((repeat < count) << place for place, count in enumerate(loops))
                for case in cases
                for loops in case
                for repeat in range(1 << _REPEAT_BITS)
            ]
            case = register(m, self.symbol + (self.agile & (self.symbol == self._symbols)), "case")
            chosen = lookup(m, Cat(step.bin[:_REPEAT_BITS], step.decisions, case), words, "steps")
        taking = register(m, Mux(step.correct, chosen, 0), "taking", reset=True)
        return dict(zip(Loops._fields, taking, strict=True))

    def _centre(self, m: Module, control: Any, common: Value, slope: Signal) -> None:
        """Load the slope: for the training's window, then less the delay, then for the symbols'."""
        plan, sample = self._plan, (1 << SLOPE_WIDTH) // self._plan.fft
        measured = register(m, saturate(common, DELAY_WIDTH - plan.delay_shift), "measured")
        centring = Signal(signed(DELAY_WIDTH), reset_less=True)
        fraction = sample.bit_length() - 1
        with m.If(control.restart):
            m.d.sync += slope.eq(-plan.training_backoff * sample)
        with m.If(control.centre):
            m.d.sync += centring.eq(measured.shift_left(plan.delay_shift))
            m.d.sync += slope.eq(
                (measured.shift_left(plan.delay_shift)) - plan.training_backoff * sample
            )
        with m.If(control.rebase):
            m.d.sync += slope.eq(centring[:fraction].as_signed() - plan.backoff * sample)
        m.d.sync += self.shift.eq(centring.shift_right(fraction) + centring[fraction - 1])
        m.d.comb += self.centred.eq(delay(m, control.centre, 2, "centred", reset=True))

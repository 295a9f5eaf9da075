"""The channel estimate: a gain for each bin, and all the ways in which it is learnt."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx import smoothing
from ....model.ofdm.fixed_rx.equaliser import GAIN_WIDTH
from ....model.ofdm.fixed_rx.plan import REFINING_SHIFT, ReceiverPlan
from ...dsp.arithmetic import complex_sample, inverted, size
from ...lib.pipeline import delay, register
from ...lib.queues import ram_delay
from .schedule import step_layout
from .slicer import NUDGE
from .snr import NOISE_WIDTH

GAIN = complex_sample(GAIN_WIDTH)


class ChannelEstimate(wiring.Component):
    """Gives a `step`'s `gain` `LEAD` clocks later, beside which that bin's `turned` value comes.

    Every write has one form, the gain less a correction, and lands `written` clocks after its step.

    - `train` stores the turned bin, less its roughness if `smooth`.
    - `copy` stores the gain likewise in a second bank, which a `verdict` makes the live one if the
      roughness was within `noise`.
    - `chip` and `known` move the gain towards the turned bin: twice as far if `early`, and for a
      pilot only if `learning`. A chip's sign comes as `negative`, `matching` clocks after its gain.
    - `subcarrier` adds the `nudge` that comes `nudging` clocks after its gain.

    A `neighbour` step gets the turned bin of the step before as its gain. Without a code there is
    only that and `train`.
    """

    LEAD = 4  # the address's register, the RAM, its output register, and the choice of a neighbour
    _SMOOTHED = 1 + 2 * smoothing.REACH + smoothing.REACH  # the input, four differences, the centre

    def __init__(self, plan: ReceiverPlan, *, matching: int, nudging: int) -> None:
        self._plan, self._matching = plan, matching
        self._corrected = self._SMOOTHED + 2
        self._nudged = max(self._corrected, nudging) + 1 if plan.coded else self._corrected
        self._nudging, self.written = nudging, self.LEAD + self._nudged
        flags = {name: In(1) for name in ("negative", "early", "learning")}
        inputs = {"step": In(step_layout(plan)), "turned": In(GAIN), "nudge": In(NUDGE)}
        super().__init__({**inputs, **flags, "noise": In(NOISE_WIDTH), "gain": Out(GAIN)})

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        steps = [self.step]
        for age in range(self.written):
            steps.append(
                self.step.shape()(register(m, steps[-1].as_value(), f"step{age}", reset=True))
            )
        after = steps[self.LEAD :]  # by the clocks after the gain

        depth = plan.fft << plan.coded
        m.submodules.gains = ram = Memory(
            shape=GAIN.size, depth=depth, init=[], attrs={"ram_style": "block"}
        )
        writer, reader = ram.write_port(), ram.read_port()
        live = Signal(int(plan.coded))
        m.d.comb += reader.addr.eq(register(m, Cat(self.step.bin, live), "read_at"))
        stored = register(m, reader.data, "stored")
        gain = register(m, Mux(steps[self.LEAD - 1].neighbour, self.turned, stored), "gain")
        m.d.comb += self.gain.eq(gain)

        new = Signal(GAIN)
        sizes = []
        for axis in "iq":
            source = Mux(after[0].train | (not plan.coded), self.turned[axis], self.gain[axis])
            values = [source]
            for age in range(self._corrected - 1):
                values.append(register(m, values[-1], f"value{age}_{axis}"))
            rough = Mux(after[self._SMOOTHED].smooth, _roughness(m, values[1], axis), 0)
            correction = rough | self._refinement(m, after, values, axis) if plan.coded else rough
            correction = register(m, correction, f"correction_{axis}")
            sizes.append(size(correction))
            m.d.comb += new[axis].eq(register(m, values[-1] - correction, f"corrected_{axis}"))
        if plan.coded:
            new = self._nudge(m, new, after[self._nudged - 1].subcarrier)
            self._judge(m, after[self._SMOOTHED + 1], sizes, live)

        step, teaching = after[self._nudged - 1], self.learning
        writing = step.train | plan.coded & (
            step.copy | step.chip | step.subcarrier | step.known & teaching
        )
        m.d.comb += [
            writer.en.eq(register(m, writing, "writing", reset=True)),
            writer.addr.eq(register(m, Cat(step.bin, live ^ step.copy), "write_at")),
            writer.data.eq(new),
        ]
        return m

    def _refinement(self, m: Module, after: list[Any], values: list[Value], axis: str) -> Value:
        """A share of the gain's distance from a known value, or 0, beside the roughness."""
        age = self._SMOOTHED - 1
        turned = delay(m, self.turned[axis], age, f"turned_{axis}")
        negative = self.negative & after[self._matching].chip
        seen = inverted(turned, delay(m, negative, age - self._matching, f"negative_{axis}"))
        error = register(m, values[age] - seen, f"error_{axis}")
        share = Mux(
            self.early, error.shift_right(REFINING_SHIFT - 1), error.shift_right(REFINING_SHIFT)
        )
        return Mux(after[age + 1].chip | after[age + 1].known, share, 0)

    def _nudge(self, m: Module, gain: Any, wanted: Value) -> Any:
        wait = self._nudged - 1 - self._corrected
        old = GAIN(ram_delay(m, gain.as_value(), wait, "unnudged"))
        nudge = NUDGE(delay(m, self.nudge.as_value(), self._nudged - 1 - self._nudging, "nudge"))
        nudge = NUDGE(Mux(wanted, nudge, 0))  # which would spread to the pilots' steps too
        nudged = Signal(GAIN, reset_less=True)
        m.d.sync += [nudged[axis].eq(old[axis] + nudge[axis]) for axis in "iq"]
        return nudged

    def _judge(self, m: Module, step: Any, sizes: list[Value], live: Signal) -> None:
        """Keep each pass whose roughness its credits cover, up to the first that they do not."""
        removed = register(m, Mux(step.copy, sizes[0] + sizes[1], 0), "removed")
        allowed = register(
            m, Mux(step.credit, self.noise[smoothing.ALLOWANCE_SHIFT :], 0), "allowed"
        )
        excess = register(m, removed - allowed, "excess")
        balance = Signal(signed(len(excess) + self._plan.fft.bit_length()), reset_less=True)
        failed = Signal(reset_less=True)
        m.d.sync += balance.eq(Mux(self.step.verdict | self.step.begin, 0, balance + excess))
        with m.If(self.step.begin):
            m.d.sync += failed.eq(0)
        with m.If(self.step.verdict & ~failed):
            m.d.sync += [live.eq(live ^ balance[-1]), failed.eq(~balance[-1])]


def _roughness(m: Module, value: Value, axis: str) -> Value:
    """The fourth difference over 16, a clock for each difference."""
    for order in range(2 * smoothing.REACH):
        before = register(m, value, f"before{order}_{axis}")
        value = register(m, value - before, f"change{order}_{axis}")
    return value.shift_right(4)

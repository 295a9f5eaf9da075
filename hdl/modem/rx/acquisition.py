# amaranth: UnusedElaboratable=no
"""Measuring a preamble as it streams past: its DC offset, its level and its CFO.

Everything here moves one sample a clock, and the receiver stops it between samples. The model is
`fixed_rx.conditioning`.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx import conditioning
from ....model.ofdm.fixed_rx.arithmetic import ANGLE_WIDTH
from ....model.ofdm.fixed_rx.conditioning import COARSE_LEVEL_BITS, COARSE_WIDTH, FREQUENCY_WIDTH
from ....model.ofdm.fixed_rx.detection import FREQUENCY_BITS
from ....model.ofdm.fixed_rx.plan import GAIN_WIDTH, INPUT_WIDTH, LEAST_LEVEL, ReceiverPlan
from ...dsp.arithmetic import add_or_subtract, complex_sample, saturate
from ...dsp.cordic import Cordic
from ...dsp.levels import MAGNITUDE_CLOCKS, Reciprocal, magnitude
from ...dsp.products import ComplexMultiplier
from ...lib.pipeline import delay, register
from ...lib.queues import ram_delay
from .detector import DETECTED

# What a packet tells of its burst's arrival, and all that its samples need to be corrected.
ARRIVAL = data.StructLayout(
    {"start": 32, "frequency": signed(FREQUENCY_WIDTH), "level": INPUT_WIDTH + 1}
)
PREAMBLE = data.StructLayout(
    {"arrival": ARRIVAL, "dc": complex_sample(INPUT_WIDTH), "gain": GAIN_WIDTH}
)


class Acquisition(wiring.Component):
    """Takes what the `PreambleDetector` gives, and `position`, the number of that sample.

    `busy` rises behind a mark, and `o.arrival.start` is then its position. `plan.spacing` samples
    later `done` is high for one, beside all of `o`, unless a newer mark has taken over.
    `in_logic` builds its three multipliers from LUTs.
    """

    def __init__(self, plan: ReceiverPlan, *, in_logic: bool = False) -> None:
        self._plan, width = plan, 2 * COARSE_WIDTH - 1
        self._product = ComplexMultiplier(
            COARSE_WIDTH,
            COARSE_WIDTH,
            drop=conditioning.PRODUCT_SHIFT,
            width=width,
            in_logic=in_logic,
        )
        self.multipliers = self._product.multipliers
        inputs = {"i": In(DETECTED), "position": In(32)}
        super().__init__({**inputs, "busy": Out(1), "done": Out(1), "o": Out(PREAMBLE)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        timer = _Timer(m, self._plan, i.mark)
        rough = Signal(FREQUENCY_BITS, reset_less=True)
        m.d.comb += self.done.eq(timer.at(self._plan.spacing + 1, "done"))
        m.d.sync += self.busy.eq(i.mark | self.busy & ~self.done)
        with m.If(i.mark):
            m.d.sync += [o.arrival.start.eq(self.position), rough.eq(i.frequency)]

        centred = Signal(complex_sample(INPUT_WIDTH + 1), reset_less=True)
        m.d.comb += o.dc.eq(self._dc_offset(m, timer))
        m.d.sync += [centred[axis].eq(i.sample[axis] - o.dc[axis]) for axis in "iq"]
        shift = self._level(m, timer, centred, age=1)
        turn = self._turn(m, timer, centred, shift, age=1)
        # The rough frequency settles the whole turns.
        whole = Cat(Const(0, FREQUENCY_WIDTH - FREQUENCY_BITS), rough)
        rest = register(m, (turn - whole)[:ANGLE_WIDTH].as_signed(), "rest")
        m.d.comb += o.arrival.frequency.eq(whole + rest)
        return m

    def _dc_offset(self, m: Module, timer: "_Timer") -> Value:
        """The mean under a trapezium is the difference of two sums of a running sum."""
        window, fft = self._plan.dc_window, self._plan.fft
        inside, clear = timer.during(window, "dc_window"), timer.at(window.start, "dc_start")
        rising, falling = (
            register(m, timer.during(part, f"{name}_window"), name, reset=True)
            for name, part in (("rising", window[: fft // 2]), ("falling", window[fft:]))
        )
        bits, offsets = 2 * fft.bit_length() - 3, []
        for axis in "iq":
            running = Signal(
                signed(INPUT_WIDTH + fft.bit_length()), name=f"sum_{axis}", reset_less=True
            )
            total = Signal(signed(INPUT_WIDTH + bits), name=f"total_{axis}", reset_less=True)
            m.d.sync += running.eq(Mux(inside, running + self.i.sample[axis], 0))
            with m.If(clear):
                m.d.sync += total.eq(0)
            with m.Elif(rising | falling):
                m.d.sync += total.eq(add_or_subtract(total, running, rising))
            offsets.append(total[bits:])
        return Cat(offsets)

    def _level(self, m: Module, timer: "_Timer", sample: Any, age: int) -> Value:
        """Drive the level and the gain. Gives the shift that brings samples to the coarse level."""
        plan, window, age = self._plan, self._plan.level_window, age + MAGNITUDE_CLOCKS
        reading, bits = magnitude(m, sample), len(window).bit_length() - 1
        total = Signal(len(reading) + bits, reset_less=True)
        clear = timer.at(window.start + age - 1, "level_start")
        inside = delay(m, timer.during(window, "level_window"), age, "levelling", reset=True)
        with m.If(clear):
            m.d.sync += total.eq(0)
        with m.Elif(inside):
            m.d.sync += total.eq(total + reading)

        level = total[bits:]
        m.submodules.gain = gain = Reciprocal(plan.gain_dividend, len(level), GAIN_WIDTH)
        weak = ~level[LEAST_LEVEL.bit_length() - 1 :].any()
        m.d.comb += [
            gain.i.eq(register(m, Mux(weak, LEAST_LEVEL, level), "divisor")),
            gain.start.eq(timer.at(window.stop + age, "levelled")),
            self.o.gain.eq(gain.o),
            self.o.arrival.level.eq(level),
        ]

        early = total[len(plan.scale_window).bit_length() - 1 :][COARSE_LEVEL_BITS : len(reading)]
        shift = Signal(range(len(early) + 1), reset_less=True)
        with m.If(timer.at(plan.scale_window.stop + age, "scaled")):
            m.d.sync += shift.eq(0)
            for place, bit in enumerate(early, 1):
                with m.If(bit):
                    m.d.sync += shift.eq(place)
        return shift

    def _turn(self, m: Module, timer: "_Timer", sample: Any, shift: Value, age: int) -> Value:
        """The angle by which the long training turns in one period."""
        plan, window = self._plan, self._plan.frequency_window
        m.submodules.product = product = self._product
        m.submodules.cordic = cordic = Cordic()
        coarse = Signal(complex_sample(COARSE_WIDTH), reset_less=True)
        for axis in "iq":
            shifted = register(m, sample[axis] >> shift, f"shifted_{axis}")
            m.d.sync += coarse[axis].eq(saturate(shifted, COARSE_WIDTH))
        m.d.comb += product.a.eq(coarse)
        m.d.comb += product.b.eq(ram_delay(m, coarse.as_value(), plan.fft, "period"))

        age += 2 + product.latency
        assert window.stop + age + Cordic.latency < plan.spacing
        clear = timer.at(window.start + age - 1, "turn_start")
        inside = delay(m, timer.during(window, "turn_window"), age, "turning", reset=True)
        dropped = conditioning.SUM_SHIFT + plan.doublings
        for axis in "iq":
            total = Signal(signed(len(cordic.i.i) + dropped), name=f"turn_{axis}", reset_less=True)
            with m.If(clear):
                m.d.sync += total.eq(0)
            with m.Elif(inside):
                m.d.sync += total.eq(total + product.o[axis])
            m.d.comb += cordic.i[axis].eq(total[dropped:])
        m.d.comb += cordic.start.eq(timer.at(window.stop + age, "turned"))
        return cordic.angle


class _Timer:
    """Flags by the samples since `mark`. A new mark cancels what is to come."""

    def __init__(self, m: Module, plan: ReceiverPlan, mark: Value) -> None:
        self._m, self._mark, self._eighth, idle = m, mark, plan.fft // 8, plan.spacing + 2
        self._next = Signal(range(idle + 1), init=idle, name="next_time")
        with m.If(mark):
            m.d.sync += self._next.eq(2)
        with m.Elif(self._next != idle):
            m.d.sync += self._next.eq(self._next + 1)

    def at(self, time: int, name: str) -> Value:
        return register(self._m, (self._next == time) & ~self._mark, name, reset=True)

    def during(self, times: range, name: str) -> Value:
        """`times` starts and stops on eighths of the FFT size."""
        eighths = [time // self._eighth for time in times[:: self._eighth]]
        inside = self._next[self._eighth.bit_length() - 1 :].matches(*eighths)
        return register(self._m, inside, name, reset=True)

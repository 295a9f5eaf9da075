"""A burst's DC offset and gain, and the level that a radio's gain control reads.

Each stage measures the preamble while the burst waits in RAM, and then corrects all of it.
"""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .....model.ofdm.fixed_rx.detection import FREQUENCY_BITS
from .....model.ofdm.fixed_rx.plan import (
    GAIN_FRACTION,
    GAIN_WIDTH,
    INPUT_WIDTH,
    LEAST_LEVEL,
    SAMPLE_WIDTH,
    ReceiverPlan,
)
from ....dsp.arithmetic import add_or_subtract, complex_sample, saturate, size
from ....dsp.parts import Timer, delayed_sample, held, later, marked
from ....lib.counters import burst, every
from ....lib.pipeline import register


class DcRemover(wiring.Component):
    """Subtracts the model's `dc_offset`. It drops a mark that another follows within `spacing`."""

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan, self.latency = plan, plan.spacing + 4
        super().__init__(
            {
                "i": In(marked(INPUT_WIDTH, FREQUENCY_BITS)),
                "o": Out(marked(INPUT_WIDTH + 1, FREQUENCY_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, i, o = Module(), self._plan, self.i, self.o
        timer = Timer(m, plan, i.mark, self.latency - 2)
        inside, done = timer.during(plan.dc_window, "inside"), timer.at(self.latency - 2, "done")
        rising = later(m, timer.during(plan.dc_window[: plan.fft], "first_half"), "rising")
        clear, bits = timer.at(plan.dc_window.start, "clear"), plan.fft.bit_length() - 1
        waited = delayed_sample(m, i.sample, self.latency - 1, "line")
        for axis in "iq":
            running = Signal(signed(INPUT_WIDTH + bits + 1), name=f"sum_{axis}", reset_less=True)
            total = Signal(signed(INPUT_WIDTH + 2 * bits), name=f"total_{axis}", reset_less=True)
            m.d.sync += running.eq(Mux(inside, running + i.sample[axis], 0))
            m.d.sync += total.eq(Mux(clear, 0, add_or_subtract(total, running, rising)))
            offset = held(m, total[2 * bits :].as_signed(), done, f"offset_{axis}")
            m.d.sync += o.sample[axis].eq(waited[axis] - offset)
        m.d.comb += o.mark.eq(later(m, done, "mark", 2))
        m.d.comb += o.frequency.eq(later(m, held(m, i.frequency, i.mark, "rough"), "frequency", 3))
        return m


class Amplifier(wiring.Component):
    """Multiplies by the model's `gain`, which brings every burst to one level."""

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan, self._done = plan, plan.level_window.stop + GAIN_WIDTH + 2
        self.latency = self._done + 5
        super().__init__(
            {
                "i": In(marked(INPUT_WIDTH + 1, FREQUENCY_BITS)),
                "o": Out(marked(SAMPLE_WIDTH, FREQUENCY_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, i, o = Module(), self._plan, self.i, self.o
        window = plan.level_window
        timer = Timer(m, plan, later(m, i.mark, "begun", 2), self._done)
        reading, bits = _reading(m, i.sample), len(window).bit_length() - 1
        total = Signal(len(reading) + bits, reset_less=True)
        clear, inside = timer.at(window.start - 1, "clear"), timer.during(window, "inside")
        with m.If(clear):
            m.d.sync += total.eq(0)
        with m.Elif(inside):
            m.d.sync += total.eq(total + reading)
        level = total[bits:]
        weak = ~level[LEAST_LEVEL.bit_length() - 1 :].any()
        divisor = register(m, Mux(weak, LEAST_LEVEL, level), "divisor")
        quotient = _divide(m, plan.gain_dividend, divisor, timer.at(window.stop, "measured"))

        done = timer.at(self._done, "done")
        gain = held(m, quotient, done, "gain")
        waited = delayed_sample(m, i.sample, self.latency - 3, "line")
        for axis in "iq":
            product = register(m, waited[axis], f"factor_{axis}") * gain
            scaled = register(m, product[GAIN_FRACTION:].as_signed(), f"scaled_{axis}")
            m.d.sync += o.sample[axis].eq(saturate(scaled, SAMPLE_WIDTH))
        m.d.comb += o.mark.eq(later(m, done, "mark", 3))
        m.d.comb += o.frequency.eq(held(m, i.frequency, i.mark, "rough"))
        return m


class Meter(wiring.Component):
    """After each `block` samples: their mean of |I| + |Q|, and whether any neared full scale."""

    def __init__(self, block: int) -> None:
        self._block = block
        super().__init__(
            {"i": In(complex_sample(INPUT_WIDTH)), "level": Out(INPUT_WIDTH), "overload": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, bits = Module(), self._block.bit_length() - 1
        reading = _reading(m, self.i)
        high = later(m, size(self.i.i)[-4:].all() | size(self.i.q)[-4:].all(), "high", 2)
        last = later(m, every(m, Value.cast(1), self._block), "last", 2)
        total = Signal(len(reading) + bits)
        seen = Signal()
        with m.If(later(m, 1, "warm", 2)):
            m.d.sync += [total.eq(total + reading), seen.eq(seen | high)]
        with m.If(last):
            m.d.sync += [self.level.eq((total + reading)[bits:]), self.overload.eq(seen | high)]
            m.d.sync += [total.eq(0), seen.eq(0)]
        return m


def _reading(m: Module, sample: Any) -> Value:
    """|I| + |Q|, two clocks later."""
    i, q = (register(m, size(sample[axis]), f"size_{axis}") for axis in "iq")
    return register(m, i + q, "reading")


def _divide(m: Module, dividend: int, divisor: Value, start: Value) -> Value:
    """Long division, a bit a clock. The quotient shifts in as the dividend shifts out."""
    busy, _ = burst(m, start, GAIN_WIDTH)
    quotient = Signal(GAIN_WIDTH, reset_less=True)
    remainder = Signal.like(divisor)
    doubled = Cat(quotient[-1], remainder)
    trial = (doubled - divisor)[: len(doubled) + 1]
    with m.If(start):
        m.d.sync += Cat(quotient, remainder).eq(dividend)
    with m.Elif(busy):
        m.d.sync += remainder.eq(Mux(trial[-1], doubled, trial))
        m.d.sync += quotient.eq(Cat(~trial[-1], quotient))
    return quotient

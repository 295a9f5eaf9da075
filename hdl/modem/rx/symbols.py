"""From matched subcarriers to their own values, for a plain OFDM demodulator."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx.equaliser import (
    DIVIDEND_SHIFT,
    DIVIDEND_WIDTH,
    LEAST_POWER,
    RAW_WIDTH,
    RECIPROCAL_SHIFT,
    RECIPROCAL_WIDTH,
)
from ...dsp.arithmetic import complex_sample, saturate
from ...lib.pipeline import delay, register
from ...lib.queues import ram_delay
from .acquisition import ARRIVAL
from .front import FRONT_PORT
from .queue import packet_port

MAX_SYMBOLS = (1 << 16) - 1
REPORT = data.StructLayout({"symbol": range(MAX_SYMBOLS + 1), **ARRIVAL.members})


class Symbols(wiring.Component):
    """The model's `divide`. Each of a burst's first `count` symbols becomes a packet."""

    latency = RECIPROCAL_WIDTH + 4
    multipliers, clocks_per_sample = 2, 1

    def __init__(self, count: int) -> None:
        self._count = count
        port = packet_port(2 * RAW_WIDTH, REPORT)
        super().__init__({"i": In(FRONT_PORT), "o": Out(port)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i.matched, self.o
        m.d.comb += [self.i.room.eq(1), self.i.may_begin.eq(1)]
        reciprocal = _reciprocal(m, i.power[DIVIDEND_SHIFT:])
        value = Signal(complex_sample(RAW_WIDTH), reset_less=True)
        for axis in "iq":
            dividend = i.matched[axis].shift_right(DIVIDEND_SHIFT)
            part = register(m, saturate(dividend, DIVIDEND_WIDTH), f"part_{axis}")
            waited = ram_delay(m, part, RECIPROCAL_WIDTH, f"line_{axis}").as_signed()
            product = (waited * reciprocal).shift_right(RECIPROCAL_SHIFT - RAW_WIDTH + 2)
            m.d.sync += value[axis].eq(saturate(register(m, product, f"value_{axis}"), RAW_WIDTH))

        wanted = Signal()
        clocks = RECIPROCAL_WIDTH + 3
        m.d.comb += o.put.eq(wanted & delay(m, i.subcarrier, clocks, "subcarrier", reset=True))
        m.d.comb += o.end.eq(wanted & delay(m, i.last, clocks + 1, "last", reset=True))
        m.d.comb += [o.word.eq(value), o.keep.eq(1)]
        with m.If(o.end):
            m.d.sync += o.report.symbol.eq(o.report.symbol + 1)
            m.d.sync += wanted.eq(o.report.symbol != self._count - 1)
        with m.If(register(m, i.begin, "begun", reset=True)):
            m.d.sync += [o.report.symbol.eq(0), wanted.eq(1)]
            m.d.sync += [o.report[name].eq(self.i.arrival[name]) for name in ARRIVAL.members]
        return m


def _reciprocal(m: Module, power: Value) -> Value:
    """Long division with a stage for each bit, `RECIPROCAL_WIDTH` + 1 clocks later."""
    divisor = register(m, Mux(power < LEAST_POWER, LEAST_POWER, power), "divisor")
    remainder: Value = Const(1 << RECIPROCAL_SHIFT - RECIPROCAL_WIDTH)
    quotient: Value = Cat()
    for bit in range(RECIPROCAL_WIDTH):
        doubled = Cat(0, remainder)
        trial = doubled - divisor
        kept = Mux(trial[-1], doubled, trial)[: min(len(doubled), len(divisor))]
        remainder = register(m, kept, f"remainder{bit}")
        quotient = register(m, Cat(~trial[-1], quotient), f"quotient{bit}")
        divisor = register(m, divisor, f"divisor{bit}")
    return quotient

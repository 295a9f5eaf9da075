"""A UART: eight data bits, no parity, one stop bit."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

MIN_CLOCKS_PER_BIT = 4


def _bit_timer(m: Module, clocks_per_bit: int, idle: Any, first: int) -> Any:
    """Pulse `first` clocks after `idle` ends, and then once a bit."""
    # It counts through zero, so that the pulse is a register's sign bit and not a comparison.
    timer = Signal(range(-1, clocks_per_bit))
    m.d.sync += timer.eq(timer - 1)
    with m.If(idle):
        m.d.sync += timer.eq(first - 2)
    with m.Elif(timer[-1]):
        m.d.sync += timer.eq(clocks_per_bit - 2)
    return timer[-1] & ~idle


class UartReceiver(wiring.Component):
    """Gives each byte for one clock. A glitch gives nothing.

    A byte with no stop bit, or a break, gives a clock of `framing_error` in the byte's place.
    """

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        octets = stream.Signature(8, always_ready=True)
        super().__init__({"pin": In(1, init=1), "o": Out(octets), "framing_error": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal()
        before = Signal()
        busy = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.pin, line, init=1)
        middle = _bit_timer(m, self._clocks_per_bit, ~busy, self._clocks_per_bit // 2 + 1)
        step = Signal(10, reset_less=True)  # one-hot: the start bit, the data, the stop bit
        m.d.sync += before.eq(line), self.o.valid.eq(middle & step[-1] & line)
        m.d.sync += self.framing_error.eq(middle & step[-1] & ~line)
        with m.If(~busy):
            m.d.sync += busy.eq(before & ~line), step.eq(1)
        with m.Elif(middle):
            m.d.sync += step.eq(step << 1), busy.eq(~step[-1] & ~(step[0] & line))
            with m.If(~step[-1]):
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], line))
        return m


class UartTransmitter(wiring.Component):
    """Sends each byte of `i` on `pin`, as ten bits of `clocks_per_bit` clocks each."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"i": In(stream.Signature(8)), "pin": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        busy = Signal()
        bits = Signal(9, reset_less=True)
        sent = Signal(4, reset_less=True)
        bit_end = _bit_timer(m, self._clocks_per_bit, ~busy, self._clocks_per_bit)
        m.d.comb += self.i.ready.eq(~busy)
        m.d.sync += self.pin.eq(bits[0] | ~busy)
        with m.If(~busy):
            m.d.sync += busy.eq(self.i.valid), bits.eq(Cat(0, self.i.payload)), sent.eq(0)
        with m.Elif(bit_end):
            m.d.sync += bits.eq(Cat(bits[1:], 1)), sent.eq(sent + 1), busy.eq(sent != 9)
        return m

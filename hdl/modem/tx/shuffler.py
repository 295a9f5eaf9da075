"""A coded burst's labels, spread over the subcarriers of each symbol."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.fec.spreading import stride
from ...lib.counters import above_zero, every
from ...lib.pipeline import delay, register
from ...lib.queues import FIFO_CLOCKS, plain_fifo
from ...lib.skid import read_ahead

_BANKS = 4  # two would leave no time to change over when a symbol fills nearly every bin


class Shuffler(wiring.Component):
    """Computes `spreading.spread` for symbols of `n` labels, one a clock.

    Labels that are not `lit` fill the symbol in which `i` has `last`, and `o` has it at the end.
    """

    def __init__(self, n: int, label_bits: int) -> None:
        self._n = n
        taken = data.StructLayout({"label": label_bits, "last": 1})
        given = data.StructLayout({"label": label_bits, "lit": 1, "last": 1})
        super().__init__({"i": In(stream.Signature(taken)), "o": Out(stream.Signature(given))})

    def elaborate(self, platform: Any) -> Module:
        m, i, n = Module(), self.i, self._n
        write_at = Signal(range(n))
        read_at = Signal(range(n))
        write_bank = Signal(range(_BANKS))
        read_bank = Signal(range(_BANKS))
        m.submodules.labels = ram = Memory(
            shape=len(i.p.label) + 1, depth=_BANKS << len(write_at), init=[]
        )
        writer, reader = ram.write_port(), ram.read_port()

        writing = Signal()
        reading = Signal()
        filling = Signal()
        fills_bank = writing & every(m, writing, n)
        symbol_end = every(m, reading, n)
        drains_bank = reading & symbol_end
        freed = register(m, drains_bank, "freed", reset=True)
        room = above_zero(m, _BANKS, _BANKS, freed, fills_bank, "room")
        ending = filling | i.p.last
        m.d.comb += [i.ready.eq(room & ~filling), writing.eq(room & (filling | i.valid))]
        step = stride(n) % n
        with m.If(writing):
            m.d.sync += write_at.eq(Mux(write_at < n - step, write_at + step, write_at + step - n))
            m.d.sync += filling.eq(ending)
        with m.If(fills_bank):
            m.d.sync += [filling.eq(0), write_bank.eq(write_bank + 1)]
        m.d.comb += [
            writer.en.eq(register(m, writing, "written", reset=True)),
            writer.addr.eq(register(m, Cat(write_at, write_bank), "address")),
            writer.data.eq(register(m, Cat(i.p.label, ~filling), "entry")),
            reader.addr.eq(Cat(read_at, read_bank)),
        ]

        with m.If(reading):
            m.d.sync += read_at.eq(read_at + 1)
        with m.If(drains_bank):
            m.d.sync += [read_at.eq(0), read_bank.eq(read_bank + 1)]
        filled = delay(m, fills_bank, 2, "filled", reset=True)
        ends = plain_fifo(m, ending, fills_bank, drains_bank, _BANKS, "ends", now=True)
        last = delay(m, ends & symbol_end, FIFO_CLOCKS, "last")
        beat = Cat(register(m, reader.data, "fetched"), last)
        read_ahead(m, self.o, above_zero(m, 0, _BANKS, filled, drains_bank, "full"), reading, beat)
        return m

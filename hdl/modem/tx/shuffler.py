"""A coded burst's labels, spread over the subcarriers of each symbol."""

from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.fec.spreading import stride
from ...lib.counters import above_zero
from ...lib.pipeline import delay, register
from ...lib.queues import FIFO_CLOCKS, plain_fifo

BANKS = 4  # two would leave no time to change over when a symbol fills nearly every bin


class Shuffler(wiring.Component):
    """Computes `spreading.spread` for symbols of `n` labels, one a clock.

    Labels that are not `lit` fill the symbol in which `i` has `last`, and `o` has it at the end.
    A symbol's first label leaves `LATENCY` clocks after its last came.
    """

    LATENCY = 3 + FIFO_CLOCKS

    def __init__(self, n: int, label_bits: int) -> None:
        self._n = n
        taken = data.StructLayout({"label": label_bits, "last": 1})
        given = data.StructLayout({"label": label_bits, "lit": 1, "last": 1})
        super().__init__({"i": In(stream.Signature(taken)), "o": Out(stream.Signature(given))})

    def elaborate(self, platform: Any) -> Module:
        m, i, n = Module(), self.i, self._n
        write_at = Signal(range(n))
        read_at = Signal(range(n))
        write_bank = Signal(range(BANKS))
        read_bank = Signal(range(BANKS))
        m.submodules.labels = ram = Memory(
            shape=len(i.p.label) + 1, depth=BANKS << len(write_at), init=[]
        )
        writer, reader = ram.write_port(), ram.read_port()

        writing = Signal()
        reading = Signal()
        filling = Signal()
        step = stride(n) % n
        bank_end = _at_end(m, writing, write_at, -2 * step % n, n)
        symbol_end = _at_end(m, reading, read_at, n - 2, n)
        fills_bank = writing & bank_end
        drains_bank = reading & symbol_end
        freed = register(m, drains_bank, "freed", reset=True)
        room = above_zero(m, BANKS, BANKS, freed, fills_bank, "room")
        ending = filling | i.p.last
        m.d.comb += [i.ready.eq(room & ~filling), writing.eq(room & (filling | i.valid))]
        with m.If(writing):
            m.d.sync += write_at.eq(write_at + Mux(write_at < n - step, step, step - n))
            m.d.sync += filling.eq(ending)
        with m.If(fills_bank):
            m.d.sync += [filling.eq(0), write_bank.eq(write_bank + 1)]
        m.d.comb += [
            writer.en.eq(register(m, writing, "written", reset=True)),
            writer.addr.eq(register(m, Cat(write_at, write_bank), "address")),
            writer.data.eq(register(m, Mux(filling, 0, Cat(i.p.label, 1)), "entry")),
            reader.addr.eq(Cat(read_at, read_bank)),
        ]

        with m.If(reading):
            m.d.sync += read_at.eq(read_at + 1)
        with m.If(drains_bank):
            m.d.sync += [read_at.eq(0), read_bank.eq(read_bank + 1)]
        filled = delay(m, fills_bank, 2, "filled", reset=True)
        ends = plain_fifo(m, ending, fills_bank, drains_bank, BANKS, "ends", now=True)
        full = above_zero(m, 0, BANKS, filled, drains_bank, "full")

        # A stall holds the RAM's output, and the register behind it.
        running = Signal()
        fetch, o = Module(), self.o
        m.submodules.fetch = EnableInserter(running)(fetch)
        m.d.comb += [
            running.eq(~o.valid | o.ready),
            reading.eq(full & running),
            reader.en.eq(running),
            o.valid.eq(delay(fetch, full, FIFO_CLOCKS, "valid", reset=True)),
            Cat(o.p.label, o.p.lit).eq(register(fetch, reader.data, "fetched")),
            o.p.last.eq(delay(fetch, ends & symbol_end, FIFO_CLOCKS, "last")),
        ]
        return m


def _at_end(m: Module, moving: Value, place: Value, last_but_one: int, n: int) -> Signal:
    """High while `place`, which visits all `n`, is at the last of them."""
    ending = Signal(init=n == 1)
    with m.If(moving):
        m.d.sync += ending.eq((n == 1) | (place == last_but_one))
    return ending

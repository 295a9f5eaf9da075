"""Where readings and labels wait, in RAM."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ....model.scheme import Scheme
from ...lib.counters import burst, every
from ...lib.pipeline import delay, register
from ..scheme_list import Served, mcs_of
from .beats import reading, readings, subcarrier, subcarriers


def _ram(m: Module, width: int, depth: int) -> tuple[Any, Any]:
    m.submodules.ram = ram = memory.Memory(shape=width, depth=depth, init=[])
    return ram.write_port(), ram.read_port()


def position_in_block(m: Module, source: Any, size: int) -> Signal:
    """Which subcarrier of its block a stream of readings brings next."""
    position = Signal(range(size))
    with m.If(source.valid):
        m.d.sync += position.eq(Mux(source.p.last, 0, position + 1))
    return position


class BurstQueue(wiring.Component):
    """A queue that gives `size` words on the clocks after each `start`.

    It has no full or empty flag. Its user starts it only for words written on earlier clocks, and
    never leaves `capacity` words in it.
    """

    def __init__(self, shape: ShapeLike, *, size: int, capacity: int) -> None:
        self._width, self._size = Shape.cast(shape).width, size
        # A power of two wraps for free, but past one RAM block it could waste many.
        self._depth = capacity if capacity > 512 else 1 << (capacity - 1).bit_length()
        super().__init__(
            {
                "write": In(1),
                "written": In(shape),
                "start": In(1),
                "valid": Out(1),
                "word": Out(shape),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        writer, reader = _ram(m, self._width, self._depth)
        busy, last = burst(m, self.start, self._size)
        m.d.comb += [
            writer.en.eq(self.write),
            writer.addr.eq(self._pointer(m, self.write)),
            writer.data.eq(self.written),
            reader.addr.eq(self._pointer(m, self.start | (busy & ~last))),
            self.valid.eq(busy),
            self.word.eq(reader.data),
            self.last.eq(last),
        ]
        return m

    def _pointer(self, m: Module, step: Value) -> Signal:
        pointer = Signal(range(self._depth))
        wraps = pointer == self._depth - 1 if self._depth < 1 << len(pointer) else 0
        with m.If(step):
            m.d.sync += pointer.eq(Mux(wraps, 0, pointer + 1))
        return pointer


class Replay(wiring.Component):
    """Repeat each block on consecutive clocks, from `latency` (3 or more) after its last reading.

    `packet_end`, and any `mcs`, come out on all of the block.
    """

    def __init__(self, scheme: Served, latency: int) -> None:
        self._scheme, self._latency = scheme, latency
        super().__init__({"i": In(readings(scheme)), "o": Out(readings(scheme))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o, size, wait = self.i, self.o, self._scheme.positions, self._latency - 2
        m.submodules.queue = queue = BurstQueue(
            reading(self._scheme), size=size, capacity=size + self._latency
        )
        packet_end = Signal(reset_less=True)
        flag = delay(m, i.p.packet_end, wait, "ends_packet")
        with m.If(queue.start):
            m.d.sync += packet_end.eq(flag)
        if (place := mcs_of(i.p)) is not None:
            held, place = Signal.like(place, reset_less=True), delay(m, place, wait, "next_mcs")
            with m.If(queue.start):
                m.d.sync += held.eq(place)
            m.d.comb += o.p.mcs.eq(register(m, held, "mcs"))
        m.d.comb += [
            queue.write.eq(i.valid),
            queue.written.eq(i.p.reading),
            queue.start.eq(delay(m, i.valid & i.p.last, wait, "start", reset=True)),
            # Block RAM is slow to answer, so its word gets a clock to itself.
            o.valid.eq(register(m, queue.valid, "valid", reset=True)),
            o.p.reading.eq(register(m, queue.word, "reading")),
            o.p.last.eq(register(m, queue.last, "last")),
            o.p.packet_end.eq(register(m, packet_end, "packet_end")),
        ]
        return m


class Deinterleaver(wiring.Component):
    """Repeat a symbol one block at a time, from three clocks after its last reading.

    `i` and `o` carry `subcarriers`. A symbol's last leaves `latency` clocks after it came.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self.latency = scheme, scheme.n + 2
        super().__init__({"i": In(subcarriers(scheme)), "o": Out(subcarriers(scheme))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        scheme, i, o = self._scheme, self.i, self.o
        written = Signal(range(scheme.n))
        read = Signal(range(scheme.n), reset_less=True)
        writer, reader = _ram(m, subcarrier(scheme).size, 2 << len(written))
        bank = Signal()
        packet_end = Signal(reset_less=True)
        complete = i.valid & i.p.last
        busy, symbol_end = burst(m, complete, scheme.n)
        block_end = every(m, busy, scheme.block_size)

        # From a block's highest subcarrier, step back to the next block's lowest.
        back = scheme.subblocks + 1 - scheme.n
        m.d.sync += read.eq(read + Mux(block_end, back, scheme.subblocks))
        with m.If(complete):
            m.d.sync += [written.eq(0), read.eq(0), bank.eq(~bank), packet_end.eq(i.p.packet_end)]
        with m.Elif(i.valid):
            m.d.sync += written.eq(written + 1)
        m.d.comb += [
            writer.en.eq(i.valid),
            writer.addr.eq(Cat(written, bank)),
            writer.data.eq(i.p.reading),
            reader.addr.eq(Cat(read, ~bank)),
            o.valid.eq(delay(m, busy, 2, "valid", reset=True)),
            o.p.reading.eq(register(m, reader.data, "reading")),
            o.p.last.eq(delay(m, block_end, 2, "last")),
            o.p.packet_end.eq(delay(m, packet_end & symbol_end, 2, "packet_end")),
        ]
        return m

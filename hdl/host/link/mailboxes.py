"""The services that hold a transceiver's packets between one request and the next.

A request may be cut short at any clock, by `restart`, and may come twice. Neither does harm.
"""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.link_frames import REPORT_FIELDS, SEND_FIELDS, SERIAL_BYTES
from .body import BODY, play


def _record(fields: Mapping[str, int]) -> data.StructLayout:
    return data.StructLayout({name: 8 * size for name, size in fields.items()})


class Outbox(wiring.Component):
    """Stores a send request, and gives its packet on `packets` only once all of it has come.

    It answers 1 if it has taken this packet, now or before, and 0 while it still holds another.
    """

    def __init__(self, beat: data.StructLayout, most: int) -> None:
        self._most = most
        packets = Out(stream.Signature(beat))
        super().__init__({"i": In(BODY), "o": Out(BODY), "restart": In(1), "packets": packets})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, head = Module(), self.i, self.o, SERIAL_BYTES + sum(SEND_FIELDS.values())
        m.submodules.buffer = buffer = Memory(shape=8, depth=self._most, init=[])
        write, read = buffer.write_port(), buffer.read_port()
        serial = Signal(8 * SERIAL_BYTES)
        last_serial = Signal(len(serial) + 1)  # the top bit says that there was one
        fields = Signal(_record(SEND_FIELDS))
        count = Signal(range(-head, self._most + 1), init=-head)
        in_serial = Signal(SERIAL_BYTES, init=-1)
        full = Signal()
        blocked = Signal(init=1)
        ended = Signal()

        m.d.comb += i.ready.eq(1), write.addr.eq(count), write.data.eq(i.p.data), o.p.last.eq(1)
        m.d.sync += ended.eq(i.valid & i.p.last)
        with m.If(i.valid):
            m.d.sync += count.eq(count + 1), in_serial.eq(in_serial >> 1)
            with m.If(in_serial[0]):
                m.d.sync += serial.eq(Cat(serial[8:], i.p.data)), blocked.eq(full)
            with m.Elif(~blocked & count[-1]):
                m.d.sync += fields.eq(Cat(fields.as_value()[8:], i.p.data))
            m.d.comb += write.en.eq(~blocked & ~count[-1])

        final = Signal(range(self._most))
        keep = Signal()
        repeated = Signal()
        m.d.sync += repeated.eq(last_serial == Cat(serial, 1))
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)
        with m.If(ended):
            m.d.sync += o.valid.eq(1), o.p.data.eq(~count[-1] & (repeated | ~blocked))
            with m.If(~count[-1] & ~repeated & ~blocked):
                m.d.sync += full.eq(1), last_serial.eq(Cat(serial, 1))
                m.d.sync += keep.eq(count.any()), final.eq(count - count.any())
        with m.If(self.restart):
            m.d.sync += count.eq(count.init), in_serial.eq(-1), o.valid.eq(0)

        played, packets = BODY.create(path=("played",)), self.packets
        play(m, read, final, full, played)
        m.d.comb += packets.valid.eq(played.valid & full), played.ready.eq(packets.ready)
        m.d.comb += packets.p.data.eq(played.p.data), packets.p.last.eq(played.p.last)
        m.d.comb += packets.p.keep.eq(keep), *(packets.p[n].eq(fields[n]) for n in SEND_FIELDS)
        return m


class Inbox(wiring.Component):
    """Holds one of `packets`, and answers every receive request with its bytes and its report.

    A request that names the held packet's serial number lets it go, and gets the next. With none
    to give, the answer is one byte.
    """

    def __init__(self, beat: data.StructLayout, most: int) -> None:
        self._most = most
        packets = In(stream.Signature(beat))
        super().__init__({"i": In(BODY), "o": Out(BODY), "restart": In(1), "packets": packets})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, packets = Module(), self.i, self.o, self.packets
        size = sum(REPORT_FIELDS.values())
        m.submodules.buffer = buffer = Memory(shape=8, depth=self._most + size, init=[])
        write, read = buffer.write_port(), buffer.read_port()
        report = Signal(_record(REPORT_FIELDS))
        serial = Signal(8, init=1)  # never 0, which names no packet
        given = packets.p.shape().members.keys() & REPORT_FIELDS
        m.d.comb += report.serial.eq(serial), *(report[n].eq(packets.p[n]) for n in sorted(given))

        count = Signal(range(self._most + size + 1))
        place = Signal(range(size))
        released = Signal()
        m.d.sync += write.en.eq(0)

        def store(byte: Any) -> None:
            m.d.sync += write.en.eq(1), write.addr.eq(count), write.data.eq(byte)
            m.d.sync += count.eq(count + 1)

        with m.FSM(name="filling") as filling:
            with m.State("bytes"), m.If(packets.valid):
                m.d.comb += packets.ready.eq(~packets.p.last)
                with m.If(packets.p.keep):
                    store(packets.p.data)
                with m.If(packets.p.last):
                    m.next = "report"
            with m.State("report"):
                store(report.as_value().word_select(place, 8))
                m.d.sync += place.eq(place + 1)
                with m.If(place == size - 1):
                    m.d.comb += packets.ready.eq(1)
                    m.next = "held"
            with m.State("held"), m.If(released):
                m.d.sync += count.eq(0), place.eq(0), serial.eq(Mux(serial.all(), 1, serial + 1))
                m.next = "bytes"

        held, played = filling.ongoing("held"), BODY.create(path=("played",))
        playing = Signal()
        play(m, read, write.addr, playing, played)
        m.d.comb += i.ready.eq(1), played.ready.eq(o.ready)
        with m.FSM(name="answering"):
            with m.State("asked"), m.If(i.valid & i.p.last & ~self.restart):
                m.d.comb += released.eq(i.p.data == serial)
                m.next = "waiting"
            with m.State("waiting"):
                with m.If(self.restart):
                    m.next = "asked"
                with m.Elif(held):
                    m.d.sync += playing.eq(1)
                    m.next = "packet"
                with m.Elif(~packets.valid & ~count.any()):
                    m.next = "nothing"
            with m.State("packet"):
                m.d.comb += o.valid.eq(played.valid & playing), o.p.eq(played.p)
                with m.If(self.restart):
                    m.d.sync += playing.eq(0)
                    m.next = "asked"
            with m.State("nothing"):
                m.d.comb += o.valid.eq(1), o.p.last.eq(1)
                with m.If(self.restart | o.ready):
                    m.next = "asked"
        return m

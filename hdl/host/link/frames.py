"""Frames: flag bytes, escapes and the CRC.

A byte lasts at least forty clocks on the line, so the CRC goes a bit a clock and stays small.
"""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ....model.link_frames import CRC_BYTES, ESCAPE, ESCAPE_XOR, FLAG, HEADER_BYTES
from .body import BODY, play


def _serial_crc(m: Module, byte: Any, take: Any) -> Any:
    """A CRC that rotates `byte` through itself for the eight clocks after `take`."""
    m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=1).create()
    turns = Signal(3)
    m.d.comb += crc.data.eq(byte[0])
    with m.If(crc.valid):
        m.d.sync += byte.eq(byte.rotate_right(1)), turns.eq(turns + 1), crc.valid.eq(~turns.all())
    with m.If(take):
        m.d.sync += crc.valid.eq(1)
    return crc


class FrameReceiver(wiring.Component):
    """Stores a frame, and plays its body on `o` only if it is sound.

    A frame with a wrong CRC, without a whole header, or of `buffer_bytes` or more is dropped.
    `arriving` pulses on each byte of a new frame, which cuts the playing of the old one short.
    """

    def __init__(self, buffer_bytes: int) -> None:
        self._depth = buffer_bytes
        line = stream.Signature(8, always_ready=True)
        super().__init__({"i": In(line), "o": Out(BODY), "arriving": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        m.submodules.buffer = buffer = memory.Memory(shape=8, depth=self._depth, init=[])
        write, read = buffer.write_port(), buffer.read_port()

        byte = Signal(8, reset_less=True)
        escaped = Signal()
        flag = Signal()
        crc = _serial_crc(m, byte, self.arriving)
        is_flag, is_escape = i.payload == FLAG, i.payload == ESCAPE
        m.d.sync += flag.eq(i.valid & is_flag), self.arriving.eq(i.valid & ~is_flag & ~is_escape)
        with m.If(i.valid):
            m.d.sync += byte.eq(i.payload ^ Mux(escaped, ESCAPE_XOR, 0)), escaped.eq(is_escape)

        stored = Signal(range(self._depth + 1))
        full = stored[-1]
        crc_good = Signal()
        long_enough = Signal()
        sound = Signal()
        m.d.comb += write.addr.eq(stored), write.data.eq(byte), write.en.eq(self.arriving)
        m.d.comb += crc.start.eq(flag)
        m.d.sync += crc_good.eq(crc.match_detected)
        m.d.sync += sound.eq(crc_good & long_enough & ~full & ~escaped)
        with m.If(flag):
            m.d.sync += stored.eq(0), long_enough.eq(0)
        with m.Elif(self.arriving & ~full):
            m.d.sync += stored.eq(stored + 1)
            with m.If(stored[:4] == HEADER_BYTES + CRC_BYTES - 1):
                m.d.sync += long_enough.eq(1)

        final = Signal(range(self._depth), reset_less=True)
        with m.If(self.arriving):
            m.d.sync += final.eq(stored - CRC_BYTES)
        playing = Signal()
        play(m, read, final, playing, o)
        with m.If(flag & sound):
            m.d.sync += playing.eq(1)
        with m.If(self.arriving):
            m.d.sync += playing.eq(0)
        return m


class FrameSender(wiring.Component):
    """Wraps each body from `i` in a frame.

    `o` gives the line's bytes: flags, escapes and the CRC included. It takes a few clocks for each.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(BODY), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        byte = Signal(8, reset_less=True)
        last = Signal(reset_less=True)
        crc = _serial_crc(m, byte, i.valid & i.ready)
        crc_sent = Signal(range(CRC_BYTES + 1))
        special = Signal(reset_less=True)
        m.d.sync += special.eq((byte == FLAG) | (byte == ESCAPE))
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)

        def send(value: Any, then: str) -> None:
            with m.If(~o.valid):
                m.d.sync += o.payload.eq(value), o.valid.eq(1)
                m.next = then

        with m.FSM():
            with m.State("idle"):
                m.d.comb += crc.start.eq(1)
                m.d.sync += crc_sent.eq(0)
                with m.If(i.valid):
                    send(FLAG, "take")
            with m.State("take"):
                m.d.comb += i.ready.eq(1)
                m.d.sync += byte.eq(i.p.data), last.eq(i.p.last)
                with m.If(i.valid):
                    m.next = "sum"
            with m.State("sum"):
                with m.If(~crc.valid):
                    m.next = "send"
            with m.State("send"):
                with m.If(special):
                    send(ESCAPE, "escaped")
                with m.Else():
                    send(byte, "next")
            with m.State("escaped"):
                send(byte ^ ESCAPE_XOR, "next")
            with m.State("next"):
                m.d.sync += byte.eq(crc.crc.word_select(crc_sent[:-1], 8))
                with m.If(~last):
                    m.next = "take"
                with m.Elif(crc_sent[-1]):
                    send(FLAG, "idle")
                with m.Else():
                    m.d.sync += crc_sent.eq(crc_sent + 1)
                    m.next = "sum"
        return m

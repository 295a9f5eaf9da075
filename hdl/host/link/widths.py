"""Between the link's single bytes and the cores' wide beats. Slow, with every output registered."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.streams import byte_beat
from .body import BODY


class Gather(wiring.Component):
    """Fills beats of `size` bytes. A body's last beat has its true `keep`.

    `i` takes a byte a clock, and waits while `o` offers a beat.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        super().__init__({"i": In(BODY), "o": Out(stream.Signature(byte_beat(size)))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        data = Signal(8 * self._size, reset_less=True)
        keep = o.p.keep
        m.d.comb += i.ready.eq(~o.valid), o.p.data.eq(data)
        for place in range(self._size):
            with m.If(~keep[place]):  # a free place follows the input until it is kept
                m.d.sync += data.word_select(place, 8).eq(i.p.data)
        with m.If(~o.valid & i.valid):
            filled = Cat(1, keep[:-1])
            m.d.sync += keep.eq(filled), o.p.last.eq(i.p.last), o.valid.eq(i.p.last | filled[-1])
        with m.If(o.valid & o.ready):
            m.d.sync += keep.eq(0), o.valid.eq(0)
        return m


class Scatter(wiring.Component):
    """Sends the kept bytes of each beat of `size` bytes, lowest first.

    `i` takes a `byte_beat`, and `o` gives a byte every second clock.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        super().__init__({"i": In(stream.Signature(byte_beat(size))), "o": Out(BODY)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        data = Signal(8 * self._size, reset_less=True)
        last = Signal(reset_less=True)
        keep = Signal(self._size + 1, reset_less=True)
        moving = Signal()
        empty = Signal(init=1)
        m.d.comb += [
            i.ready.eq(empty),
            o.valid.eq(~empty & ~moving),
            o.p.data.eq(data[:8]),
            o.p.last.eq(last & ~keep[1]),
        ]
        m.d.sync += moving.eq(o.valid & o.ready)
        with m.If(empty):
            m.d.sync += data.eq(i.p.data), keep.eq(i.p.keep), last.eq(i.p.last), empty.eq(~i.valid)
        with m.Elif(moving):
            m.d.sync += data.eq(data[8:]), keep.eq(keep[1:]), empty.eq(~keep[1])
        return m

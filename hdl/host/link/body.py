"""The stream of a frame's bytes, and playing a memory onto one."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream

BODY = stream.Signature(data.StructLayout({"data": 8, "last": 1}))


def play(m: Module, read: Any, final: Any, playing: Any, o: Any) -> None:
    """Offer the words 0 to `final` of a read port on `o` while `playing`, and then lower it."""
    # A plain register behind the RAM keeps its slow read off the critical path.
    word = Signal(8, reset_less=True)
    settled = Signal(2)
    m.d.sync += word.eq(read.data), o.p.last.eq(read.addr == final), settled.eq(Cat(1, settled))
    m.d.comb += o.p.data.eq(word), o.valid.eq(settled[-1])
    with m.If(~playing):
        m.d.sync += read.addr.eq(0), settled.eq(0)
    with m.Elif(o.valid & o.ready):
        m.d.sync += read.addr.eq(read.addr + 1), settled.eq(0), playing.eq(~o.p.last)

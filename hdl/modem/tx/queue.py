"""A queue that holds a packet back until it is whole."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.counters import above_zero
from ...lib.pipeline import register
from ...lib.ram_queue import queue_into
from ...lib.skid import READ_AHEAD_CLOCKS, SKID_DEPTH


class PacketQueue(wiring.Component):
    """Offers a packet once its `last` beat is in, and then has a beat ready on every clock.

    A packet of more than `depth` beats is offered once it has filled the queue, and the rest of
    it passes through as it comes. The first beat is on `o` within `LATENCY` clocks of the last.
    """

    LATENCY = 2 + READ_AHEAD_CLOCKS

    def __init__(self, beat: data.StructLayout, depth: int, *, packets: int | None = None) -> None:
        """`packets` is the most whole ones that the source ever leaves inside, if that is known."""
        self.depth = 1 << (depth - 1).bit_length()
        self._packets = packets or self.depth + SKID_DEPTH + 2
        super().__init__({"i": In(stream.Signature(beat)), "o": Out(stream.Signature(beat))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        writing = self.i.valid & self.i.ready
        head = self.o.signature.create(path=("head",))
        queue_into(m, self.i, head, self.depth)

        # `flowing` is a register of its own, to keep the count of packets out of the handshake.
        flowing = Signal()
        ending = self.o.valid & self.o.ready & self.o.p.last
        ended = register(m, ending, "ended", reset=True)
        whole = register(m, writing & self.i.p.last, "whole", reset=True)
        any_whole = above_zero(m, 0, self._packets, whole, ended, "packets")
        m.d.sync += flowing.eq(~ending & ~ended & (flowing | any_whole | ~self.i.ready))
        m.d.comb += [
            self.o.valid.eq(head.valid & flowing),
            self.o.payload.eq(head.payload),
            head.ready.eq(self.o.ready & flowing),
        ]
        return m

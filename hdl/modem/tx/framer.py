"""Packets to burst payloads: the cut at the size limit, the CRC, and the header's fields."""

from typing import Any

from amaranth.hdl import Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from ....model.burst.payload import CRC_BYTES
from ...lib.pipeline import register
from .beats import FIELDS_BEAT, FRAMED_BEAT, PACKET_BEAT


class Framer(wiring.Component):
    """Passes a burst's bytes and their CRC-32 to `o`, and then offers its `fields`.

    The model is `fixed_tx.frame`. The next burst's bytes wait until `fields` is taken.
    """

    i: In(stream.Signature(PACKET_BEAT))  # type: ignore[valid-type]
    o: Out(stream.Signature(FRAMED_BEAT))  # type: ignore[valid-type]
    fields: Out(stream.Signature(FIELDS_BEAT))  # type: ignore[valid-type]

    def __init__(self, burst_bytes: int) -> None:
        self._burst_bytes = burst_bytes
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        offered, fields = self.i.payload, self.fields.payload
        taking = Signal(init=1)
        settling = Signal()
        appending = Signal(CRC_BYTES)  # one-hot: the CRC's byte that goes next
        free = ~self.o.valid | self.o.ready
        taken = self.i.valid & self.i.ready
        is_byte = taken & (offered.keep | ~offered.last)
        finished = register(m, self.fields.valid & self.fields.ready, "finished", reset=True)

        crc = CRC32_ETHERNET(data_width=8).create()
        m.submodules.crc = ResetInserter(finished)(crc)
        m.d.comb += [
            self.i.ready.eq(taking & free),
            crc.data.eq(self.o.p.data),
            crc.valid.eq(register(m, is_byte, "fresh", reset=True)),
        ]

        length = Signal(range(self._burst_bytes + 1))
        fills_burst = Signal(init=self._burst_bytes == 1)  # true of the next byte
        m.d.comb += fields.length.eq(length)
        with m.If(is_byte):
            m.d.sync += [length.eq(length + 1), fills_burst.eq(length + 2 == self._burst_bytes)]

        transfers = Signal.like(fields.transfer)
        with m.If(taking):
            m.d.sync += [
                fields.last.eq(offered.last & offered.transfer_end),
                fields.transfer.eq(offered.transfer + transfers),
            ]
        with m.If(taken & (offered.last | fills_burst)):
            m.d.sync += [taking.eq(0), settling.eq(1)]

        with m.If(free):
            m.d.sync += [
                self.o.valid.eq(is_byte | appending.any()),
                self.o.p.data.eq(offered.data),
                self.o.p.last.eq(appending[-1]),
                appending.eq(appending << 1 | settling),
            ]
            for place in range(CRC_BYTES):
                with m.If(appending[place]):
                    m.d.sync += self.o.p.data.eq(crc.crc.word_select(place, 8))
            with m.If(settling):
                m.d.sync += settling.eq(0)
            with m.If(appending[-1]):
                m.d.sync += self.fields.valid.eq(1)

        with m.If(self.fields.valid & self.fields.ready):
            m.d.sync += self.fields.valid.eq(0)
        with m.If(finished):
            m.d.sync += [taking.eq(1), length.eq(0), fills_burst.eq(fills_burst.init)]
            m.d.sync += fields.number.eq(fields.number + 1)
            with m.If(fields.last):
                m.d.sync += [fields.number.eq(0), transfers.eq(transfers + 1)]
        return m

"""Packets to burst payloads: the cut at the size limit, the CRC, and the header's fields."""

from typing import Any

from amaranth.hdl import Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from ....model.burst.header import CRC_BYTES
from ...lib.pipeline import register
from .beats import FIELDS_BEAT, FRAMED_BEAT, PACKET_BEAT


class Framer(wiring.Component):
    """Passes a burst's bytes and its CRCs to `o`, and then offers its `fields`.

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
        # One-hot, for each CRC: a clock in which it takes in the last byte, then its own bytes.
        steps = Signal(2 * (1 + CRC_BYTES))
        transfer_steps, burst_steps = steps[: 1 + CRC_BYTES], steps[1 + CRC_BYTES :]
        free = ~self.o.valid | self.o.ready
        taken = self.i.valid & self.i.ready
        is_byte = taken & (offered.keep | ~offered.last)
        finished = register(m, self.fields.valid & self.fields.ready, "finished", reset=True)

        m.d.comb += self.i.ready.eq(taking & free)
        transfer_crc = self._crc(m, "transfer_crc", is_byte, finished & fields.last)
        burst_crc = self._crc(m, "burst_crc", is_byte | free & transfer_steps[1:].any(), finished)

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

        with m.If(free):
            m.d.sync += [
                self.o.valid.eq(is_byte | transfer_steps[1:].any() | burst_steps[1:].any()),
                self.o.p.data.eq(offered.data),
                self.o.p.last.eq(steps[-1]),
                steps.eq(steps << 1),
            ]
            for crc, own_steps in ((transfer_crc, transfer_steps), (burst_crc, burst_steps)):
                for place, step in enumerate(own_steps[1:]):
                    with m.If(step):
                        m.d.sync += self.o.p.data.eq(crc.word_select(place, 8))
            with m.If(steps[-1]):
                m.d.sync += self.fields.valid.eq(1)
        with m.If(taken & (offered.last | fills_burst)):
            ends = offered.last & offered.transfer_end
            m.d.sync += [taking.eq(0), transfer_steps[0].eq(ends), burst_steps[0].eq(~ends)]

        with m.If(self.fields.valid & self.fields.ready):
            m.d.sync += self.fields.valid.eq(0)
        with m.If(finished):
            m.d.sync += [taking.eq(1), length.eq(0), fills_burst.eq(fills_burst.init)]
            m.d.sync += fields.number.eq(fields.number + 1)
            with m.If(fields.last):
                m.d.sync += [fields.number.eq(0), transfers.eq(transfers + 1)]
        return m

    def _crc(self, m: Module, name: str, loading: Value, clear: Value) -> Value:
        """The CRC-32 of the bytes that entered the output's register beside `loading`."""
        crc = CRC32_ETHERNET(data_width=8).create()
        m.submodules[name] = ResetInserter(clear)(crc)
        fresh = register(m, loading, f"{name}_fresh", reset=True)
        m.d.comb += [crc.data.eq(self.o.p.data), crc.valid.eq(fresh)]
        return crc.crc

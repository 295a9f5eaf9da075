"""Packets to burst payloads: the cut at the size limit, the CRCs, and the header's fields."""

from typing import Any, NamedTuple

from amaranth.hdl import Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from ....model.burst.header import CRC_BYTES
from ...lib.counters import starts_block
from ...lib.pipeline import register
from .beats import FRAMED_BEAT, fields_beat, packet_beat


class _Host(NamedTuple):
    """What the host has said of the packet under way, from the clock after its first beat."""

    unknown: Value  # its `mcs` is beyond the list
    numbered: Value
    number: Value
    transfer_crc: Value


class Framer(wiring.Component):
    """Takes a `packet_beat` on `i`, passes a burst's bytes and CRCs to `o`, then its `fields`.

    The model is `fixed_tx.frame`. The last CRC byte is on `o` within `LATENCY` clocks of the last
    beat, and `fields` with it. The next burst's bytes wait until `fields` is taken.

    `schemes` is the length of the core's list, if it has one. A packet whose `mcs` is beyond that
    is counted like any other, but gives only a pulse on `dropped`.
    """

    LATENCY = 2 * (1 + CRC_BYTES) + 1

    def __init__(self, burst_bytes: int, schemes: int | None = None) -> None:
        self._burst_bytes, self._schemes = burst_bytes, schemes
        super().__init__(
            {
                "i": In(stream.Signature(packet_beat(schemes is not None))),
                "o": Out(stream.Signature(FRAMED_BEAT)),
                "fields": Out(stream.Signature(fields_beat(schemes or 1))),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        offered, fields = self.i.payload, self.fields.payload
        taking = Signal(init=1)
        giving = Signal()
        finished = Signal()
        # One-hot, for each CRC: a clock in which it takes in the last byte, then its own bytes.
        steps = Signal(2 * (1 + CRC_BYTES))
        transfer_steps, burst_steps = steps[: 1 + CRC_BYTES], steps[1 + CRC_BYTES :]
        free = ~giving | self.o.ready
        taken = self.i.valid & self.i.ready
        is_byte = taken & (offered.keep | ~offered.last)
        host = self._host(m, taken, finished)
        counted = finished & ~host.numbered
        m.d.comb += [self.i.ready.eq(taking & free), self.o.valid.eq(giving & ~host.unknown)]

        fresh = register(m, is_byte, "fresh", reset=True)
        summed = self._crc(m, "transfer_crc", fresh & ~host.numbered, counted & fields.last)
        transfer_crc = Mux(host.numbered, host.transfer_crc, summed)
        checked = register(m, is_byte | free & transfer_steps[1:].any(), "checked", reset=True)
        burst_crc = self._crc(m, "burst_crc", checked, finished)

        length = Signal(range(self._burst_bytes + 1))
        fills_burst = Signal(init=self._burst_bytes == 1)  # true of the next byte
        m.d.comb += fields.length.eq(length)
        with m.If(is_byte):
            m.d.sync += [length.eq(length + 1), fills_burst.eq(length == self._burst_bytes - 2)]

        number = Signal.like(fields.number)
        transfers = Signal.like(fields.transfer)
        identifier = Signal.like(fields.transfer, reset_less=True)
        m.d.comb += fields.number.eq(Mux(host.numbered, host.number, number))
        m.d.comb += fields.transfer.eq(identifier)
        with m.If(taking):
            m.d.sync += fields.last.eq(offered.last & offered.transfer_end)
            m.d.sync += identifier.eq(offered.transfer + (0 if self._schemes else transfers))
        if self._schemes:  # only now is it known whether the host has numbered the packet
            with m.If(burst_steps[0] & free & ~host.numbered):
                m.d.sync += identifier.eq(identifier + transfers)

        with m.If(free):
            m.d.sync += [
                giving.eq(is_byte | transfer_steps[1:].any() | burst_steps[1:].any()),
                self.o.p.data.eq(offered.data),
                self.o.p.last.eq(steps[-1]),
                steps.eq(steps << 1),
            ]
            for crc, own_steps in ((transfer_crc, transfer_steps), (burst_crc, burst_steps)):
                for place, step in enumerate(own_steps[1:]):
                    with m.If(step):
                        m.d.sync += self.o.p.data.eq(crc.word_select(place, 8))
            with m.If(steps[-1]):
                m.d.sync += self.fields.valid.eq(~host.unknown)
        with m.If(taken & (offered.last | fills_burst)):
            ends = offered.last & offered.transfer_end
            m.d.sync += [taking.eq(0), transfer_steps[0].eq(ends), burst_steps[0].eq(~ends)]

        sent = self.fields.valid & self.fields.ready
        gone = giving & self.o.ready & self.o.p.last & host.unknown
        m.d.sync += finished.eq(sent | gone)
        with m.If(sent):
            m.d.sync += self.fields.valid.eq(0)
        with m.If(finished):
            m.d.sync += [taking.eq(1), length.eq(0), fills_burst.eq(fills_burst.init)]
        with m.If(counted):
            m.d.sync += number.eq(number + 1)
            with m.If(fields.last):
                m.d.sync += [number.eq(0), transfers.eq(transfers + 1)]
        return m

    def _host(self, m: Module, taken: Value, finished: Value) -> _Host:
        """Keep the fields that only a core for a list has."""
        if self._schemes is None:
            return _Host(Const(0), Const(0), Const(0), Const(0))
        offered = self.i.payload
        unknown = Signal()
        numbered = Signal()
        number = Signal.like(offered.number, reset_less=True)
        transfer_crc = Signal.like(offered.transfer_crc, reset_less=True)
        with m.If(self.i.ready):
            m.d.sync += transfer_crc.eq(offered.transfer_crc)
        first = starts_block(m, taken, offered.last)
        m.d.sync += self.dropped.eq(register(m, first & taken, "opened", reset=True) & unknown)
        with m.If(first & self.i.ready):
            m.d.sync += [self.fields.p.mcs.eq(offered.mcs), number.eq(offered.number)]
            m.d.sync += [unknown.eq(offered.mcs >= self._schemes), numbered.eq(offered.numbered)]
        with m.Elif(finished):
            m.d.sync += number.eq(number + 1)
        return _Host(unknown, numbered, number, transfer_crc)

    def _crc(self, m: Module, name: str, fresh: Value, clear: Value) -> Value:
        """The CRC-32 of the bytes that were in the output's register beside `fresh`."""
        crc = CRC32_ETHERNET(data_width=8).create()
        m.submodules[name] = ResetInserter(clear)(crc)
        m.d.comb += [crc.data.eq(self.o.p.data), crc.valid.eq(fresh)]
        return crc.crc

"""A header's fields to its BPSK chips."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from amaranth.lib.wiring import In, Out

from ....model.burst import header
from ....model.ofdm import header_code
from ....model.ofdm.layout import Layout
from ...lib.counters import every
from ...lib.lfsr import Lfsr
from ...lib.pipeline import delay, register
from ...lib.rom import setting
from .beats import CHIP_BEAT, fields_beat

SCRAMBLER = Lfsr(length=7, tap=4)
_FIELD_NIBBLES = 2 * header.FIELD_BYTES
_CHECK_CLOCKS = _FIELD_NIBBLES + 2  # the last nibble passes two registers on its way to the CRC


class HeaderEncoder(wiring.Component):
    """Gives the chips of `header_code.encode`, one a clock, on `o`.

    `i` is a `fields_beat`, whose `mcs` chooses the scheme's field among `schemes`. It is read in
    place, first for the check and then for the chips, and is taken at the end. The first chip comes
    `LATENCY` clocks after `i`.
    """

    LATENCY = _CHECK_CLOCKS + 4

    def __init__(self, layout: Layout, schemes: Sequence[int]) -> None:
        self._abreast = len(layout.header_bins) // header_code.CHIPS
        self._symbols, self._schemes = header_code.symbol_count(layout), schemes
        fields = stream.Signature(fields_beat(len(schemes)))
        super().__init__({"i": In(fields), "o": Out(stream.Signature(CHIP_BEAT))})

    def elaborate(self, platform: Any) -> Module:
        outer, m = Module(), Module()
        running = Signal()
        outer.d.comb += running.eq(~self.o.valid | self.o.ready)
        outer.submodules.pipeline = EnableInserter(running)(m)
        done = register(outer, self.o.valid & self.o.ready & self.o.p.last, "done", reset=True)
        outer.d.comb += self.i.ready.eq(done)

        idle = Signal(init=1)
        checking = Signal()
        sending = Signal()
        checked = Signal(range(_CHECK_CLOCKS))
        with m.If(idle & self.i.valid):
            m.d.sync += [idle.eq(0), checking.eq(1), checked.eq(0)]
        with m.If(checking):
            m.d.sync += checked.eq(checked + 1)
            with m.If(checked == _CHECK_CLOCKS - 1):
                m.d.sync += [checking.eq(0), sending.eq(1)]
        with m.If(done):
            m.d.sync += idle.eq(1)

        # A symbol holds `abreast` words side by side: all their first chips, then their second.
        column = Signal(range(self._abreast))
        chip = Signal(range(header_code.CHIPS))
        symbol = Signal(range(self._symbols))
        row_ends = sending & every(m, sending, self._abreast)
        symbol_ends = row_ends & every(m, row_ends, header_code.CHIPS)
        header_ends = symbol_ends & every(m, symbol_ends, self._symbols)
        with m.If(sending):
            m.d.sync += column.eq(column + 1)
        with m.If(row_ends):
            m.d.sync += chip.eq(Mux(symbol_ends, 0, chip + 1))
        with m.If(symbol_ends):
            m.d.sync += symbol.eq(Mux(header_ends, 0, symbol + 1))
        with m.If(header_ends):
            m.d.sync += sending.eq(0)

        crc = CRC16_IBM_3740(data_width=4).create()
        m.submodules.crc = ResetInserter(idle)(crc)
        slot = Signal(range(header_code.SLOTS), reset_less=True)
        m.d.sync += slot.eq(Mux(checking, checked, Cat(column, symbol)))
        nibble = register(m, self._nibbles(m, crc.crc).word_select(slot, 4), "nibble")
        is_field = checking & (checked < _FIELD_NIBBLES)
        m.d.comb += [crc.data.eq(nibble), crc.valid.eq(delay(m, is_field, 2, "field", reset=True))]

        # A row's chips take 16 places, so that row and chip together address one constant.
        rows = Cat(Const(bit, 1) for row in header_code.ROWS for bit in (*row, 0, 0, 0, 0))
        bit = rows.bit_select(Cat(delay(m, chip, 2, "chip"), nibble[:3]), 1) ^ nibble[3]
        valid = delay(m, sending, 2, "sending", reset=True)
        whitener = Signal(SCRAMBLER.length, reset_less=True)  # its newest bit is this chip's
        first = SCRAMBLER.next(header_code.WHITENING_STATE)
        m.d.sync += whitener.eq(Mux(valid, SCRAMBLER.logic(whitener), first))
        m.d.sync += [
            self.o.valid.eq(valid),
            self.o.p.negative.eq(bit == whitener[0]),
            self.o.p.last.eq(delay(m, header_ends, 2, "ends")),
        ]
        return outer

    def _nibbles(self, m: Module, check: Any) -> Any:
        """The nibble of every slot, the first lowest."""
        packed = Signal(data.StructLayout({"check": 16, **dict(reversed(header.WIDTHS.items()))}))
        m.d.comb += [
            packed[name].eq(self.i.p[name]) for name in ("length", "transfer", "number", "last")
        ]
        m.d.comb += [
            packed.version.eq(header.VERSION),
            packed.scheme.eq(setting(m, self.i.p.mcs, self._schemes, "scheme")),
            packed.check.eq(check),
        ]
        return Cat(packed.as_value().word_select(n, 4) for n in reversed(range(header_code.WORDS)))

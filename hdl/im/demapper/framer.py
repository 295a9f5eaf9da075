"""The demapper's input: it counts subcarriers, and keeps the count in step with the sender."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.counters import every, starts_block
from ...lib.streams import with_mcs
from ..scheme_list import SchemeList, Served
from .beats import framed


class Framer(wiring.Component):
    """Pass on whole symbols, in the same clock, with `last` on the end of each block.

    A symbol ends after n samples, flagged or not. If `symbol_end` or `packet_end` comes sooner,
    the input waits while zeros fill the symbol. Interleaved blocks all end with their symbol.

    Under a list of schemes, `i` has `mcs`, which is read on a packet's first sample. A packet with
    a place beyond the list is discarded, and `dropped` is high for a clock after it.
    """

    latency = 0

    def __init__(self, scheme: Served, beat: data.StructLayout) -> None:
        self._scheme = scheme
        ports = {"i": In(stream.Signature(beat)), "o": Out(framed(beat, scheme))}
        if isinstance(scheme, SchemeList):
            ports |= {"i": In(stream.Signature(with_mcs(beat))), "dropped": Out(1)}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        scheme, i, o = self._scheme, self.i, self.o
        size = scheme.n if scheme.interleaved else scheme.block_size
        block_end = every(m, o.valid, size)
        symbol_end = block_end & every(m, o.valid & block_end, scheme.n // size)

        filling = Signal()
        ending = Signal(reset_less=True)
        packet_end = Mux(filling, ending, i.p.packet_end)
        with m.If(o.valid):
            m.d.sync += [
                filling.eq((filling | i.p.symbol_end | i.p.packet_end) & ~symbol_end),
                ending.eq(packet_end),
            ]
        wanted = self._admit(m, scheme, filling) if isinstance(scheme, SchemeList) else i.valid
        m.d.comb += [i.ready.eq(~filling), o.valid.eq(wanted | filling)]
        for name, _ in o.p.values.shape():
            m.d.comb += o.p.values[name].eq(Mux(filling, 0, i.p[name]))
        m.d.comb += [o.p.last.eq(block_end), o.p.packet_end.eq(packet_end & symbol_end)]
        return m

    def _admit(self, m: Module, schemes: SchemeList, filling: Value) -> Value:
        """Drive `mcs` and `dropped`. Gives whether `i` offers a sample of a packet that is kept."""
        i, taken = self.i, self.i.valid & ~filling
        place = Signal(schemes.places, reset_less=True)
        was_known = Signal(reset_less=True)
        opening = starts_block(m, taken, i.p.packet_end) & ~filling
        known = Mux(opening, i.p.mcs < len(schemes.places), was_known)
        m.d.comb += self.o.p.mcs.eq(Mux(opening, i.p.mcs, place))
        m.d.sync += [place.eq(self.o.p.mcs), was_known.eq(known)]
        m.d.sync += self.dropped.eq(taken & i.p.packet_end & ~known)
        return i.valid & known

# amaranth: UnusedElaboratable=no
"""From matched subcarriers to checked packets."""

from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.ofdm.fixed_rx.plan import MATCHED_WIDTH
from ....model.scheme import Scheme
from ...dsp.parts import later
from ...im.demapper import MatchedDemapper
from .equaliser import MATCHED
from .queue import packet_port
from .report import (
    ARRIVAL,
    PROBLEMS,
    UNCODED_PROBLEMS,
    check_bytes,
    follow_header,
    has_transfer_crc,
    report_layout,
)

REPORT = report_layout(UNCODED_PROBLEMS)


class Packets(wiring.Component):
    """Ends one packet for each burst, and keeps its bytes if the header and the CRC-32 both hold.

    The demapper takes every symbol after the header, and the header's length says how many of its
    bytes count. The next burst resets it, by which time it has had `latency` clocks to finish.
    """

    multipliers = 0

    def __init__(self, scheme: Scheme, burst_bytes: int) -> None:
        self._scheme, self._burst_bytes = scheme, burst_bytes
        self._demapper = MatchedDemapper(scheme, width=MATCHED_WIDTH)
        if self._demapper.output_bytes > 1:
            raise InputError(
                f"the hardware receiver checks a byte a clock, and {scheme} may give more; "
                "use a lower `order`, or the software receiver"
            )
        self.latency = self._demapper.latency + 8
        super().__init__(
            {"i": In(MATCHED), "arrival": In(ARRIVAL), "o": Out(packet_port(8, REPORT))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o, demapper, most = Module(), self.i, self.o, self._demapper, self._burst_bytes
        clear = later(m, i.begin, "clear")
        m.submodules.demapper = ResetInserter(clear)(demapper)
        m.d.comb += [demapper.i.valid.eq(i.subcarrier), demapper.o.ready.eq(1)]
        m.d.comb += [demapper.i.p.matched.eq(i.matched), demapper.i.p.power.eq(i.power)]

        checked = Signal()
        sound = Signal()
        with m.If(checked):
            m.d.sync += o.report.ok.eq(sound)
            m.d.sync += o.report.problem.eq(Mux(sound, 0, PROBLEMS.index("crc")))
        header, known = follow_header(m, i, self.arrival, o.report, self._scheme, most)
        start, length = header.done & known, header.fields.length
        crc = check_bytes(
            m,
            demapper.o,
            start=start,
            stop=o.end,
            length=length,
            long=has_transfer_crc(o.report),
            most=most,
        )
        with m.If(checked & sound):
            m.d.sync += o.report.transfer_crc.eq(crc.transfer_crc)
        m.d.comb += [checked.eq(crc.done), sound.eq(crc.sound)]
        m.d.comb += [o.word.eq(demapper.o.p.data), o.put.eq(crc.payload), o.keep.eq(o.report.ok)]

        unreported = Signal()
        m.d.sync += o.end.eq(checked | (header.done & ~known) | (i.begin & unreported))
        m.d.sync += unreported.eq(clear | (unreported & ~o.end))
        return m

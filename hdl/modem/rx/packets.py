# amaranth: UnusedElaboratable=no
"""From matched subcarriers to checked packets."""

from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.ofdm.fixed_rx.plan import MATCHED_WIDTH
from ....model.ofdm.layout import Layout
from ....model.scheme import Scheme
from ...im.demapper import MatchedDemapper
from ...lib.counters import burst
from ...lib.pipeline import register
from .front import FRONT_PORT
from .queue import packet_port
from .report import (
    ACCEPTED,
    PROBLEMS,
    UNCODED_PROBLEMS,
    check_bytes,
    follow_header,
    report_layout,
)

_CHECKING = 8  # clocks from the last byte until its packet has ended
REPORT = report_layout(UNCODED_PROBLEMS)


class Packets(wiring.Component):
    """Ends one packet for each burst, and keeps its bytes if the header and the CRC-32 both hold.

    The demapper takes every symbol after the header, and the header's length says how many of its
    bytes count. The next burst resets it, and so waits for it to finish, within `latency` clocks.
    """

    multipliers, clocks_per_sample = 0, 1

    def __init__(self, scheme: Scheme, layout: Layout, burst_bytes: int) -> None:
        self._scheme, self._layout, self._burst_bytes = scheme, layout, burst_bytes
        self._demapper = MatchedDemapper(scheme, width=MATCHED_WIDTH)
        if self._demapper.output_bytes > 1:
            raise InputError(
                f"the hardware receiver checks a byte a clock, and {scheme} may give more; "
                "use a lower `order`, or the software receiver"
            )
        self.latency = self._demapper.latency + _CHECKING
        if self.latency >= layout.preamble_length - layout.cp // 2:
            raise InputError(
                f"the demapper for {scheme} needs longer than a preamble to finish a burst; "
                f"use `fft={2 * layout.fft}`, or more `subblocks`"
            )
        outputs = {"accepted": Out(ACCEPTED), "o": Out(packet_port(8, REPORT))}
        super().__init__({"i": In(FRONT_PORT), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i.matched, self.o
        demapper, most = self._demapper, self._burst_bytes
        clear = register(m, i.begin, "clear", reset=True)
        m.submodules.demapper = ResetInserter(clear)(demapper)
        m.d.comb += [demapper.i.valid.eq(i.subcarrier), demapper.o.ready.eq(1)]
        m.d.comb += [demapper.i.p.matched.eq(i.matched), demapper.i.p.power.eq(i.power)]
        # `begin` follows its permission by a training's bins, or more.
        finishing, _ = burst(m, i.subcarrier, max(2, self.latency - len(self._layout.trained_bins)))
        m.d.comb += [self.i.room.eq(1), self.i.may_begin.eq(~finishing)]

        checked = Signal()
        valid = Signal()
        with m.If(checked):
            m.d.sync += o.report.ok.eq(valid)
            m.d.sync += o.report.problem.eq(Mux(valid, 0, PROBLEMS.index("crc")))
        refused, accepted = follow_header(m, self.i, o.report, self._layout, [self._scheme], most)
        crc = check_bytes(m, demapper.o, o.report, start=accepted.valid, stop=o.end, most=most)
        with m.If(checked & valid):
            m.d.sync += o.report.transfer_crc.eq(crc.transfer_crc)
        m.d.comb += [checked.eq(crc.done), valid.eq(crc.valid), self.accepted.eq(accepted)]
        m.d.comb += [o.word.eq(demapper.o.p.data), o.put.eq(crc.payload), o.keep.eq(o.report.ok)]

        unreported = Signal()
        m.d.sync += o.end.eq(checked | refused | (i.begin & unreported))
        m.d.sync += unreported.eq(clear | (unreported & ~o.end))
        return m

"""Playing bursts at the converters' pace, behind the amplifier's enable."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..dsp.arithmetic import complex_sample
from ..lib.streams import sample_beat
from .registers import SETTINGS


class Pacer(wiring.Component):
    """Gives a sample on each clock with `due`: a burst's, or 0.

    `enable` rises `lead` samples before a burst, and falls `tail` after it unless another waits.
    `first` and `field_end` are beside their samples. `sent` pulses at a burst's end. If a sample is
    not there in time, `underrun` pulses, and the rest of that burst is thrown away.
    """

    def __init__(self, width: int, tail: int) -> None:
        self._tail = tail
        flags = ("first", "field_end", "enable", "sent", "underrun")
        super().__init__(
            {
                "i": In(stream.Signature(sample_beat(1, width))),
                "due": In(1),
                "lead": In(SETTINGS["tx_lead"].shape),
                "o": Out(complex_sample(width)),
                **{name: Out(1) for name in flags},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, due = Module(), self.i, self.due
        left = Signal(range(-1, 1 << len(self.lead)))
        starting = Signal()
        m.d.sync += self.sent.eq(0), self.underrun.eq(0)
        with m.If(due):
            m.d.sync += self.o.eq(0), self.first.eq(0), self.field_end.eq(0)
            m.d.sync += left.eq(left - ~left[-1])
        with m.FSM():
            with m.State("idle"), m.If(due & left[-1]):
                m.d.sync += self.enable.eq(i.valid)
                with m.If(i.valid):
                    m.d.sync += left.eq(self.lead - 1), starting.eq(1)
                    m.next = "play"
            with m.State("play"), m.If(due & left[-1]):
                m.d.comb += i.ready.eq(1)
                with m.If(i.valid):
                    m.d.sync += self.o.eq(i.p.samples[0]), self.field_end.eq(i.p.symbol_end)
                    m.d.sync += self.first.eq(starting), starting.eq(0)
                    with m.If(i.p.packet_end):
                        m.d.sync += self.sent.eq(1), left.eq(self._tail - 1)
                        m.next = "idle"
                with m.Else():
                    m.d.sync += self.underrun.eq(1), left.eq(self._tail - 1)
                    m.next = "discard"
            with m.State("discard"):
                m.d.comb += i.ready.eq(1)
                with m.If(left[-1]):
                    m.d.sync += self.enable.eq(0)
                with m.If(i.valid & i.p.packet_end):
                    m.next = "idle"
        return m

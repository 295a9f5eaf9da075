"""One RAM that puts samples in order, repeats the training and adds the cyclic prefix."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.ofdm.layout import Layout
from ...lib.counters import above_zero
from ...lib.pipeline import register
from ...lib.queues import plain_fifo
from ...lib.streams import sample_beat
from .beats import time_beat


class Player(wiring.Component):
    """Computes `FixedModulator.play`. A burst's first two symbols are its trainings.

    `i` cannot be held back, so its source must keep at most `SLOTS` symbols inside; `freed` pulses
    as each one leaves. `o` has `symbol_end` at the end of each training and each later symbol.
    A symbol's first sample can leave `LATENCY` clocks after its last came. To leave no gap, it must
    be whole when `o` still has `READ_AHEAD` samples of the one before to give.
    """

    LATENCY = 3
    READ_AHEAD = 2

    # While one plays, the refill of another takes two transforms' time and the pipeline's latency.
    SLOTS = 4

    def __init__(self, layout: Layout, width: int) -> None:
        self._layout = layout
        super().__init__(
            {
                "i": In(stream.Signature(time_beat(width, layout.fft), always_ready=True)),
                "o": Out(stream.Signature(sample_beat(1, width))),
                "freed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        layout, beat = self._layout, self.i.payload
        sample = Signal.like(self.o.p.samples[0])
        m.d.comb += [sample.i.eq(beat.i), sample.q.eq(beat.q)]
        m.submodules.ram = ram = Memory(
            shape=sample.shape().size, depth=self.SLOTS * layout.fft, init=[]
        )
        writer, reader = ram.write_port(), ram.read_port()
        write_slot = Signal(range(self.SLOTS))
        read_slot = Signal(range(self.SLOTS))
        filled = self.i.valid & beat.last
        m.d.comb += [
            writer.addr.eq(Cat(beat.index, write_slot)),
            writer.data.eq(sample),
            writer.en.eq(self.i.valid),
        ]
        with m.If(filled):
            m.d.sync += write_slot.eq(write_slot + 1)

        # The index wraps, so a prefix or a repeat is only a matter of where to start and stop.
        reading = Signal()
        index = Signal(range(layout.fft))
        left = Signal(range(-1, layout.short_length), init=layout.short_length - 2)
        at_end = left[-1]
        in_short = Signal(init=1)
        finishing = reading & at_end
        ends = plain_fifo(m, beat.burst_end, filled, self.freed, self.SLOTS, "ends", now=True)
        ends_burst = register(m, ends, "ends_burst")
        m.d.sync += self.freed.eq(finishing)
        with m.If(reading):
            m.d.sync += [index.eq(index + 1), left.eq(left - 1)]
        with m.If(finishing):
            m.d.sync += [read_slot.eq(read_slot + 1), in_short.eq(ends_burst)]
            with m.If(in_short):
                m.d.sync += [index.eq(layout.fft // 2), left.eq(left.init)]
            with m.Elif(ends_burst):
                m.d.sync += [index.eq(0), left.eq(left.init)]
            with m.Else():
                m.d.sync += [index.eq(-layout.cp % layout.fft), left.eq(layout.symbol_length - 2)]

        # A stall holds the RAM's output. Catching reads under way would take 200 more iCE40 cells.
        running = ~self.o.valid | self.o.ready
        fetched = Signal()
        any_filled = above_zero(m, 0, self.SLOTS, filled, finishing, "filled")
        m.d.comb += [
            reading.eq(any_filled & running),
            reader.addr.eq(Cat(index, read_slot)),
            reader.en.eq(running),
        ]
        symbol_end = Signal(reset_less=True)
        packet_end = Signal(reset_less=True)
        with m.If(running):
            m.d.sync += [fetched.eq(any_filled), self.o.valid.eq(fetched)]
            m.d.sync += [symbol_end.eq(at_end), packet_end.eq(at_end & ends_burst)]
        with m.If(running & fetched):
            m.d.sync += [
                self.o.p.samples[0].eq(reader.data),
                self.o.p.symbol_end.eq(symbol_end),
                self.o.p.packet_end.eq(packet_end),
            ]
        return m

# amaranth: UnusedElaboratable=no
"""Both ends behind a serial port, looped back inside. See docs/transceiver.md."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from ..lib.counters import every
from ..lib.streams import byte_beat
from ..lib.uart import UartReceiver, UartTransmitter
from ..modem.receiver import Receiver
from ..modem.transmitter import Transmitter

QUIET_BYTES = 4  # a pause this long ends a packet
_WAITING_BYTES = 512


class Modem(wiring.Component):
    """rx > Transmitter > Receiver > tx: every byte comes back by way of a burst.

    `passed` rises with the first good burst. A bad or dropped one, or a lost byte, lowers it until
    reset.
    """

    def __init__(self, transmitter: Transmitter, receiver: Receiver, *, clocks_per_bit: int):
        self._transmitter, self._receiver = transmitter, receiver
        self.clocks_per_bit = clocks_per_bit
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "passed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, clocks = Module(), self.clocks_per_bit
        m.submodules.transmitter = transmitter = self._transmitter
        m.submodules.receiver = receiver = self._receiver
        m.submodules.listener = listener = UartReceiver(clocks)
        # Up to 1% fast, so that a host that never pauses cannot outrun the way back.
        m.submodules.sender = sender = UartTransmitter(clocks - (clocks >= 100))
        beat = byte_beat(1)
        m.submodules.queue = queue = fifo.SyncFIFOBuffered(width=beat.size, depth=_WAITING_BYTES)
        m.d.comb += [listener.pin.eq(self.rx), self.tx.eq(sender.pin)]

        quiet_clocks = 10 * (QUIET_BYTES + 1) * clocks
        in_packet = Signal()
        time_left = Signal(range(-1, quiet_clocks))
        entry = beat(queue.w_data)
        ending = in_packet & time_left[-1] & ~listener.o.valid
        m.d.sync += time_left.eq(Mux(listener.o.valid, quiet_clocks - 1, time_left - 1))
        m.d.sync += in_packet.eq(listener.o.valid | (in_packet & ~ending))
        m.d.comb += [
            entry.data.eq(listener.o.payload),
            entry.keep.eq(~ending),
            entry.last.eq(ending),
        ]
        m.d.comb += queue.w_en.eq(listener.o.valid | ending)

        packets, waiting = transmitter.i, beat(queue.r_data)
        m.d.comb += [packets.p[name].eq(waiting[name]) for name in beat.members]
        m.d.comb += [packets.p.transfer_end.eq(1), packets.valid.eq(queue.r_rdy)]
        m.d.comb += queue.r_en.eq(packets.ready)

        # As from an ADC, samples come steadily, and are silence between bursts.
        samples, pace = (
            transmitter.o,
            max(transmitter.clocks_per_sample, receiver.clocks_per_sample),
        )
        due = every(m, Const(1), pace)
        m.d.comb += samples.ready.eq(due)
        m.d["sync" if pace > 1 else "comb"] += receiver.i.valid.eq(due)
        m.d.sync += receiver.i.payload.eq(Mux(samples.valid, samples.payload.as_value(), 0))

        given = receiver.o
        m.d.comb += [
            sender.i.valid.eq(given.valid & given.p.keep),
            sender.i.payload.eq(given.p.data),
        ]
        m.d.comb += given.ready.eq(sender.i.ready)

        heard = Signal()
        failed = Signal()
        lost = (queue.w_en & ~queue.w_rdy) | receiver.dropped[0] | (given.valid & ~given.p.ok)
        lost |= listener.framing_error
        m.d.sync += [heard.eq(heard | given.valid), failed.eq(failed | lost)]
        m.d.comb += self.passed.eq(heard & ~failed)
        return m

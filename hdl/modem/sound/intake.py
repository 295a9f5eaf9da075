"""Plain bytes from a serial port as packets, with XON/XOFF to hold a fast sender back."""

from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal
from amaranth.lib import data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.uart import UartReceiver, UartTransmitter

XON, XOFF = 0x11, 0x13
BYTE_BEAT = data.StructLayout({"data": 8, "last": 1})


class Intake(wiring.Component):
    """Bytes from the UART's `rx` to packets on `o`, with flow control on `tx`.

    A packet ends when the sender was free to send for `quiet_clocks` and did not.
    XOFF goes out when an eighth of `depth` bytes wait, which leaves the rest for those that a
    sender's buffers still hold, and XON at half that. If the queue overflows all the same, or a
    byte has a framing error, the queue is emptied, and `dropping` is high until the packet's end.
    """

    rx: In(1, init=1)  # type: ignore[valid-type]
    tx: Out(1, init=1)  # type: ignore[valid-type]
    o: Out(stream.Signature(BYTE_BEAT))  # type: ignore[valid-type]
    dropping: Out(1)  # type: ignore[valid-type]

    def __init__(self, *, clocks_per_bit: int, quiet_clocks: int, depth: int) -> None:
        self._clocks_per_bit, self._quiet_clocks, self._depth = clocks_per_bit, quiet_clocks, depth
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._clocks_per_bit)
        m.submodules.sender = sender = UartTransmitter(self._clocks_per_bit)
        # One more than `depth`, which is then the size of its RAM.
        queue = fifo.SyncFIFOBuffered(width=BYTE_BEAT.size, depth=self._depth + 1)
        m.submodules.queue = ResetInserter(self.dropping)(queue)
        m.d.comb += [receiver.pin.eq(self.rx), self.tx.eq(sender.pin)]
        m.d.comb += [
            self.o.valid.eq(queue.r_rdy),
            self.o.payload.eq(queue.r_data),
            queue.r_en.eq(self.o.ready),
        ]

        # Starting as if XOFF had been sent frees a sender that a reset left waiting.
        paused = Signal()
        told_paused = Signal(init=1)
        with m.If(queue.level >= self._depth // 8):
            m.d.sync += paused.eq(1)
        with m.Elif(queue.level < self._depth // 16):
            m.d.sync += paused.eq(0)
        m.d.comb += [sender.i.valid.eq(paused != told_paused)]
        m.d.comb += [sender.i.payload.eq(Mux(paused, XOFF, XON))]
        with m.If(sender.i.ready):
            m.d.sync += told_paused.eq(paused)

        time_left = Signal(range(-1, self._quiet_clocks))
        heard = receiver.o.valid | receiver.framing_error
        with m.If(heard | paused):
            m.d.sync += time_left.eq(self._quiet_clocks - 1)
        with m.Elif(time_left >= 0):
            m.d.sync += time_left.eq(time_left - 1)
        quiet = (time_left < 0) & ~heard

        # A byte waits here until the next one, or silence, tells whether it is the last.
        held = Signal(BYTE_BEAT.members["data"])
        holding = Signal()
        entry = BYTE_BEAT(queue.w_data)
        m.d.comb += [entry.data.eq(held), entry.last.eq(quiet)]
        m.d.comb += queue.w_en.eq(holding & (receiver.o.valid | quiet))
        with m.If(receiver.o.valid):
            m.d.sync += [held.eq(receiver.o.payload), holding.eq(1)]
            with m.If(holding & ~queue.w_rdy):
                m.d.sync += self.dropping.eq(1)
        with m.If(receiver.framing_error):
            m.d.sync += self.dropping.eq(1)
        with m.If(quiet):
            m.d.sync += [holding.eq(0), self.dropping.eq(0)]
        return m

# amaranth: UnusedElaboratable=no
"""The modem's top level without its board: a transceiver between a UART and two converters."""

from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.burst.scheme_field import name_scheme
from ....model.link_frames import SEND_FIELDS, SERIAL_BYTES, Command
from ...radio.registers import AXI_LITE
from ...radio.transceiver import Transceiver
from .body import BODY
from .identity import ModemIdentity
from .line import most_payload, serve
from .mailboxes import Inbox, Outbox
from .services import ConstantReply, ValueReply


class RadioLink(wiring.Component):
    """`transceiver` must be `numbered`, and whoever holds us drives its `converter_clk`.

    `adc` and `dac` are the converters' pins: I and then Q, in offset binary unless
    `twos_complement`. `passed` says that the latest burst was good. No request resets anything
    in the transceiver.
    """

    def __init__(
        self,
        transceiver: Transceiver,
        *,
        title: str,
        board: str,
        clock_hz: float,
        clocks_per_bit: int,
        twos_complement: bool = False,
    ) -> None:
        self.transceiver, self.clocks_per_bit = transceiver, clocks_per_bit
        self._twos_complement, receiver = twos_complement, transceiver.receiver
        self._head = SERIAL_BYTES + sum(SEND_FIELDS.values())
        self.identity = ModemIdentity(
            modem=title,
            board=board,
            clock_hz=round(clock_hz),
            sample_rate=transceiver.sample_rate or clock_hz / transceiver.clocks_per_sample,
            burst_bytes=receiver.burst_bytes,
            schemes=[name_scheme(scheme) for scheme in receiver.schemes],
        )
        pins = len(Cat(transceiver.samples("adc")))
        serial = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__({**serial, "adc": In(pins), "dac": Out(pins), "passed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.transceiver = transceiver = self.transceiver
        most = most_payload(self._head + self.identity.burst_bytes)
        m.submodules.outbox = outbox = Outbox(transceiver.i.p.shape(), most)
        m.submodules.inbox = inbox = Inbox(transceiver.o.p.shape(), self.identity.burst_bytes)
        services = {
            Command.IDENTIFY: ConstantReply(self.identity.encode()),
            Command.REGISTER: (registers := RegisterService()),
            Command.SEND: outbox,
            Command.RECEIVE: inbox,
        }
        m.d.comb += serve(m, self, services, most).enable.eq(1)
        wiring.connect(m, registers.bus, transceiver.registers)
        wiring.connect(m, outbox.packets, transceiver.i)
        wiring.connect(m, transceiver.o, inbox.packets)
        with m.If(transceiver.o.valid):
            m.d.sync += self.passed.eq(transceiver.o.p.ok)

        width = transceiver.converters.width
        offsets = range(width - 1, len(self.adc), width)
        flipped = 0 if self._twos_complement else sum(1 << bit for bit in offsets)
        m.d.comb += Cat(transceiver.samples("adc")).eq(self.adc ^ flipped)
        m.d.comb += self.dac.eq(Cat(transceiver.samples("dac")) ^ flipped)
        return m


class RegisterService(wiring.Component):
    """Takes an address, and four bytes to write if they come. Answers with what it then holds.

    The answer's first byte is AXI's response: 0, or 2 if either access was refused.
    """

    i: In(BODY)  # type: ignore[valid-type]
    o: Out(BODY)  # type: ignore[valid-type]
    bus: Out(AXI_LITE)  # type: ignore[valid-type]

    def elaborate(self, platform: Any) -> Module:
        m, i, bus = Module(), self.i, self.bus
        came = Signal(5)  # a flag for each byte so far
        refused = Signal(2)
        m.d.comb += i.ready.eq(1), bus.araddr.eq(bus.awaddr), bus.wvalid.eq(bus.awvalid)
        m.d.comb += bus.wstrb.eq(-1), bus.bready.eq(1), bus.rready.eq(1)
        with m.If(i.valid):
            m.d.sync += came.eq(Cat(1, came)), bus.wdata.eq(Cat(bus.wdata[8:], i.p.data))
            with m.If(~came[0]):
                m.d.sync += bus.awaddr.eq(i.p.data)
            writing = came[-2] & ~came[-1]
            with m.If(i.p.last):
                m.d.sync += bus.awvalid.eq(writing), bus.arvalid.eq(~writing)
        with m.If(bus.awready):
            m.d.sync += bus.awvalid.eq(0)
        with m.If(bus.bvalid):
            m.d.sync += refused.eq(bus.bresp), bus.arvalid.eq(1)
        with m.If(bus.arready):
            m.d.sync += bus.arvalid.eq(0)

        done = Signal()
        m.d.sync += done.eq(done | bus.rvalid)
        reply = ValueReply(5)
        m.submodules.reply = EnableInserter(done)(reply)
        m.d.comb += reply.value.eq(Cat(refused | bus.rresp, [0] * 6, bus.rdata))
        wiring.connect(m, reply.o, wiring.flipped(self.o))
        return m

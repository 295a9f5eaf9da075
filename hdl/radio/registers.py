"""The transceiver's registers, on AXI4-Lite."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Shape, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.radio.registers import ADDRESS_BITS, REGISTERS

_SLVERR = 2
AXI_LITE = wiring.Signature(
    {
        "awaddr": Out(ADDRESS_BITS),
        "awvalid": Out(1),
        "awready": In(1),
        "wdata": Out(32),
        "wstrb": Out(4),
        "wvalid": Out(1),
        "wready": In(1),
        "bresp": In(2),
        "bvalid": In(1),
        "bready": Out(1),
        "araddr": Out(ADDRESS_BITS),
        "arvalid": Out(1),
        "arready": In(1),
        "rdata": In(32),
        "rresp": In(2),
        "rvalid": In(1),
        "rready": Out(1),
    }
)
SETTINGS, STATUS = (
    data.StructLayout({r.name: Shape(r.bits, r.signed) for r in REGISTERS if r.kind == kind})
    for kind in ("setting", "status")
)
EVENTS = data.StructLayout({r.name: 1 for r in REGISTERS if r.kind == "counter"})
DEFAULTS = {r.name: r.reset for r in REGISTERS if r.kind == "setting"}


class Registers(wiring.Component):
    """`bus` writes `settings`, and reads those, `status`, and a count of each of `events`.

    A write to anything but a setting, and a read of an unused address, answer SLVERR. Every output
    comes from a register.
    """

    bus: In(AXI_LITE)  # type: ignore[valid-type]
    settings: Out(SETTINGS, init=DEFAULTS)  # type: ignore[valid-type]
    status: In(STATUS)  # type: ignore[valid-type]
    events: In(EVENTS)  # type: ignore[valid-type]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._write(m)
        self._read(m)
        return m

    def _write(self, m: Module) -> None:
        bus = self.bus
        offered = bus.awvalid & bus.wvalid
        m.d.sync += bus.awready.eq(offered & ~bus.awready & ~bus.bvalid)
        m.d.comb += bus.wready.eq(bus.awready)
        with m.If(bus.bready):
            m.d.sync += bus.bvalid.eq(0)
        with m.If(offered & bus.awready):
            m.d.sync += bus.bvalid.eq(1), bus.bresp.eq(_SLVERR)
            for each in REGISTERS:
                if each.kind == "setting":
                    with m.If(bus.awaddr[2:] == each.address >> 2):
                        held = self.settings[each.name]
                        bits = (Mux(bus.wstrb[n // 8], bus.wdata[n], b) for n, b in enumerate(held))
                        m.d.sync += held.eq(Cat(bits)), bus.bresp.eq(0)

    def _read(self, m: Module) -> None:
        bus = self.bus
        words = {name: self.settings[name] for name in SETTINGS.members}
        words |= {name: self.status[name] for name in STATUS.members}
        events = Signal(EVENTS)
        m.d.sync += events.eq(self.events)
        for name in EVENTS.members:
            words[name] = count = Signal(32, name=name)
            with m.If(events[name]):
                m.d.sync += count.eq(count + 1)

        fetching = Signal()
        place = Signal(ADDRESS_BITS - 2)
        m.d.sync += bus.arready.eq(bus.arvalid & ~bus.arready & ~fetching & ~bus.rvalid)
        m.d.sync += fetching.eq(bus.arvalid & bus.arready), place.eq(bus.araddr[2:])
        with m.If(bus.rready):
            m.d.sync += bus.rvalid.eq(0)
        with m.If(fetching):
            m.d.sync += bus.rvalid.eq(1), bus.rresp.eq(0)
            with m.Switch(place):
                for each in REGISTERS:
                    with m.Case(each.address >> 2):
                        m.d.sync += bus.rdata.eq(words[each.name])
                with m.Default():
                    m.d.sync += bus.rdata.eq(0), bus.rresp.eq(_SLVERR)

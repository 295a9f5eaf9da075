"""Any core behind AXI4-Stream ports, with a clock and a reset of its own."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, ClockDomain, Const, Module, Shape, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .streams import leaves


def padded(width: int) -> int:
    """The bits that a number takes in `tdata`: whole bytes."""
    return -(-width // 8) * 8


class Slot(NamedTuple):
    """A number of the payload within an AXI signal, where it is extended to `bits`."""

    field: str
    offset: int  # in the payload
    shape: Shape
    bits: int


def axi_signals(payload: Any) -> dict[str, list[Slot]]:
    """What each AXI signal carries, lowest first.

    `tdata` has the first field and any others with samples, `tkeep` has `keep`, and `tlast` has
    `last` or else the first flag. `tuser` has the rest.
    """
    fields = dict(
        payload if isinstance(payload, data.Layout) else data.StructLayout({"data": payload})
    )
    wide = [name for name, field in fields.items() if field.offset == 0 or _nested(field.shape)]
    flags = [
        name for name, field in fields.items() if field.width == 1 and name not in (*wide, "keep")
    ]
    roles = {"tdata": wide, "tkeep": ["keep"], "tlast": ["last"] if "last" in fields else flags[:1]}
    roles["tuser"] = [name for name in fields if not any(name in names for names in roles.values())]
    signals = {
        signal: [
            Slot(name, offset, shape, padded(shape.width) if signal == "tdata" else shape.width)
            for name in names
            if name in fields
            for _, offset, shape in leaves(fields[name].shape, offset=fields[name].offset)
        ]
        for signal, names in roles.items()
    }
    return {signal: slots for signal, slots in signals.items() if slots}


class Axi(wiring.Component):
    """A core behind AXI4-Stream ports. It adds only wires.

    Members of the core besides `i` and `o` become ports of the same names, and an AXI4-Lite bus
    becomes `s_axi_*`.

    `inputs` and `outputs` give the width of each signal that travels with a beat.
    """

    def __init__(self, core: Any) -> None:
        self.core = core
        self.slots = {
            f"{bus}_{signal}": slots
            for bus, port in (("s_axis", core.i), ("m_axis", core.o))
            for signal, slots in axi_signals(port.payload.shape()).items()
        }
        widths = {name: sum(slot.bits for slot in slots) for name, slots in self.slots.items()}
        self.inputs = {name: bits for name, bits in widths.items() if name.startswith("s_")}
        self.outputs = {name: bits for name, bits in widths.items() if name.startswith("m_")}
        self.others, self._inner = {}, {}
        for (name, *inside), member, port in core.signature.flatten(core):
            if name not in ("i", "o"):
                outer = f"s_axi_{inside[0]}" if inside else name
                self.others[outer] = member.flow(Shape.cast(member.shape).width)
                self._inner[outer] = Value.cast(port)
        super().__init__(
            {
                "aclk": In(1),
                "aresetn": In(1),
                **{name: In(width) for name, width in self.inputs.items()},
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                **{name: Out(width) for name, width in self.outputs.items()},
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
                **self.others,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.submodules.core = core = self.core
        m.d.comb += [
            sync.clk.eq(self.aclk),
            sync.rst.eq(~self.aresetn),
            core.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.i.ready),
            self.m_axis_tvalid.eq(core.o.valid),
            core.o.ready.eq(self.m_axis_tready),
        ]
        taken, given = Value.cast(core.i.payload), Value.cast(core.o.payload)
        for name in self.inputs:
            at = 0
            for slot in self.slots[name]:
                m.d.comb += taken[slot.offset :][: slot.shape.width].eq(getattr(self, name)[at:])
                at += slot.bits
        for name in self.outputs:
            m.d.comb += getattr(self, name).eq(Cat(_extended(given, s) for s in self.slots[name]))
        for name, member in self.others.items():
            outer, inner = getattr(self, name), self._inner[name]
            m.d.comb += outer.eq(inner) if member.flow == Out else inner.eq(outer)
        return m


def _nested(shape: Any) -> bool:
    return isinstance(shape, data.Layout)


def _extended(payload: Value, slot: Slot) -> Value:
    number = payload[slot.offset :][: slot.shape.width]
    fill = number[-1] if slot.shape.signed else Const(0, 1)
    return Cat(number, fill.replicate(slot.bits - len(number)))

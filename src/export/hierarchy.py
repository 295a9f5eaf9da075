"""A component as RTLIL, with what a reader of the Verilog needs to know of each module."""

from inspect import cleandoc
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import Fragment, Module
from amaranth.lib import wiring

from ..boards.flow.netlist import Netlist


def elaborate(component: wiring.Component, name: str, platform: Any) -> tuple[str, dict[str, str]]:
    """The RTLIL, and a description of each module by its name there."""
    ports = [(port, getattr(component, port), None) for port in component.signature.members]
    design = Fragment.get(component, platform).prepare(ports, hierarchy=(name,))
    descriptions = {
        ".".join(info.name): _describe(fragment) or f"A part of {'.'.join(info.name[:-1])}."
        for fragment, info in design.fragments.items()
    }
    return rtlil.convert_fragment(design)[0], descriptions


def name_registers(netlist: Netlist) -> None:
    """Drop a register's other names. Its own is the one declared on the same line of the source."""
    for parts in netlist.modules.values():
        registers = [cell for cell in parts["cells"].values() if cell["type"] == "$dff"]
        lines = {
            bit: r["attributes"].get("src") for r in registers for bit in r["connections"]["Q"]
        }
        wires = parts["netnames"]
        own = {
            name
            for name, wire in wires.items()
            if all(lines.get(bit, "") == wire["attributes"].get("src") for bit in wire["bits"])
        }
        named = {bit for name in own for bit in wires[name]["bits"]}
        for name in wires.keys() - own - parts["ports"].keys():
            if named.issuperset(wires[name]["bits"]):
                del wires[name]


def _describe(fragment: Any) -> str | None:
    """The class that made the fragment, and the first paragraph of its docstring."""
    for origin in fragment.origins or ():
        kind = type(origin)
        if not isinstance(origin, Module) and not kind.__module__.startswith("amaranth.hdl"):
            text = next((base.__doc__ for base in kind.__mro__ if base.__doc__), "")
            summary = " ".join(cleandoc(text).partition("\n\n")[0].split())
            ours = not summary.startswith("Base class for elaboratable")
            return kind.__name__.lstrip("_") + (f": {summary}" if ours and summary else ".")
    return None

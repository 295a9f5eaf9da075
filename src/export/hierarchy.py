"""A component as RTLIL, with what the source says of each module and of each signal."""

import re
from collections import defaultdict
from contextlib import suppress
from inspect import cleandoc
from typing import Any, NamedTuple

from amaranth.back import rtlil
from amaranth.hdl import Fragment, Module, Value
from amaranth.lib import data, wiring

from .labels import Label, Role


class Source(NamedTuple):
    """Of one module. Signals go by their names in the RTLIL."""

    description: str
    labels: dict[str, Label]
    lines: dict[str, str]  # where each signal is declared
    fields: dict[str, list[str]]  # of a port that is a struct, in order


def elaborate(
    component: wiring.Component, name: str, platform: Any
) -> tuple[str, dict[str, Source]]:
    """The RTLIL, and each module's source by its name there."""
    ports = [(port, getattr(component, port), None) for port in component.signature.members]
    design = Fragment.get(component, platform).prepare(ports, hierarchy=(name,))
    owners: defaultdict[int, dict[tuple[str, ...], Label]] = defaultdict(dict)
    homes, fields = set(), dict[int, list[str]]()
    for fragment, info in design.fragments.items():
        for part in fragment.origins or ():
            if isinstance(part, wiring.Component):
                homes.add(info.name)
                place = 0
                for path, member, value in part.signature.flatten(part):
                    role = Role.INPUT if member.flow == wiring.In else Role.OUTPUT
                    signal = id(Value.cast(value))
                    owners[signal][info.name] = Label("_".join(map(str, path)), role, place)
                    is_struct = isinstance(member.shape, data.StructLayout)
                    fields[signal] = list(member.shape.members) if is_struct else []
                    place += 1 + len(fields[signal])
    sources = {}
    for fragment, info in design.fragments.items():
        home = max((each for each in homes if info.name[: len(each)] == each), key=len)
        signals = info.signal_names.items()
        sources[".".join(info.name)] = Source(
            _describe(fragment) or f"A part of {'.'.join(info.name[:-1])}.",
            {n: _label(signal, owners[id(signal)], home, info.name) for signal, n in signals},
            {n: "{}:{}".format(*signal.src_loc) for signal, n in signals if signal.src_loc},
            {n: fields.get(id(signal), []) for signal, n in signals},
        )
    return rtlil.convert_fragment(design)[0], sources


def label_wires(modules: dict[str, Any], sources: dict[str, Source], *, flat: bool) -> None:
    """Put a label on each wire that is a signal, or a part of one."""
    for module, parts in modules.items():
        source, wires = sources[module], parts["netnames"]
        # A register has many names. Its own is the one declared on the same line of the source.
        registers = {
            bit: cell["attributes"].get("src")
            for cell in parts["cells"].values()
            for bit in cell["connections"].get("Q", ())
        }
        found = [re.fullmatch(r"([^.\[]+)(?:\.(\w+))?.*", name) for name in wires]
        found_here = [match for match in found if match and match[1] in source.labels]
        structs = {match[1] for match in found_here if match[2]}
        for match in found_here:
            (signal, field), wire = match.groups(), wires[match[0]]
            label, line = source.labels[signal], source.lines.get(signal, "")
            if label.role is not Role.LOCAL and signal in structs and not field:
                continue  # a port goes by its fields
            if wire["bits"] and all(registers.get(bit) == line for bit in wire["bits"]):
                label = label._replace(is_register=True)
            if field in source.fields[signal]:
                label = label._replace(place=label.place + source.fields[signal].index(field))
            path = re.findall(r"\w+", match[0].removeprefix(signal))
            words = [*module.split(".")[1:] * flat, label.name, *path]
            label._replace(name="_".join(words)).attach(wire)


def _label(
    signal: Any, owners: dict[tuple[str, ...], Label], home: tuple[str, ...], here: tuple[str, ...]
) -> Label:
    """`home` is the component that the module `here` is, or is a part of."""
    if home in owners:
        return owners[home] if home == here else owners[home]._replace(role=Role.FOREIGN)
    if owners:
        owner = min(owners, key=len)
        return Label(f"{owner[-1]}_{owners[owner].name}", Role.FOREIGN)
    states = []
    for code in range(1 << len(signal) if signal.decoder else 0):
        with suppress(KeyError):  # no state has this code
            states.append((code, signal.decoder(code).rpartition("/")[0]))
    return Label(signal.name.replace("__", "_"), Role.LOCAL, states=tuple(states))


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

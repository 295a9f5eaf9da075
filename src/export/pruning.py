"""Dropping every bit that cannot reach an output: of ports, registers and operators.

Modules are Yosys's JSON, in which an operator's operands are as wide as its result (widths.v).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from ..boards.flow.netlist import Bit

_BITWISE = {"$dff", "$mux", "$and", "$or", "$xor", "$not"}
_CARRYING = {"$add", "$sub", "$mul", "$neg"}  # a bit of the result needs all the bits below it
_WORDS = {"A", "B", "D", "Q", "Y"}  # their pins that have a bit for each of the result's


def prune(modules: dict[str, Any], top: str) -> None:
    """The top module keeps all its ports."""
    _skip_repeats(modules, top)
    live = _live_bits(modules, top)
    for module, parts in modules.items():
        for name, cell in list(parts["cells"].items()):
            given = pin_bits(cell, "output")
            kept = [at for at, bit in enumerate(given) if bit in live[module]]
            if cell["type"] in modules:
                _narrow_ports(
                    cell, modules[cell["type"]]["ports"], live[module], live[cell["type"]]
                )
            elif given and not kept:
                del parts["cells"][name]
            elif cell["type"] in _BITWISE | _CARRYING:
                parts["cells"][name] = some_bits(cell, kept)
    for module in modules.keys() - _in_use(modules, top):
        del modules[module]


def pin_bits(cell: dict[str, Any], direction: str) -> list[Bit]:
    ways = cell["port_directions"]
    return [b for pin, bits in cell["connections"].items() if ways[pin] == direction for b in bits]


def some_bits(cell: dict[str, Any], places: Sequence[int]) -> dict[str, Any]:
    """A cell that gives only these bits of the result."""
    widths = {name: len(places) for name in cell["parameters"] if name.endswith("WIDTH")}
    words = {
        pin: [bits[at] for at in places]
        for pin, bits in cell["connections"].items()
        if pin in _WORDS
    }
    return cell | {
        "parameters": cell["parameters"] | widths,
        "connections": cell["connections"] | words,
    }


def _skip_repeats(modules: dict[str, Any], module: str) -> None:
    """Where an output only repeats a constant or another port, read that in its place."""
    parts, instead = modules[module], dict[Bit, Bit]()
    for cell in parts["cells"].values():
        if cell["type"] in modules:
            _skip_repeats(modules, cell["type"])
            ports, outside = modules[cell["type"]]["ports"], dict[Bit, Bit]()
            for pin in sorted(ports, key=lambda pin: ports[pin]["direction"]):  # inputs first
                for inner, outer in zip(ports[pin]["bits"], cell["connections"][pin], strict=True):
                    source = inner if isinstance(inner, str) else outside.setdefault(inner, outer)
                    if source != outer:
                        instead[outer] = source
    words = [each["bits"] for kind in ("ports", "netnames") for each in parts[kind].values()]
    for cell in parts["cells"].values():
        ways = cell["port_directions"]
        words += [bits for pin, bits in cell["connections"].items() if ways[pin] == "input"]
    for bits in words:
        for at in range(len(bits)):
            while bits[at] in instead:
                bits[at] = instead[bits[at]]


def _live_bits(modules: dict[str, Any], top: str) -> dict[str, set[Bit]]:
    needs: defaultdict[tuple[str, Any], list[tuple[str, Any]]] = defaultdict(list)
    pending = [(top, bit) for port in modules[top]["ports"].values() for bit in port["bits"]]
    for module, parts in modules.items():
        for name, cell in parts["cells"].items():
            if cell["type"] in modules:
                for pin, port in modules[cell["type"]]["ports"].items():
                    for outer, inner in zip(cell["connections"][pin], port["bits"], strict=True):
                        ends = (module, outer), (cell["type"], inner)
                        load, driver = ends if port["direction"] == "output" else ends[::-1]
                        needs[load].append(driver)
                continue
            for result, drivers in _needs(name, cell):
                needs[module, result] += [(module, driver) for driver in drivers]
            if not pin_bits(cell, "output"):
                pending.append((module, name))
    live: dict[str, set[Bit]] = {module: set() for module in modules}
    while pending:
        module, bit = pending.pop()
        if bit not in live[module]:
            live[module].add(bit)
            pending += needs[module, bit]
    return live


def _needs(name: str, cell: dict[str, Any]) -> Iterator[tuple[Bit, list[Bit]]]:
    """What each bit of the result is made from. `name` stands for what all of them need."""
    kind, given, ways = cell["type"], pin_bits(cell, "output"), cell["port_directions"]
    taken = {pin: bits for pin, bits in cell["connections"].items() if ways[pin] == "input"}
    words = [taken.pop(pin) for pin in _WORDS & taken.keys() if kind in _BITWISE | _CARRYING]
    yield name, [bit for bits in taken.values() for bit in bits]
    for at, bit in enumerate(given):
        below = given[at - 1 : at] if kind in _CARRYING else []
        yield bit, [name, *below, *(word[at] for word in words)]


def _narrow_ports(
    instance: dict[str, Any], ports: dict[str, Any], outside: set[Bit], inside: set[Bit]
) -> None:
    pins = instance["connections"]
    for pin, port in list(ports.items()):
        pairs = [
            (outer, inner)
            for outer, inner in zip(pins[pin], port["bits"], strict=True)
            if (outer in outside if port["direction"] == "output" else inner in inside)
        ]
        if pairs:
            pins[pin], port["bits"] = map(list, zip(*pairs, strict=True))
        else:
            del pins[pin], ports[pin]


def _in_use(modules: dict[str, Any], module: str) -> set[str]:
    """`module` and those below it. Instances that are left with nothing in them are dropped."""
    cells, used = modules[module]["cells"], {module}
    for name, cell in list(cells.items()):
        if (kind := cell["type"]) in modules:
            below = _in_use(modules, kind)
            if modules[kind]["ports"] or modules[kind]["cells"]:
                used |= below
            else:
                del cells[name]
    return used

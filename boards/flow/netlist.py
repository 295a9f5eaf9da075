"""A design as Yosys's word-level cells, with its hierarchy and names, to read and to edit.

Amaranth makes a module for each instance, so a net can be followed through ports to its one driver.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ... import tools

Bit = int | str  # within a module: a number, or a constant such as "0"
Net = tuple[str, int] | str  # a module and a bit in it, or a constant
Condition = tuple[tuple[Bit, bool], ...]  # it holds when each of these bits has its level


@dataclass(eq=False)
class Cell:
    module: str
    name: str
    type: str
    parameters: dict[str, str]
    attributes: dict[str, str]
    pins: dict[str, list[Bit]]
    outputs: list[str] = field(default_factory=list)

    def number(self, parameter: str) -> int:
        return int(self.parameters[parameter], 2)


@dataclass(frozen=True)
class FlipFlop:
    """One bit of a register. It becomes 0 under `reset`, and otherwise `data` under `enable`."""

    cell: Cell
    q: Bit
    data: Bit
    clock: Bit
    enable: Condition
    reset: Condition | None


class Netlist:
    """Queries describe the design as it was read, whatever has been edited since."""

    def __init__(self, folder: Path, rtlil: str, commands: Sequence[str] = ()) -> None:
        """Read the file `rtlil` in `folder`, and run Yosys's `commands` on it first."""
        # Without -noopt, an enable would no longer be a multiplexer of a known form.
        lowering = ["proc -norom -noopt", "memory_collect", "write_json cells.json"]
        tools.run(
            "yosys", ["-q", "-p", "; ".join([f"read_rtlil {rtlil}", *commands, *lowering])], folder
        )
        self._path = folder / "cells.json"
        self.modules: dict[str, Any] = json.loads(self._path.read_bytes())["modules"]
        self.cells: list[Cell] = []
        self._ports: dict[Net, Net] = {}
        self._drivers: dict[Net, tuple[Cell, int]] = {}
        self._pinned: set[Net] = set()  # these start high, or must be kept
        self._serial = 1 << 30  # above any of Yosys's bits
        self.moved: set[Net] = set()  # the outputs of flip-flops that are now wires
        for module, parts in self.modules.items():
            for name, cell in parts["cells"].items():
                self._note(module, name, cell)
            for wire in parts["netnames"].values():
                levels = zip(wire["bits"], wire["attributes"].get("init", "")[::-1], strict=False)
                kept = "keep" in wire["attributes"]
                self._pinned |= {(module, bit) for bit, level in levels if kept or level == "1"}

    def _note(self, module: str, name: str, found: dict[str, Any]) -> None:
        kind, pins = found["type"], found["connections"]
        if kind in self.modules:
            for pin, port in self.modules[kind]["ports"].items():
                for outer, inner in zip(pins.get(pin, ()), port["bits"], strict=False):
                    ends = _net(module, outer), _net(kind, inner)
                    load, driver = ends if port["direction"] == "output" else ends[::-1]
                    self._ports[load] = driver
            return
        outputs = [pin for pin, way in found.get("port_directions", {}).items() if way == "output"]
        cell = Cell(
            module, name, kind, found["parameters"], found["attributes"], dict(pins), outputs
        )
        self.cells.append(cell)
        for pin in outputs:
            self._drivers |= {(module, bit): (cell, at) for at, bit in enumerate(pins[pin])}

    def net(self, cell: Cell, bit: Bit) -> Net:
        """A bit of `cell`'s module, at its source."""
        return self._source(_net(cell.module, bit))

    def _source(self, net: Net) -> Net:
        while net in self._ports:
            net = self._ports[net]
        return net

    def driver(self, cell: Cell, bit: Bit) -> Cell | None:
        return self._drivers.get(self.net(cell, bit), (None, 0))[0]

    def flip_flop(self, net: Net) -> FlipFlop | None:
        """What drives `net`, if a hard block could stand in for it."""
        cell, at = self._drivers.get(net, (None, 0))
        if cell is None or cell.type != "$dff" or net in self._pinned:
            return None
        if not cell.number("CLK_POLARITY"):
            return None
        data, enable, reset = cell.pins["D"][at], list[tuple[Bit, bool]](), None
        if choice := self._choice(cell, data, "0"):
            data, (select, level) = choice
            reset = ((select, not level),)
        while choice := self._choice(cell, data, net):
            data, condition = choice
            enable.append(condition)
        return FlipFlop(cell, cell.pins["Q"][at], data, cell.pins["CLK"][0], tuple(enable), reset)

    def _choice(self, cell: Cell, bit: Bit, other: Net) -> tuple[Bit, tuple[Bit, bool]] | None:
        """If a multiplexer gives `bit` as `other` or something else: that, and when it does."""
        mux, at = self._drivers.get(_net(cell.module, bit), (None, 0))
        if mux is not None and mux.type == "$mux":
            for level, (kept, taken) in ((True, "AB"), (False, "BA")):
                # A word with only some constant bits is data, and no reset.
                whole = other != "0" or all(isinstance(each, str) for each in mux.pins[kept])
                if whole and self.net(mux, mux.pins[kept][at]) == other:
                    return mux.pins[taken][at], (mux.pins["S"][0], level)
        return None

    def factors(self, cell: Cell, condition: Condition) -> frozenset[tuple[Net, bool]]:
        """A condition in a form that compares equal however, and wherever, it was written."""
        found, pending = set(), [(self.net(cell, bit), level) for bit, level in condition]
        while pending:
            net, level = pending.pop()
            gate, _ = self._drivers.get(net, (None, 0))
            one_bit = gate is not None and all(len(bits) == 1 for bits in gate.pins.values())
            if gate is None or not one_bit:
                found |= {(net, level)} - {("1", True), ("0", False)}
            elif gate.type == "$and" and level:
                pending += [(self.net(gate, gate.pins[pin][0]), True) for pin in "AB"]
            elif gate.type == "$not" or (gate.type == "$eq" and gate.pins["B"] == ["0"]):
                pending.append((self.net(gate, gate.pins["A"][0]), not level))
            else:
                found.add((net, level))
        return frozenset(found)

    @cached_property
    def loads(self) -> dict[Net, list[FlipFlop | None]]:
        """For each net that can reach an output: the flip-flops that take it; None is logic."""
        loads: dict[Net, list[FlipFlop | None]] = defaultdict(list)
        pending: list[tuple[Net, FlipFlop | None]] = [(net, None) for net in self._roots()]
        expanded: set[Cell] = set()
        while pending:
            net, load = pending.pop()
            loads[net].append(load)
            if len(loads[net]) > 1 or net not in self._drivers:
                continue
            cell, at = self._drivers[net]
            if flop := self.flip_flop(net):
                pending.append((self.net(cell, flop.data), flop))
                used = [flop.clock, *(bit for bit, _ in flop.enable + (flop.reset or ()))]
            elif cell.type == "$mux":
                used = [cell.pins["A"][at], cell.pins["B"][at], *cell.pins["S"]]
            else:
                used = [] if cell in expanded else _inputs(cell)
                expanded.add(cell)
            pending += [(self.net(cell, bit), None) for bit in used]
        return dict(loads)

    def _roots(self) -> Iterator[Net]:
        """The top's outputs, and all that goes to a primitive or a check."""
        for module, parts in self.modules.items():
            if "top" in parts["attributes"]:
                for port in parts["ports"].values():
                    bits = () if port["direction"] == "input" else port["bits"]
                    yield from (self._source(_net(module, bit)) for bit in bits)
        for cell in self.cells:
            if not cell.outputs or "keep" in cell.attributes:
                yield from (self.net(cell, bit) for bit in _inputs(cell))

    def new_bits(self, count: int) -> list[Bit]:
        self._serial += count
        return list(range(self._serial - count, self._serial))

    def add(
        self, module: str, kind: str, name: str, parameters: dict[str, Any], **pins: Any
    ) -> None:
        """A `name` that starts with $ is hidden, and need not be unique."""
        name += f"${self.new_bits(1)[0]}" * name.startswith("$")
        cell = {"type": kind, "parameters": parameters, "attributes": {}, "connections": pins}
        self.modules[module]["cells"][name] = cell

    def remove(self, cell: Cell) -> None:
        del self.modules[cell.module]["cells"][cell.name]

    def connect(self, module: str, targets: list[Bit], sources: list[Bit]) -> None:
        widths = {"A_SIGNED": 0, "A_WIDTH": len(sources), "Y_WIDTH": len(targets)}
        self.add(module, "$pos", "$wire", widths, A=sources, Y=targets)

    def holds(self, module: str, condition: Condition) -> list[Bit]:
        """A bit that is high under `condition`."""
        bits, levels = [bit for bit, _ in condition], [str(int(level)) for _, level in condition]
        if levels in ([], ["1"]):
            return bits or ["1"]
        result, count = self.new_bits(1), len(bits)
        widths = {"A_SIGNED": 0, "B_SIGNED": 0, "A_WIDTH": count, "B_WIDTH": count, "Y_WIDTH": 1}
        self.add(module, "$eq", "$condition", widths, A=bits, B=levels, Y=result)
        return result

    def bypass(self, flops: Iterable[FlipFlop]) -> None:
        """Make wires of flip-flops whose work a hard block has taken over."""
        for flop in flops:
            cell, module = flop.cell, self.modules[flop.cell.module]
            pins = module["cells"][cell.name]["connections"]
            at = pins["Q"].index(flop.q)
            pins |= {pin: pins[pin][:at] + pins[pin][at + 1 :] for pin in "DQ"}
            module["cells"][cell.name]["parameters"] = cell.parameters | {"WIDTH": len(pins["Q"])}
            if not pins["Q"]:
                self.remove(cell)
            self.connect(cell.module, [flop.q], [flop.data])
            self.moved.add(_net(cell.module, flop.q))

    def save(self) -> str:
        """Write the design, and give the Yosys command that reads it."""
        for module, parts in self.modules.items():
            for wire in parts["netnames"].values():
                if init := wire["attributes"].get("init"):  # only a flip-flop may have one
                    levels = zip(wire["bits"][::-1], init, strict=True)
                    kept = ("x" if (module, bit) in self.moved else level for bit, level in levels)
                    wire["attributes"]["init"] = "".join(kept)
        self._path.write_text(json.dumps({"modules": self.modules}), "utf-8")
        return f"read_json {self._path.name}"


def _net(module: str, bit: Bit) -> Net:
    return bit if isinstance(bit, str) else (module, bit)


def _inputs(cell: Cell) -> list[Bit]:
    return [bit for pin, bits in cell.pins.items() if pin not in cell.outputs for bit in bits]

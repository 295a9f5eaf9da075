"""Giving every bit of a pruned design one wire, under the best name that the source has for it.

Amaranth cuts a module's ports by the cells that drive them, and numbers those that are no whole
signal. Here they are cut again by the component's own signature, and put in its order.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import count, groupby
from typing import Any, NamedTuple

from ..boards.flow.netlist import Bit
from ..hdl.lib.queues import RUNS_FREE
from .labels import Label, Role
from .names import RESERVED
from .pruning import pin_bits, some_bits

STATE = "fsm_state_code"  # the attribute of a wire that holds a state's code
_ROLES = {"input": Role.INPUT, "output": Role.OUTPUT}


class Piece(NamedTuple):
    """A run of a signal's bits, from bit `offset`."""

    label: Label
    bits: list[Bit]
    offset: int = 0
    is_whole: bool = True


def name_wires(modules: dict[str, Any], top: str, ports: Iterable[str]) -> None:
    """`ports` is the order of the top module's, which keep their names."""

    def visit(module: str, instance: dict[str, Any] | None, instance_name: str) -> None:
        for name, cell in modules[module]["cells"].items():
            if cell["type"] in modules:
                visit(cell["type"], cell, name)
        # A linter objects to a signal that is named as the scope around it is.
        wires = _Wires(modules, module, instance_name)
        if instance is None:
            wires.keep_ports(ports)
        else:
            wires.cut_ports(instance)
        wires.name_states()
        wires.name_results()

    visit(top, None, top)


class _Wires:
    """Of one module."""

    def __init__(self, modules: dict[str, Any], module: str, scope: str) -> None:
        self._modules, self._parts = modules, modules[module]
        self._cells, old = self._parts["cells"], self._parts["netnames"].values()
        self._signals = [Piece(label, wire["bits"]) for wire in old if (label := Label.of(wire))]
        self._free = {b for wire in old if RUNS_FREE in wire["attributes"] for b in wire["bits"]}
        self._holders: defaultdict[Bit, list[int]] = defaultdict(list)
        for number, signal in enumerate(self._signals):
            for bit in signal.bits:
                self._holders[bit].append(number)
        highest = max((b for wire in old for b in wire["bits"] if isinstance(b, int)), default=1)
        self._new_bits, self._serial = count(highest + 1), count()
        self._outputs: dict[tuple[Bit, ...], tuple[str, Label]] = {}  # that have no driver yet
        self._parts["netnames"] = {}
        self._taken = {*RESERVED, scope, *map(_plain, self._cells)}
        for cell in self._cells.values():
            if cell["parameters"].get("MEMID") == f"\\{scope}":
                cell["parameters"]["MEMID"] = "\\" + self._unique(f"{scope}_words")

    def keep_ports(self, order: Iterable[str]) -> None:
        old, self._parts["ports"] = self._parts["ports"], {}
        for name in order:
            self._taken.add(name)
            role = _ROLES[old[name]["direction"]]
            self._add_port(
                name, old[name]["direction"], Piece(Label(name, role), old[name]["bits"])
            )
        read = self._read_bits()
        for name, port in old.items():
            spare = [bit for bit in port["bits"] if bit not in read]
            if spare and port["direction"] == "input":
                self._add_wire(self._unique(f"unused_{name}"), self._buffer(spare))

    def cut_ports(self, instance: dict[str, Any]) -> None:
        old, self._parts["ports"] = self._parts["ports"], {}
        ends: dict[str, list[tuple[Bit, Bit]]] = {direction: [] for direction in _ROLES}
        for name, port in old.items():
            ends[port["direction"]] += zip(port["bits"], instance["connections"][name], strict=True)
        ports = []
        for direction, role in _ROLES.items():
            outer = dict(ends[direction])

            def merit(piece: Piece, role: Role = role) -> tuple[Any, ...]:
                return piece.label.role is not role, *_merit(piece)

            pieces, nameless = self._cover(list(outer), merit)
            ports += [(direction, p, [outer[bit] for bit in p.bits]) for p in pieces]
            if nameless:
                piece = Piece(Label(f"{direction}s", Role.LOCAL), nameless)
                ports.append((direction, piece, [outer[bit] for bit in nameless]))
        ports.sort(key=lambda port: self._order(*port[:2]))
        instance["connections"], instance["port_directions"] = {}, {}
        names = self._names([piece for _, piece, _ in ports])
        for name, (direction, piece, outside) in zip(names, ports, strict=True):
            self._add_port(name, direction, piece)
            instance["connections"][name], instance["port_directions"][name] = outside, direction

    def name_states(self) -> None:
        """Where an FSM's register is compared with a constant or loaded with one, name that."""
        results = {tuple(pin_bits(cell, "output")): cell for cell in self._cells.values()}
        for signal in self._signals:
            if not (signal.label.states and (register := results.get(tuple(signal.bits)))):
                continue
            users = [
                cell
                for cell in self._cells.values()
                if cell["type"] in ("$eq", "$ne") and signal.bits in cell["connections"].values()
            ]
            pending = [register["connections"]["D"]]
            while pending:
                if (cell := results.get(tuple(pending.pop()))) and cell["type"] == "$mux":
                    users.append(cell)
                    pending += [cell["connections"][pin] for pin in "AB"]
            for code, state in signal.label.states:
                constant: list[Bit] = [str(code >> at & 1) for at in range(len(signal.bits))]
                pins = [(c["connections"], pin) for c in users for pin in "AB"]
                if pins := [(each, pin) for each, pin in pins if each[pin] == constant]:
                    bits = self._buffer(constant)
                    prefix = signal.label.name.removesuffix("_state").removesuffix("fsm")
                    name = self._unique(f"{prefix}_{state}".strip("_").replace("__", "_").upper())
                    self._add_wire(name, bits, attributes={STATE: code})
                    for each, pin in pins:
                        each[pin] = bits

    def name_results(self) -> None:
        """A bit that an operator, a memory or a hard block gives in vain is named `unused`."""
        read, named = self._read_bits(), list[Piece]()
        for name, cell in list(self._cells.items()):
            if cell["type"] == "$buf":
                continue
            for pin, given in cell["connections"].items():
                if cell["port_directions"][pin] != "output":
                    continue
                own = []
                if port := self._modules.get(cell["type"], {}).get("ports", {}).get(pin):
                    own = [Piece(Label(f"{name}_{pin}", Role.INPUT), given, port["offset"])]
                pieces, nameless = self._cover([bit for bit in given if bit in read], _merit, own)
                named += pieces
                if nameless:
                    self._add_wire(f"$result{next(self._serial)}", nameless)
                if spare := [bit for bit in given if bit not in read]:
                    named.append(Piece(Label("unused", Role.LOCAL), spare))
                if cell["type"] == "$dff":  # Yosys declares a register only for one whole wire
                    places = {bit: at for at, bit in enumerate(given)}
                    del self._cells[name]
                    for bits in filter(None, [*(piece.bits for piece in pieces), nameless]):
                        self._add_cell(some_bits(cell, [places[bit] for bit in bits]))
        named = [piece for piece in named if not self._becomes_port(piece)]
        for name, piece in zip(self._names(named), named, strict=True):
            start = {"init": "0" * len(piece.bits)} if self._free.issuperset(piece.bits) else {}
            self._add_wire(name, piece.bits, piece.offset, start)
        driven = {name for name, port in self._parts["ports"].items() if port.pop("driven", False)}
        for name, port in self._parts["ports"].items():
            if port["direction"] == "output" and name not in driven:
                port["bits"] = self._buffer(port["bits"])

    def _becomes_port(self, piece: Piece) -> bool:
        """Whether an output can be the piece's wire, with no name lost that says more."""
        name, label = self._outputs.get(tuple(piece.bits), ("", None))
        if label is None or (piece.label.role is Role.LOCAL and piece.label.name != label.name):
            return False
        self._parts["ports"][name]["driven"] = True
        return True

    def _cover(
        self, bits: list[Bit], merit: Callable[[Piece], Any], more: Iterable[Piece] = ()
    ) -> tuple[list[Piece], list[Bit]]:
        """Named pieces that hold each of `bits` once, and the bits that no signal has."""
        left, chosen = dict.fromkeys(bits), []
        numbers = sorted({number for bit in bits for number in self._holders[bit]})
        runs = [*more, *(self._signals[number] for number in numbers)]
        while runs := [run for each in runs for run in _runs(each, left)]:
            runs.sort(key=merit)
            for run in runs:
                if not all(bit in left for bit in run.bits):
                    break  # what is left of it may no longer be the best
                chosen.append(run)
                for bit in run.bits:
                    del left[bit]
        return chosen, list(left)

    def _order(self, direction: str, piece: Piece) -> tuple[Any, ...]:
        """Clocks and resets, the signature's members, and then other inputs and outputs."""
        label = piece.label
        if direction == "input" and re.fullmatch(r"(\w+_)?(clk|rst)", label.name):
            return 0, label.name
        if label.role is _ROLES[direction]:
            return 1, label.place, label.name, piece.offset
        return 2, direction, label.name, piece.offset

    def _names(self, pieces: list[Piece]) -> Iterator[str]:
        """A piece has its signal's name, and the places of its bits too if it must share that."""
        sharing = Counter(piece.label.name for piece in pieces)
        for label, bits, offset, is_whole in pieces:
            name = _plain(label.name)
            if not is_whole and (sharing[label.name] > 1 or name in self._taken):
                name += f"_{offset + len(bits) - 1}" * (len(bits) > 1) + f"_{offset}"
            yield self._unique(name)

    def _unique(self, wanted: str) -> str:
        name = wanted = _plain(wanted)
        for number in count(2):
            if name not in self._taken:
                break
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name

    def _read_bits(self) -> set[Bit]:
        ports = [port for port in self._parts["ports"].values() if port["direction"] == "output"]
        return {bit for port in ports for bit in port["bits"]} | {
            bit for cell in self._cells.values() for bit in pin_bits(cell, "input")
        }

    def _add_port(self, name: str, direction: str, piece: Piece) -> None:
        offset = piece.offset if len(piece.bits) > 1 else 0
        self._parts["ports"][name] = {"direction": direction, "bits": piece.bits, "offset": offset}
        if direction == "output":
            self._outputs.setdefault(tuple(piece.bits), (name, piece.label))

    def _add_wire(
        self, name: str, bits: list[Bit], offset: int = 0, attributes: dict[str, Any] | None = None
    ) -> None:
        wire = {"bits": bits, "offset": offset * (len(bits) > 1), "attributes": attributes or {}}
        self._parts["netnames"][name] = wire

    def _add_cell(self, cell: dict[str, Any]) -> None:
        self._cells[f"$added{next(self._serial)}"] = cell

    def _buffer(self, bits: list[Bit]) -> list[Bit]:
        """New bits that are assigned from these."""
        copies: list[Bit] = [next(self._new_bits) for _ in bits]
        self._add_cell(
            {
                "type": "$buf",
                "parameters": {"WIDTH": len(bits)},
                "port_directions": {"A": "input", "Y": "output"},
                "connections": {"A": bits, "Y": copies},
            }
        )
        return copies


def _merit(piece: Piece) -> tuple[Any, ...]:
    """The least is the best."""
    label, bits, offset, is_whole = piece
    return not label.is_register, -len(bits), not is_whole, label.role, offset, len(label.name)


def _runs(piece: Piece, wanted: dict[Bit, None]) -> Iterator[Piece]:
    """The longest runs of `wanted` bits. Of a bit that is repeated, only the first counts."""
    first = {bit: at for at, bit in reversed(list(enumerate(piece.bits)))}
    counts = [bit in wanted and first[bit] == at for at, bit in enumerate(piece.bits)]
    for is_run, places in groupby(range(len(counts)), counts.__getitem__):
        if is_run:
            run = list(places)
            whole = piece.is_whole and len(run) == len(counts)
            yield Piece(piece.label, [piece.bits[at] for at in run], piece.offset + run[0], whole)


def _plain(name: str) -> str:
    name = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
    return name if name[:1].isalpha() else f"n{name}"

"""Many of one synthesised design side by side, to learn how much of it a part holds."""

from typing import Any

from ...errors import InputError
from ..catalogue.boards import Board

MAX_COPIES = 1024


def replicate(top: dict[str, Any], copies: int, board: Board) -> None:
    """Repeat the cells of a module in Yosys's JSON. The copies share its pins and nothing else.

    Synthesis would take `copies` times as long, and could merge registers of different copies.
    """
    cells, nets = top["cells"], top["netnames"]
    luts = copies * sum(cell["type"].endswith("LUT4") for cell in cells.values())
    if luts > board.part.luts:
        raise InputError(
            f"{copies} copies need at least {luts:,} LUTs, but the {board.part.name} on "
            f"{board.name} has {board.part.luts:,}; try fewer --copies or a larger board"
        )
    pins = {bit for port in top["ports"].values() for bit in port["bits"]}
    buffers = {name for name, cell in cells.items() if pins & _bits(cell)}
    shared = set().union(*(_bits(cells[name]) for name in buffers))
    used = set().union(*map(_bits, cells.values()), *(net["bits"] for net in nets.values()))
    own = {bit for bit in used - shared if isinstance(bit, int)}  # a constant is a string
    stride = 1 + max(bit for bit in used if isinstance(bit, int))

    def moved(bits: list[Any], copy: int) -> list[Any]:
        return [bit + copy * stride if bit in own else bit for bit in bits]

    first_cells = {name: cell for name, cell in cells.items() if name not in buffers}
    first_nets = {name: net for name, net in nets.items() if own.intersection(net["bits"])}
    for copy in range(1, copies):
        for name, cell in first_cells.items():
            ports = {port: moved(bits, copy) for port, bits in cell["connections"].items()}
            cells[f"copy{copy}.{name}"] = cell | {"connections": ports}
        for name, net in first_nets.items():
            nets[f"copy{copy}.{name}"] = net | {"bits": moved(net["bits"], copy)}


def _bits(cell: dict[str, Any]) -> set[Any]:
    return {bit for bits in cell["connections"].values() for bit in bits}

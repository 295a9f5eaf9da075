"""A memory and the register behind it, as DP16KD blocks side by side.

The register moves if it starts at 0, alone takes the word, has no reset, and loads on just the
clocks that the port reads. The memory has one read port and at most one write port, and by Yosys's
prices belongs in one layer of blocks.
"""

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

from ..netlist import Bit, Cell, FlipFlop, Netlist

_DEPTHS = {1: 16384, 2: 8192, 4: 4096, 9: 2048, 18: 1024, 36: 512}  # by the port's width
_ADDRESS_BITS, _INIT_BITS = 14, 64 * 320
# The prices by which Yosys's `memory_libmap` chooses for this family.
_BLOCK_COST, _LUT_RAM_COST, _MUX_COST, _LOGIC_BIT_COST, _PORT_COST = 128, 4, 0.5, 1 / 16, 2


def use_blocks(netlist: Netlist, wrapper: str) -> int:
    """Replace each memory that can take in its register by instances of `wrapper`. Counts them."""
    memories = [cell for cell in netlist.cells if cell.type == "$mem_v2" and _is_simple(cell)]
    return sum(_replace(netlist, memory, wrapper) for memory in memories)


def block_width(memory: Cell, columns: int) -> int | None:
    """The port width that Yosys would choose for so many columns, or None for LUTs."""
    depth, written = memory.number("SIZE"), memory.number("WR_PORTS")
    style = memory.attributes.get("rom_style") or memory.attributes.get("ram_style")

    def cost(width: int) -> float:
        layers = -(-depth // _DEPTHS[width])
        blocks = layers * -(-columns // width) if written else -(-layers * columns // width)
        return _BLOCK_COST * blocks + _MUX_COST * (layers - 1) * columns

    width, layers = min(_DEPTHS, key=cost), -(-depth // 16)
    in_logic = columns * depth * _LOGIC_BIT_COST - _PORT_COST
    if written:
        in_logic = _LUT_RAM_COST * layers * -(-columns // 4) + _PORT_COST
        in_logic += _MUX_COST * ((layers - 1) * columns + layers)
    wanted = cost(width) < in_logic if style is None else style == "block"
    return width if wanted else None


def _is_simple(memory: Cell) -> bool:
    """One clocked read port, and at most one write port, of whole words and on the same clock."""
    pins, number = memory.pins, memory.number
    reads = number("RD_PORTS") == number("RD_CLK_ENABLE") == number("RD_CLK_POLARITY") == 1
    if not reads or not number("WR_PORTS"):
        return reads
    same_clock = pins["WR_CLK"] == pins["RD_CLK"] and number("WR_CLK_POLARITY")
    return bool(same_clock) and len(set(pins["WR_EN"])) == 1 and not number("RD_TRANSPARENCY_MASK")


def _replace(netlist: Netlist, memory: Cell, wrapper: str) -> bool:
    pins, size = memory.pins, memory.number("WIDTH")
    contents = memory.parameters["INIT"].replace("x", "0")
    words = [int(contents[at : at + size], 2) for at in range(0, len(contents), size or 1)][::-1]
    fixed = _fixed_columns(netlist, memory, words)
    loads = {
        column: netlist.loads[net]
        for column, bit in enumerate(pins["RD_DATA"])
        if column not in fixed and (net := netlist.net(memory, bit)) in netlist.loads
    }
    every_load = [load for some in loads.values() for load in some]
    flops = [load for load in every_load if load and _follows(netlist, memory, load)]
    width = block_width(memory, len(loads))
    if not flops or flops != every_load or width is None or len(words) > _DEPTHS[width]:
        return False  # a deeper one has a multiplexer between its blocks and the register

    netlist.remove(memory)
    netlist.bypass(flops)
    unread = [column for column in range(size) if column not in loads]
    levels: list[Bit] = [fixed.get(column, "0") for column in unread]
    netlist.connect(memory.module, [pins["RD_DATA"][column] for column in unread], levels)
    for number, first in enumerate(range(0, len(loads), width)):
        columns = list(loads)[first : first + width]
        part = [sum((word >> c & 1) << at for at, c in enumerate(columns)) for word in words]
        initial = _initial_value(part, width)
        written = [pins["WR_DATA"][column] for column in columns if pins["WR_DATA"]]
        read = [pins["RD_DATA"][column] for column in columns]
        netlist.add(
            memory.module,
            wrapper,
            f"{memory.name}_{number}",
            {"WIDTH": width} | ({"INIT": f"{initial:0{_INIT_BITS}b}"} if initial else {}),
            clk=pins["RD_CLK"],
            read=pins["RD_EN"],
            read_address=_extended(pins["RD_ADDR"], _ADDRESS_BITS),
            read_data=read + netlist.new_bits(width - len(read)),
            write=_extended(pins["WR_EN"][:1], 1),
            write_address=_extended(pins["WR_ADDR"], _ADDRESS_BITS),
            write_data=_extended(written, width),
        )
    return True


def _fixed_columns(netlist: Netlist, memory: Cell, words: list[int]) -> dict[int, str]:
    """The bits that are the same in every word for ever, and so take no room."""
    varying = reduce(or_, words, 0) & ~reduce(and_, words, -1)
    levels = {c: str(words[0] >> c & 1) for c in range(memory.number("WIDTH")) if ~varying >> c & 1}
    written = [netlist.net(memory, bit) for bit in memory.pins["WR_DATA"]]
    return {c: level for c, level in levels.items() if not written or written[c] == level}


def _follows(netlist: Netlist, memory: Cell, flop: FlipFlop) -> bool:
    """Whether it has no reset, and loads on just the clocks that the port reads."""
    (clock,), (reading,) = memory.pins["RD_CLK"], memory.pins["RD_EN"]
    return (
        flop.reset is None
        and netlist.net(flop.cell, flop.clock) == netlist.net(memory, clock)
        and netlist.factors(flop.cell, flop.enable) == netlist.factors(memory, ((reading, True),))
    )


def _initial_value(words: Sequence[int], width: int) -> int:
    """INITVAL_3F down to INITVAL_00, as one number.

    Each 20 bits hold two bytes of nine. Ports narrower than a byte skip its ninth bit.
    """
    size = 9 if width >= 9 else 8
    bits = "".join(f"{word:0{width}b}"[::-1] for word in words)
    pieces = [bits[at : at + size].ljust(9, "0") for at in range(0, len(bits), size)]
    return int("".join(piece + "00" * (at % 2) for at, piece in enumerate(pieces))[::-1] or "0", 2)


def _extended(bits: list[Bit], size: int) -> list[Bit]:
    return bits + ["0"] * (size - len(bits))

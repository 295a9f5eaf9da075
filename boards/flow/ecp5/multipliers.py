"""A product and the registers around it, as one MULT18X18D.

The product's register moves only if it has no enable and no reset. A bitstream has no field that
chooses its enable, so it follows CE0, which four multipliers share. Given two different enables,
nextpnr moves one to CE1 with no warning, and the hardware is wrong. The factors' registers do have
such fields, so they move with any enable and reset.
"""

from ..netlist import Bit, Cell, FlipFlop, Netlist
from .memories import block_width

_FACTOR_BITS, _PRODUCT_BITS = 18, 36
Factor = tuple[list[Bit], FlipFlop]  # what its register loads, and one of its flip-flops


def use_multipliers(netlist: Netlist, wrapper: str) -> int:
    """Replace each product that can take in registers by an instance of `wrapper`. Counts them."""
    cells = [cell for cell in netlist.cells if cell.type == "$mul" and _fits(netlist, cell)]
    # Products first: a register between two multipliers can be in only one of them.
    behind = {cell: _product_register(netlist, cell) for cell in cells}
    for flops in behind.values():
        netlist.bypass(flops)
    count = 0
    for cell, flops in behind.items():
        factors = [factor for pin in "AB" if (factor := _factor_register(netlist, cell, pin))]
        clocks = {flop.clock for flop in (*flops, *(flop for _, flop in factors))}
        if len(factors) < 2 or len(clocks) > 1:  # nextpnr times both factors' registers, or neither
            factors = []
        if flops or factors:
            _replace(netlist, cell, wrapper, f"multiplier_{count}", flops, factors)
            count += 1
    return count


def _fits(netlist: Netlist, cell: Cell) -> bool:
    """Whether Yosys would make it of just one multiplier. A constant factor may need none."""
    return any(netlist.net(cell, bit) in netlist.loads for bit in cell.pins["Y"]) and all(
        2 <= len(bits := _trimmed(cell, pin)) <= _FACTOR_BITS
        and not all(isinstance(netlist.net(cell, bit), str) for bit in bits)
        for pin in "AB"
    )


def _trimmed(cell: Cell, pin: str) -> list[Bit]:
    """A factor without the bits that only extend it."""
    bits = list(cell.pins[pin])
    while len(bits) > 1 and bits[-1] == (bits[-2] if cell.number("A_SIGNED") else "0"):
        bits.pop()
    return bits


def _extended(cell: Cell, bits: list[Bit], size: int) -> list[Bit]:
    return (bits + [bits[-1] if cell.number("A_SIGNED") else "0"] * size)[:size]


def _product_register(netlist: Netlist, cell: Cell) -> list[FlipFlop]:
    """Its flip-flops, if the product goes nowhere else."""
    loads = [load for y in cell.pins["Y"] for load in netlist.loads.get(netlist.net(cell, y), ())]
    flops = [
        flop
        for flop in loads
        if flop and flop.cell.module == cell.module and not flop.enable and flop.reset is None
    ]
    return flops if flops == loads and len({flop.clock for flop in flops}) == 1 else []


def _factor_register(netlist: Netlist, cell: Cell, pin: str) -> Factor | None:
    """The multiplier gets a copy. Yosys drops the register itself if nothing else reads it."""
    data, kinds = list[Bit](), {}
    for bit in _trimmed(cell, pin):
        if (net := netlist.net(cell, bit)) == "0":
            data.append("0")
            continue
        flop = netlist.flip_flop(net)
        if flop is None or net in netlist.moved or flop.cell.module != cell.module:
            return None
        source = netlist.driver(cell, flop.data)
        if source and source.type == "$mem_v2" and block_width(source, source.number("WIDTH")):
            return None  # the RAM is slow, and its own register should be near it
        data.append(flop.data)
        reset = flop.reset and netlist.factors(cell, flop.reset)
        kinds[flop.clock, netlist.factors(cell, flop.enable), reset] = flop
    return (data, kinds.popitem()[1]) if len(kinds) == 1 else None


def _replace(
    netlist: Netlist, cell: Cell, wrapper: str, name: str, flops: list[FlipFlop], held: list[Factor]
) -> None:
    pins: dict[str, list[Bit]] = {"product": netlist.new_bits(_PRODUCT_BITS)}
    for pin in "ab":
        pins |= {pin: _trimmed(cell, pin.upper()), f"load_{pin}": ["1"], f"clear_{pin}": ["0"]}
    for pin, (data, flop) in zip("ab", held, strict=False):
        pins |= {pin: data, f"load_{pin}": netlist.holds(cell.module, flop.enable)}
        if flop.reset:
            pins[f"clear_{pin}"] = netlist.holds(cell.module, flop.reset)
    pins |= {pin: _extended(cell, pins[pin], _FACTOR_BITS) for pin in "ab"}
    clock = (held[0][1] if held else flops[0]).clock
    parameters = {
        "SIGNED": str(cell.number("A_SIGNED")),
        "FACTOR_CLOCK": "CLK0" if held else "NONE",
        "PRODUCT_CLOCK": "CLK0" if flops else "NONE",
    }
    netlist.remove(cell)
    netlist.add(cell.module, wrapper, name, parameters, clk=[clock], **pins)
    result = cell.pins["Y"]
    netlist.connect(cell.module, result, _extended(cell, pins["product"], len(result)))

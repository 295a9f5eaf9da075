"""Moving registers into the ECP5's block RAMs and multipliers, which Yosys does not do.

A block RAM answers in 5.8 ns, or in 1 ns through its own output register. A multiplier takes 3.9 ns
between two long wires, and its own registers cut off either wire. `build` and
`export --target ecp5` both run this pass before synthesis. The design does the same on every clock.
"""

from pathlib import Path

import jinja2

from ..netlist import Netlist
from .memories import use_blocks
from .multipliers import use_multipliers


def move_registers(netlist: Netlist, prefix: str) -> str:
    """Edit `netlist`. Gives the Verilog of the modules that it then needs, named `prefix`..."""
    # In this order, since a register between a RAM and a multiplier does most good in the RAM.
    passes = {"dp16kd": use_blocks, "mult18x18d": use_multipliers}
    used = [name for name, rewrite in passes.items() if rewrite(netlist, prefix + name)]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), trim_blocks=True
    )
    return "".join(
        f"\n{templates.get_template(f'{name}.v.jinja').render(module=prefix + name)}\n"
        for name in used
    )

"""Turning a component into Verilog that people can read, and that simulators and linters accept."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from amaranth.lib import wiring

from .. import tools
from ..boards.flow.ecp5 import move_registers
from ..boards.flow.netlist import Netlist
from .hierarchy import elaborate, label_wires
from .layout import (
    declare_states,
    explain_starts,
    name_read_registers,
    order_ports,
    plain_names,
    short_lines,
    wrap,
)
from .pruning import prune
from .wires import STATE, name_wires

TARGETS = ("portable", "ecp5")
_LOWER = """
{read}
read_verilog -lib wrappers.v
{flatten}
opt_clean
pmuxtree
techmap -map widths.v
opt_clean
write_json lowered.json
"""
_WRITE = """
read_json named.json
# RAMs get no initial value, and of registers only free counters do, so an X shows a missing reset.
setparam -set INIT 1'bx t:$mem_v2 r:WR_PORTS>0 %i
setattr -set no_rw_check 1 t:$mem_v2 r:WR_PORTS>0 %i
setattr -unset full_case -unset src -unset module_not_derived
write_verilog core.v
"""
# Yosys's banner, and every attribute except those that say how to build a memory, and a state's.
_CLUTTER = re.compile(
    rf"^(/\* Generated .*\*/\n+| *\(\* (?!no_rw_check|r[ao]m_style|{STATE}).*\*\)\n)", re.MULTILINE
)
_MODULE = re.compile(r"^module (\w+)", re.MULTILINE)
_WRAPPERS = """
// A hard block has pins for its widest mode, and a narrower one leaves some of them idle.
/* verilator lint_save */
/* verilator lint_off UNUSED */{}/* verilator lint_restore */
"""


def to_verilog(
    component: wiring.Component, name: str, *, flat: bool = False, target: str = "portable"
) -> str:
    """The top module is `name`, and any others start with it."""
    # Any platform but None spares the ROMs their padding for iCE40.
    rtlil, sources = elaborate(component, name, None if target == "portable" else target)
    with tempfile.TemporaryDirectory(prefix="ofdm-im-") as scratch:
        folder = Path(scratch)
        (folder / "core.il").write_text(rtlil, "utf-8")
        # Its cells become continuous assignments. Some simulators never run `always @*` at time 0.
        netlist = Netlist(folder, "core.il")
        label_wires(netlist.modules, sources, flat=flat)
        wrappers = move_registers(netlist, f"{name}__") if target == "ecp5" else ""
        modules = _lower(netlist, wrappers, folder, flat)
        prune(modules, name)
        name_wires(modules, name, component.signature.members)
        (folder / "named.json").write_text(json.dumps({"modules": modules}), "utf-8")
        _yosys(_WRITE, folder)
        text = _CLUTTER.sub("", (folder / "core.v").read_text("utf-8"))
    # Two underscores keep these modules apart from an export named, say, NAME_core.
    text, plain = plain_names(text.replace(f"\\{name}.", f"\\{name}._"))
    text = order_ports(declare_states(name_read_registers(explain_starts(text))))
    comments = {
        plain.get(path.replace(".", "._", 1), path): wrap(
            source.description, first="// ", later="// "
        )
        for path, source in sources.items()
    }
    text = _MODULE.sub(lambda found: "\n".join([*comments[found[1]], found[0]]), text)
    return short_lines(text + (wrappers and _WRAPPERS.format(wrappers)))


def _lower(netlist: Netlist, wrappers: str, folder: Path, flat: bool) -> dict[str, Any]:
    """The design's own modules, in the cells that will each be one statement."""
    (folder / "wrappers.v").write_text(wrappers, "utf-8")
    shutil.copy(Path(__file__).with_name("widths.v"), folder)
    _yosys(_LOWER.format(read=netlist.save(), flatten="flatten -noscopeinfo" * flat), folder)
    modules = json.loads((folder / "lowered.json").read_bytes())["modules"]
    return {name: parts for name, parts in modules.items() if name in netlist.modules}


def _yosys(script: str, folder: Path) -> None:
    (folder / "export.ys").write_text(script)
    tools.run("yosys", ["-q", "-s", "export.ys"], folder)

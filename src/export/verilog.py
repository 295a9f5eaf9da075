"""Turning a component into Verilog that people can read, and that simulators and linters accept."""

import re
import shutil
import tempfile
from pathlib import Path

from amaranth.lib import wiring

from .. import tools
from ..boards.flow.ecp5 import move_registers
from ..boards.flow.netlist import Netlist
from .hierarchy import elaborate, name_registers
from .layout import name_read_registers, plain_names, short_lines, wrap

TARGETS = ("portable", "ecp5")
_SCRIPT = """
{read}
{flatten}
opt_clean -purge
pmuxtree
techmap -map widths.v
opt_clean -purge
# Registers and RAMs get no initial value, so a simulation shows that reset is enough.
setattr -unset init w:*
setparam -set INIT 1'bx t:$mem_v2 r:WR_PORTS>0 %i
setattr -set no_rw_check 1 t:$mem_v2 r:WR_PORTS>0 %i
setattr -unset full_case -unset src -unset module_not_derived
write_verilog core.v
"""
# Yosys's banner, and every attribute except those that say how to build a memory.
_CLUTTER = re.compile(
    r"^(/\* Generated .*\*/\n+| *\(\* (?!no_rw_check|r[ao]m_style).*\*\)\n)", re.MULTILINE
)
_MODULE = re.compile(r"^module (\w+)", re.MULTILINE)


def to_verilog(
    component: wiring.Component, name: str, *, flat: bool = False, target: str = "portable"
) -> str:
    """The top module is `name`, and any others start with it."""
    # Any platform but None spares the ROMs their padding for iCE40.
    rtlil, descriptions = elaborate(component, name, None if target == "portable" else target)
    with tempfile.TemporaryDirectory(prefix="ofdm-im-") as scratch:
        folder = Path(scratch)
        (folder / "core.il").write_text(rtlil, "utf-8")
        # Its cells become continuous assignments. Some simulators never run `always @*` at time 0.
        netlist = Netlist(folder, "core.il")
        name_registers(netlist)
        wrappers = move_registers(netlist, f"{name}__") if target == "ecp5" else ""
        script = _SCRIPT.format(read=netlist.save(), flatten="flatten -noscopeinfo" * flat)
        (folder / "export.ys").write_text(script)
        shutil.copy(Path(__file__).with_name("widths.v"), folder)
        tools.run("yosys", ["-q", "-s", "export.ys"], folder)
        text = _CLUTTER.sub("", (folder / "core.v").read_text("utf-8"))
    # Two underscores keep these modules apart from an export named, say, NAME_core.
    text, plain = plain_names(text.replace(f"\\{name}.", f"\\{name}._"))
    text = name_read_registers(text)
    comments = {
        plain.get(path.replace(".", "._", 1), path): wrap(description, first="// ", later="// ")
        for path, description in descriptions.items()
    }
    text = _MODULE.sub(lambda found: "\n".join([*comments[found[1]], found[0]]), text)
    return short_lines(text + wrappers)

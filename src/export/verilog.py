"""Turning a component into Verilog that people can read, and that simulators and linters accept."""

import re
import shutil
import tempfile
from pathlib import Path

from amaranth.lib import wiring

from .. import tools
from .hierarchy import elaborate
from .layout import name_read_registers, plain_names, short_lines, wrap
from .templates import render

TARGETS = ("portable", "ecp5")
_SCRIPT = """
read_rtlil core.il
# Continuous assignments in place of `always @*`, which some simulators never run at time 0.
proc -norom -noopt
{flatten}
opt_clean -purge
pmuxtree
techmap -map widths.v
opt_clean -purge
memory_collect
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
    block = f"{name}__dp16kd"
    rtlil, descriptions = elaborate(component, name, block if target == "ecp5" else None)
    with tempfile.TemporaryDirectory(prefix="ofdm-im-") as scratch:
        folder = Path(scratch)
        (folder / "core.il").write_text(rtlil, "utf-8")
        (folder / "export.ys").write_text(_SCRIPT.format(flatten="flatten -noscopeinfo" * flat))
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
    if f"  {block} " in text:
        text += "\n" + render("ecp5/block.v", {"module": block})
    return short_lines(text)

"""Turning a component into one flat Verilog module that simulators and linters accept."""

import re
import shutil
import tempfile
from pathlib import Path

from amaranth.back import rtlil
from amaranth.lib import wiring

from .. import tools

_SCRIPT = """
read_rtlil core.il
# Continuous assignments in place of `always @*`, which some simulators never run at time 0.
proc -norom -noopt
flatten -noscopeinfo
opt_clean -purge
pmuxtree
techmap -map widths.v
opt_clean -purge
memory_collect
# Registers and RAMs get no initial value, so a simulation shows that reset is enough.
setattr -unset init w:*
setparam -set INIT 1'bx t:$mem_v2 r:WR_PORTS>0 %i
setattr -set no_rw_check 1 t:$mem_v2 r:WR_PORTS>0 %i
setattr -unset full_case -unset src
write_verilog core.v
"""
# Yosys's banner, and every attribute except the one that spares each RAM its bypass logic.
_CLUTTER = re.compile(r"^(/\* Generated .*\*/\n+| *\(\* (?!no_rw_check).*\*\)\n)", re.MULTILINE)


def to_verilog(component: wiring.Component, name: str) -> str:
    with tempfile.TemporaryDirectory(prefix="ofdm-im-") as scratch:
        folder = Path(scratch)
        (folder / "core.il").write_text(rtlil.convert(component, name=name, emit_src=False))
        (folder / "export.ys").write_text(_SCRIPT)
        shutil.copy(Path(__file__).with_name("widths.v"), folder)
        tools.run("yosys", ["-q", "-s", "export.ys"], folder)
        return _CLUTTER.sub("", (folder / "core.v").read_text())

"""Our changes to the design and the Yosys script that an Amaranth platform writes."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...errors import ToolError
from ...output import whole_file
from .ecp5 import move_registers
from .netlist import Netlist

_READ = "read_rtlil top.il"
# No RAM of ours uses a word read in the clock it is written, so none needs bypass logic. Yosys's
# -no-rw-check says the same, but does not reach ports that are already clocked. A read port of a
# RAM with one write port has a mask of one bit; the assertions fail if Amaranth stops saying so.
_NO_BYPASSES = (
    "select -assert-any r:TRANSPARENCY_MASK=1'0 r:TRANSPARENCY_MASK=1'1",
    "select -assert-none t:$memrd_v2 r:CLK_ENABLE=0 %d r:CLK_ENABLE=1 %d",
    "setparam -set COLLISION_X_MASK 1'1 r:TRANSPARENCY_MASK=1'0 r:CLK_ENABLE=1 %i",
)


def tell_elements_from_bits(rtlil: str) -> str:
    """Rename `x[3]`, Amaranth's wire for an element of the array `x`, to `x<3>`.

    Around ABC9, Yosys gives the first name to bit 3 of `x`, and can stop on the clash.
    """
    return re.sub(r"(?<=\S)\[(\d+)\]", r"<\1>", rtlil)


def adapt(script: str, folder: Path, options: Sequence[str], *, ecp5_pass: bool) -> str:
    """Add `options` to the synth command, and spare the RAMs of top.il their bypass logic.

    With `ecp5_pass`, the script reads the design as `move_registers` leaves it.
    """
    rtlil, lines = (folder / "top.il").read_text("utf-8"), script.splitlines()
    places = [at for at, line in enumerate(lines) if line.lstrip().startswith("synth_")]
    if len(places) != 1 or _READ not in lines:
        raise ToolError(
            "the platform's Yosys script must read top.il and synthesise once; use a stock one"
        )
    lines[places[0]] = " ".join([lines[places[0]], *options])
    no_bypasses = [*_NO_BYPASSES] if "$memwr" in rtlil else []
    for module in _with_two_clocks(rtlil):  # where Yosys allows no mask, and makes no bypass
        no_bypasses[-1] += f" {module}/* %d"
    reading = [_READ, *no_bypasses]
    if ecp5_pass and ("$memrd" in rtlil or "$mul" in rtlil):
        netlist = Netlist(folder, "top.il", no_bypasses)
        if wrappers := move_registers(netlist, "ofdm_im_"):
            with whole_file(folder / "wrappers.v", at_once=True) as file:
                file.write(wrappers.encode())
            reading = [netlist.save(), "read_verilog wrappers.v"]
    lines[lines.index(_READ)] = "\n".join(reading)
    return "\n".join([*lines, ""])


def _with_two_clocks(rtlil: str) -> Iterator[str]:
    """The modules whose RAMs have more than one clock."""
    for name, body in re.findall(r"^module \\(\S+)(.*?)^end", rtlil, re.DOTALL | re.MULTILINE):
        ports = re.findall(r"cell \$mem(?:rd|wr)_v2 .*?connect \\CLK ([^\n]+)", body, re.DOTALL)
        if len({clock for clock in ports if clock.startswith(("\\", "$"))}) > 1:
            yield name

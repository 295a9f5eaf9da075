"""Turning a circuit into gates, and asking ABC about it.

PyPI's Yosys has ABC linked in, but no program to start it alone. So the questions go through
the `abc` pass, as its script.
"""

import re
import tempfile
from contextlib import contextmanager
from pathlib import Path

from ofdm_im import tools
from ofdm_im.errors import ToolError

# No optimisation may run before `formalff` and `setundef`: it would choose the unknown values.
_READ = """
read_rtlil circuit.il
proc -norom -noopt
flatten
setattr -unset init w:* a:starts_low %d
opt_clean
memory_nordff
"""
_ASK = """
memory_collect
setparam -set INIT 1'bx t:$mem_v2 r:WR_PORTS>0 %i
memory_map -formal
formalff -setundef -clk2ff -ff2anyinit
setundef -undriven -anyseq
opt -fast
# Before techmap, so that adders ripple: a SAT solver follows those best.
aigmap
techmap
setundef -anyseq
aigmap
write_aiger -zinit -symbols circuit.aig
design -reset
read_blif gate.blif
techmap
abc -script questions.abc
"""
# The pass runs only on a design with a gate in it, and wants that design back.
_GATE = ".model gate\n.inputs a b\n.outputs y\n.names a b y\n11 1\n.end\n"


@contextmanager
def asking(rtlil, questions, *, checks=""):
    """What ABC prints for each list of commands, and the folder with the files that they wrote.

    They may read `circuit.aig`. `checks` are Yosys commands for the flat design.
    """
    script = "\necho QUESTION\n".join(["write_blif own.blif", *questions, "read own.blif; map\n"])
    with tempfile.TemporaryDirectory(prefix="ofdm-im-proof-") as scratch:
        for name, text in {
            "circuit.il": rtlil,
            "gate.blif": _GATE,
            "questions.abc": script,
            "run.ys": _READ + checks + _ASK,
        }.items():
            Path(scratch, name).write_text(text)
        # PyPI's Yosys prints nothing more once it has run ABC, but its log goes on.
        tools.run("yosys", ["-q", "-l", "run.log", "-s", "run.ys"], Path(scratch))
        log = Path(scratch, "run.log").read_text(errors="replace")
        answers = re.split(r"^(?:ABC: )?QUESTION *$", log, flags=re.MULTILINE)[1:-1]
        if len(answers) != len(questions):
            raise ToolError(f"ABC gave {len(answers)} of {len(questions)} answers:\n{log[-600:]}")
        yield answers, Path(scratch)

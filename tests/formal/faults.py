"""Faults to plant in the hardware's source, each in a temporary copy of the package."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

from ofdm_im.errors import ToolError
from support import ROOT

from .cases import Case


@dataclass(frozen=True)
class Fault:
    """Replaces `old` by `new` in hdl/`file`. The checkers then run on the design of `case`.

    The proof must give a run from reset that breaks a claim. Where that run is too hard to find,
    `claim` names the one whose induction step must have a counterexample.
    """

    name: str
    file: str
    old: str
    new: str
    case: Case
    claim: str | None = None

    def applied(self, source):
        if (found := source.count(self.old)) != 1:
            raise ToolError(
                f"cannot plant {self.name!r}: hdl/{self.file} holds {self.old!r} {found} times; "
                "update tests/formal/faults.py"
            )
        return source.replace(self.old, self.new)


_SERIAL, _RING = Case("symbols", 4, "serial"), Case("symbols", 4, "ring", 2)
_BYTES, _PORTS = Case("packets", 4, "serial"), Case("ports", 4, "ring", 2)
_OUTPUT_FREE = "free = ~out.valid | out.ready"


def _wrong_word(name, row, bit, case, claim=None):
    """Flip a bit of the last word of a row, on its way into the ROM."""
    old = "self._words += folded_rows(table)[c]"
    return Fault(
        name,
        "im/pascal_rom.py",
        old,
        f"{old}; self._words[-1] ^= (c == {row}) << {bit}",
        case,
        claim,
    )


FAULTS = [
    _wrong_word("wrong ROM word", 5, 0, Case("symbols", 8, "serial")),
    _wrong_word(
        "wrong ROM word at N=64", 40, 17, Case("walk", 64, "serial"), "the table gives C(c-1, i-1)"
    ),
    Fault(
        "off-by-one comparison",
        "im/selectors/serial.py",
        "active.eq(~margin[-1])",
        "active.eq(margin > 0)",
        _SERIAL,
    ),
    Fault(
        "off-by-one comparison in the ring",
        "im/selectors/walk.py",
        "done, carry = Cat(), Const(1)",
        "done, carry = Cat(), Const(0)",
        _RING,
    ),
    Fault("dropped stall at the output", "lib/skid.py", _OUTPUT_FREE, "free = 1", _SERIAL),
    Fault(
        "dropped stall in the gearbox",
        "lib/gearbox.py",
        "running.eq(~self.o.valid | self.o.ready)",
        "running.eq(1)",
        _BYTES,
    ),
    Fault(
        "skid buffer overwritten",
        "lib/skid.py",
        "with m.If(~stalled):",
        "with m.If(1):",
        Case("packets", 4, "serial", skid=True),
    ),
    Fault(
        "counts that miss a tie",
        "im/selectors/walk.py",
        "Mux(tied, ~active, more_ones)",
        "more_ones",
        Case("symbols", 6, "ring", 2),
    ),
    Fault(
        "dropped stall for a full queue",
        "im/mapper_pipeline.py",
        "room = has_room(",
        "room = 1 | has_room(",
        _RING,
    ),
    Fault(
        "dropped stall in the demapper",
        "im/demapper/core.py",
        "with m.If(~o.valid | o.ready):",
        "with m.If(1):",
        Case("ports", 4, core="demapper"),
    ),
    Fault(
        "swapped bit order of X",
        "im/labeller.py",
        "bits[scheme.data_bits :]",
        "bits[scheme.data_bits :][::-1]",
        _SERIAL,
    ),
    Fault(
        "swapped bit order of the data",
        "im/labeller.py",
        "bits[: scheme.data_bits]",
        "bits[: scheme.data_bits][::-1]",
        _RING,
    ),
    Fault(
        "swapped bit order of a byte",
        "lib/gearbox.py",
        "newest.word_select(n, 8)",
        "newest.word_select(n, 8)[::-1]",
        _BYTES,
    ),
    Fault(
        "valid waits for ready",
        "lib/skid.py",
        _OUTPUT_FREE,
        "free = out.ready",
        _PORTS,
    ),
    Fault(
        "a wide output waits for ready",
        "lib/skid.py",
        '(~register(m, any_caught | ~free, "occupied") | out.ready)',
        "out.ready",
        Case("ports", 16, "ring", 16, order=16),
    ),
    Fault(
        "ready follows valid within a clock",
        "lib/gearbox.py",
        "self.i.ready.eq(running",
        "self.i.ready.eq(self.i.valid & running",
        _PORTS,
    ),
    Fault(
        "register without its reset",
        "im/selectors/mask_buffer.py",
        "playing = Signal()",
        "playing = Signal(reset_less=True)",
        _SERIAL,
    ),
]


def verdicts(fault, checkers, *, planted=True):
    """What each checker finds wrong with the faulty design, or the sound one: None if nothing."""
    with tempfile.TemporaryDirectory(prefix="ofdm-im-fault-") as scratch:
        package, clutter = Path(scratch, "ofdm_im"), shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "src", package, ignore=clutter)
        for folder in ("hdl", "sim", "boards"):
            shutil.copytree(ROOT / folder, package / folder, ignore=clutter)
        if planted:
            file = package / "hdl" / fault.file
            file.write_text(fault.applied(file.read_text("utf-8")), "utf-8")
        job = {"case": asdict(fault.case), "claim": fault.claim, "checkers": list(checkers)}
        result = subprocess.run(
            [sys.executable, "-m", "formal.checkers", json.dumps(job)],
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([scratch, str(ROOT / "tests")])},
            capture_output=True,
            text=True,
        )
        # A crash is no catch: the fault may only have broken the Python.
        if result.returncode:
            raise ToolError(f"a checker crashed on {fault.name!r}:\n{result.stderr[-2000:]}")
        return json.loads(Path(scratch, "verdicts.json").read_text())

"""Exporting a core, and running other people's tools on it."""

import subprocess

from ofdm_im.cli import main
from support import require


def export(folder, *flags, stem="core"):
    verilog = folder / f"{stem}.v"
    assert main(["export", "--out", str(verilog), *map(str, flags)]) == 0
    return verilog


def tool(*words, cwd):
    require(words[0])
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False, timeout=300)


def run_testbench(verilog, *more, standard="2012"):
    """Compile without a warning, and run."""
    files = [verilog.name, f"{verilog.stem}_tb.v", *more]
    built = tool("iverilog", f"-g{standard}", "-Wall", "-o", "tb", *files, cwd=verilog.parent)
    assert (built.returncode, built.stderr) == (0, "")
    return tool("vvp", "tb", cwd=verilog.parent)

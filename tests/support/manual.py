"""Reading the manual's examples, and running them as a reader would."""

import contextlib
import io
import os
import random
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np

from ofdm_im import cli
from support import ROOT, require, surface

# These need a board or a radio, and so does the rest of their block.
NEEDS_HARDWARE = re.compile(r"--program|--port|^(rtl_sdr|arecord|stty) ")
# These take a long build or a screen, or work on the checkout itself.
NOT_RUN = re.compile(r"^(ofdm-im (build|bench)|gtkwave|yosys|pip|pytest) |^(\S*python )?scripts/")
# These need Yosys or a compiler, or simulate for long. A quick run ends their block before them.
SLOW = re.compile(r"^ofdm-im (export|link|sim(?! -n \d\d? .*--symbols \d\b))")
LOW_EFFORT = " --errors 1 --max-bits 1000"


def blocks(text):
    """The (language, code) of each example."""
    return re.findall(r"^```(sh|console|python)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(language, code):
    """A block's commands, each on one line, with its variables filled in."""
    lines, variables = code.replace("\\\n", " ").splitlines(), {}
    if language == "console":
        lines = [line[2:] for line in lines if line.startswith("$ ")]
    for line in lines:
        line = re.sub(r"^scripts/run (?=\w)", "ofdm-im ", re.sub(r"(^|\s+)# .*", "", line))
        if assigned := re.fullmatch(r'(\w+)="(.*)"', line):
            variables[assigned[1]] = assigned[2]
        elif line:
            yield re.sub(r"\$(\w+)", lambda name: variables[name[1]], line)


def parse(line):
    """Fail unless each `ofdm-im` in a line of shell has flags that its command takes."""
    for call in re.findall(r"ofdm-im ([^|>&]+)", re.sub(r"\$\(.*?\)", "1", line)):
        command, *words = shlex.split(call)
        parser = surface.parser_of(command)
        parser.allow_abbrev = False
        parser.parse_args(words)


def run(text, folder, *, quick, given=()):
    """Run a page's examples in order, in one folder and with one Python namespace."""
    names = dict(given)
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
        _make_inputs(folder)
        for language, code in blocks(text):
            if language == "python":
                if "/dev/tty" not in code:
                    exec(code, names)
                continue
            for line in commands(language, code):
                if NEEDS_HARDWARE.search(line) or (quick and SLOW.search(line)):
                    break
                if not NOT_RUN.search(line):
                    _run_command(line)


def _run_command(line):
    line = line.replace("--view", "--vcd view.vcd") + LOW_EFFORT * line.startswith("ofdm-im ber")
    if line.startswith("ofdm-im ") and not re.search(r"[|<>&$]", line):
        assert cli.main(shlex.split(line)[1:]) == 0, line  # far quicker than a new process
        return
    require("bash", *re.findall(r"^(?:iverilog|cmp|sox)", line))
    script = f'set -eo pipefail; ofdm-im() {{ "$PYTHON" -m ofdm_im "$@"; }}; {line}'
    environment = os.environ | {"PYTHON": sys.executable}
    result = subprocess.run(["bash", "-c", script], env=environment, capture_output=True)
    assert result.returncode == 0 and b"FAIL" not in result.stdout, (line, result.stderr)


def _make_inputs(folder):
    """The files that the examples take a reader to have."""
    shutil.copy(ROOT / "LICENSE", folder)
    (folder / "docs" / "images").mkdir(parents=True)
    (folder / "photo.jpg").write_bytes(random.Random(1).randbytes(2000))
    (folder / "note.txt").write_text("Index modulation\n")
    np.save(folder / "values.npy", np.random.default_rng(1).choice([1, 1j, -1, -1j], (4, 48)))
    assert cli.main(["map", "note.txt", "capture.cu8", "-n", "8", "-M", "16qam"]) == 0

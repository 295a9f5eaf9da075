import runpy
import subprocess
import sys

from ofdm_im import Scheme
from support import ROOT

EXAMPLE = ROOT / "examples" / "loopback.py"


def test_the_example_runs_outside_the_repository(tmp_path):
    command = [sys.executable, "-I", EXAMPLE, "there and back"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr) == ("there and back\n", "")


def test_its_noise_reaches_the_demapper():
    example = runpy.run_path(str(EXAMPLE))
    loud = example["Loopback"](Scheme(n=8), noise_bits=16)
    assert example["send"](loud, b"too loud")[:8] != b"too loud"

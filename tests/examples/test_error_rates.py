import re
import subprocess
import sys

import pytest

from support import ROOT

pytestmark = pytest.mark.slow


def error_rates(name, folder):
    example = ROOT / "examples" / f"{name}.py"
    assert len(example.read_text(encoding="utf-8").splitlines()) < 60
    command = [sys.executable, "-I", example]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    assert (folder / f"{name}.png").stat().st_size > 10_000
    return [float(rate) for rate in re.findall(r"BER (\S+)", result.stdout)]


def test_basars_scheme_beats_classic_ofdm_in_fading(tmp_path):
    classic, adjacent, interleaved = error_rates("basar", tmp_path)
    assert classic == pytest.approx(1 / 4000, rel=0.2)
    assert interleaved < adjacent < classic and interleaved < classic / 3


def test_a_users_detector_works_and_trails_ml(tmp_path):
    rates = error_rates("own_detector", tmp_path)
    assert all(ml < own < 30 * ml for ml, own in zip(rates[:7], rates[7:], strict=True))

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.cli import main
from ofdm_im.hdl.im import modulator
from support import assert_refused, ofdm_im
from support.cli import run


def test_a_file_goes_through_the_hardware(tmp_path):
    payload = b"index modulation"
    (tmp_path / "in.bin").write_bytes(payload)
    words = "sim -n 16 -M QPSK --lanes 4 --stall --input in.bin --output out.ci16 --json"
    report = json.loads(ofdm_im(*words.split(), cwd=tmp_path).stdout)
    assert (report["symbols"], report["mismatches"]) == (5, 0)
    expected = Scheme(n=16, order=4).map_fixed(np.unpackbits(np.frombuffer(payload, np.uint8)))
    assert np.fromfile(tmp_path / "out.ci16", "<i2").tolist() == expected.ravel().tolist()


def test_sigmf_from_the_hardware_records_the_payload_as_map_does(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.bin").write_bytes(b"123456789")
    run(capsys, "sim", "-n", 8, "--input", "in.bin", "--output", "x.sigmf-meta")
    facts = json.loads((tmp_path / "x.sigmf-meta").read_text())["global"]
    assert (facts["ofdm_im:payload_bits"], facts["ofdm_im:payload_crc32"]) == (72, 0xCBF43926)
    assert run(capsys, "demap", "x.sigmf-meta", "out.bin").returncode == 0
    assert (tmp_path / "out.bin").read_bytes() == b"123456789"


@pytest.mark.parametrize("count", [1, 7, 8, 1001])
@pytest.mark.parametrize("n", ["2", "4", "8"])  # 2, 4 and 10 bits a symbol
@pytest.mark.slow
def test_the_count_of_random_symbols(n, count, capsys):
    assert main(["sim", "-n", n, "--symbols", str(count), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["symbols"] == count


def test_a_fault_is_reported_and_the_output_is_the_hardwares(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(modulator, "axis_levels", lambda order, width: [-100, 100])
    assert main(["sim", "-n", "8", "--symbols", "2", "--output", str(tmp_path / "out.ci16")]) == 1
    assert re.search(r"cycle \d+: o.payload.samples\[0\].i is -?100 ", capsys.readouterr().err)
    assert set(np.fromfile(tmp_path / "out.ci16", "<i2")) == {-100, 0, 100}


def test_without_a_compiler_a_long_run_uses_python(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setattr("ofdm_im.sim.run._WORTH_COMPILING", 1)
    assert main(["sim", "-n", "8", "--symbols", "3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["backend"] == "python"


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("-n 8 -k 9", "from 1 to 8"),
        ("-M 3", "powers of two"),
        ("--input missing.bin", "missing.bin"),
        ("--input empty.bin", "empty"),
        ("--symbols 0", "--symbols"),
        ("--stall 1", "--stall"),
        ("--stall nan", "--stall"),
        ("--lanes 5", "divide"),
        ("--output nowhere/out.ci16", "folder does not exist"),
        ("--output out.ci16 --vcd nowhere/run.vcd", "folder does not exist"),
        ("--input empty.bin --vcd empty.bin", "empty"),
        ("--vcd .", "name a file"),
        ("--view", "GTKWave"),
        ("--vcd run.fst", "vcd2fst"),
        ("--clocks 5", "--vcd"),
        ("--vcd run.vcd --clocks 9:3", "names no clocks"),
        ("-n 4 --symbols 1 --vcd run.vcd --clocks 900:", "the run ends"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(tmp_path, words, phrase, capsys, monkeypatch):
    (tmp_path / "empty.bin").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    result = run(capsys, "sim", *words.split())
    assert_refused(result, phrase)
    assert [path.name for path in tmp_path.iterdir()] == ["empty.bin"]


def test_info_reports_without_loading_the_heavy_libraries():
    program = (
        "import sys, ofdm_im.cli; ofdm_im.cli.main(['info', '--json']);"
        "assert not {'amaranth', 'matplotlib'} & set(sys.modules)"
    )
    report = json.loads(subprocess.check_output([sys.executable, "-c", program]))
    assert (report["index_bits"], report["bits_per_symbol"]) == (60, 92)
    assert report["table_bits"] < report["plain_table_bits"] == 122_880

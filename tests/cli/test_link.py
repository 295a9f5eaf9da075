import json
import os

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.hdl.im.design import Design
from ofdm_im.link import connection
from ofdm_im.link import simulated as link_board
from support import assert_refused, require
from support.cli import run

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


@pytest.fixture(scope="module")
def port():
    require("c++")
    design = Design(Scheme(n=6, scramble=True), width=8)
    with link_board.simulated_board(design, demapper=True) as name:
        yield name


@pytest.mark.slow
def test_a_file_goes_there_and_back_through_a_port(capsys, tmp_path, port):
    payload, samples, back = tmp_path / "in", tmp_path / "s.sigmf-meta", tmp_path / "back"
    payload.write_bytes(b"over the line ~}")
    result = run(capsys, "link", "--port", port, "--input", payload, "--output", samples, "--json")
    facts = json.loads(result.stdout)
    assert (facts["scheme"]["n"], facts["engine"], facts["symbols"]) == (6, "serial", 19)
    assert facts["self_test"]["passed"]
    bits = np.unpackbits(np.fromfile(payload, np.uint8))
    written = np.fromfile(tmp_path / "s.sigmf-data", np.complex64)
    assert np.array_equal(written, Scheme(n=6, scramble=True).map(bits).ravel())
    run(capsys, "link", "--port", port, "--demap", "--input", samples, "--output", back)
    assert back.read_bytes() == payload.read_bytes()


@pytest.mark.slow
def test_an_illegal_pattern_fails_and_spares_the_old_output(capsys, tmp_path, port):
    samples, back = tmp_path / "s.cf32", tmp_path / "back"
    np.array([1, 1, 1, 0, 0, 0, 0, 0, 0, 1, 1, 1], np.complex64).tofile(samples)  # X = 0, then 19
    back.write_bytes(b"old")
    words = ("link", "--port", port, "--demap", "--input", samples, "--output", back)
    result = run(capsys, *words)
    assert (result.returncode, back.read_bytes()) == (1, b"old")
    assert "illegal pattern" in result.stderr and "--partial" in result.stderr
    assert (run(capsys, *words, "--partial").returncode, len(back.read_bytes())) == (1, 2)


@pytest.mark.slow
def test_a_flag_that_contradicts_the_board_is_refused(capsys, port):
    assert_refused(run(capsys, "link", "--port", port, "-n", 64), "built for N=6")


@pytest.mark.slow
def test_simulate_works_without_a_compiler(capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    result = run(capsys, "link", "--simulate", "-n", 1, "-M", 256, "--width", 8)
    assert "no C++ compiler" in result.stderr
    assert "self-test   passed" in result.stdout and "8 symbols, all equal" in result.stdout


def test_a_silent_port_leaves_no_file(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "ATTEMPTS", 1)
    ends = os.openpty()
    result = run(capsys, "link", "--port", os.ttyname(ends[1]), "--output", tmp_path / "s.ci16")
    for end in ends:
        os.close(end)
    assert_refused(result, "no answer", "--top link")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ([], "--port --simulate is required"),
        (["--port", "absent"], "there is no such port"),
        (["--port", "empty"], "not a usable serial port"),
        (["--port", "absent", "--baud", 0], "baud rate"),
        (["--simulate", "--input", "absent"], "cannot read"),
        (["--simulate", "--input", "empty"], "is empty"),
        (["--simulate", "--demap", "--input", "absent.ci16"], "cannot read"),
        (["--simulate", "--output", "s.xyz"], "cannot tell the sample format"),
        (["--simulate", "--output", "absent/s.ci16"], "cannot write"),
        (["--simulate", "--demap"], "give --input"),
        (["--simulate", "-k", 65], "k (active"),
    ],
)
def test_bad_input_is_refused_before_any_work(capsys, tmp_path, monkeypatch, words, phrase):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    assert_refused(run(capsys, "link", *words), phrase)

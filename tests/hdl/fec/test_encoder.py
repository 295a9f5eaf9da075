"""The encoder against the standard's parity checks."""

import csv

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme
from ofdm_im.cores.encoder import EncoderCore
from ofdm_im.errors import InputError
from ofdm_im.hdl import Encoder
from ofdm_im.model.fec.codes import LENGTHS, RATES
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls
from support import ROOT, assert_refused
from support.cli import run
from support.export import export, run_testbench

SIM = ("sim", "--core", "encoder")
SHORT = ("--fec", "5/6", "--fec-length", 648)


def failed_checks(word, rate):
    """Counted one at a time, from the stored copy of the standard's matrices."""
    z, failed = len(word) // 24, 0
    with open(ROOT / "tests" / "vectors" / "ieee80211n-ldpc.csv", newline="") as file:
        rows = [r for r in csv.DictReader(file) if (int(r["length"]), r["rate"]) == (24 * z, rate)]
    for row in rows:
        blocks = [(at, int(s)) for at, s in enumerate(row["shifts"].split()) if s != "-1"]
        failed += sum(sum(word[at * z + (i + s) % z] for at, s in blocks) % 2 for i in range(z))
    assert rows
    return failed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("length", "rate", "lanes"),
    [(648, "1/2", 9), (1296, "2/3", 18), (1944, "3/4", 9)]
    + [
        pytest.param(length, rate, lanes, marks=pytest.mark.sweep)
        for length in LENGTHS
        for rate in RATES
        for lanes in (1, 3, length // 24)
    ],
)
def test_words_satisfy_the_standards_checks(length, rate, lanes):
    core, parts = EncoderCore(CodedScheme(fec=rate, fec_length=length), lanes=lanes), []
    data = np.random.default_rng(length).integers(0, 2, (2, core.code.data_bits), np.uint8)
    bench = PythonBench(core.create())
    outcome = core.check(bench, core.beats_of(data), Stalls.random(), emitted=parts.append)
    assert (outcome.first_mismatch, outcome.cycles) == (None, 2 * length // lanes + core.latency)
    words = core.bits_of(np.concatenate(parts)).reshape(2, length)
    assert np.array_equal(words[:, : data.shape[1]], data)
    assert [failed_checks(word.tolist(), rate) for word in words] == [0, 0]
    words[0, -1] ^= 1
    assert failed_checks(words[0].tolist(), rate) == 2


@pytest.mark.slow
def test_stalls_resets_and_a_word_left_unfinished():
    core = EncoderCore(CodedScheme(fec="5/6", fec_length=648), lanes=9)
    beats, bench = (
        np.concatenate((core.directed(), core.directed()[:5])),
        PythonBench(core.create()),
    )
    for limit, stalls in ((30, (0.6, 0)), (66, (0, 0.7))):  # reset in the data, then the parity
        assert core.check(bench, beats, Stalls.random(), limit=limit).mismatches == 0
        outcome = core.check(bench, beats, Stalls.random(*stalls))
        assert (outcome.first_mismatch, outcome.beats) == (None, 3 * 72 + 5)


@pytest.mark.slow
def test_sim_writes_whole_words_and_a_waveform(capsys, tmp_path):
    (given := tmp_path / "given").write_bytes(b"parity")
    files = ("--input", given, "--output", tmp_path / "words", "--vcd", tmp_path / "a.vcd")
    assert run(capsys, *SIM, *SHORT, "--lanes", 9, *files).returncode == 0
    word = (tmp_path / "words").read_bytes()
    assert (word[:67], len(word)) == (b"parity".ljust(67, b"\0"), 81)
    assert failed_checks(np.unpackbits(np.frombuffer(word, np.uint8)).tolist(), "5/6") == 0
    assert "odd_checks" in (tmp_path / "a.vcd").read_text()


@pytest.mark.slow
def test_the_export_passes_its_testbench(tmp_path):
    verilog = export(tmp_path, "--core", "encoder", *SHORT, "--lanes", 3)
    assert run_testbench(verilog).stdout.startswith("PASS")
    assert "540 data bits, then 108 of parity" in (tmp_path / "core_datasheet.md").read_text()


def test_refusals(capsys):
    assert_refused(run(capsys, *SIM), "add --fec")
    assert_refused(run(capsys, *SIM, *SHORT, "--lanes", 8), "1, 3, 9, 27")
    assert_refused(run(capsys, *SIM, *SHORT, "--scramble"), "only adds parity")
    assert_refused(run(capsys, *SIM, *SHORT, "--format", "cf32"), "--format")
    with pytest.raises(InputError, match="CodedScheme"):
        Encoder(Scheme())

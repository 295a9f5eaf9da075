"""`ofdm-im transmit`, as a user runs it."""

import csv
import json

import numpy as np
import pytest
import soundfile

from ofdm_im import Scheme
from ofdm_im.model.ofdm import modulator
from ofdm_im.model.ofdm.layout import Layout
from support import ROOT, assert_refused, ofdm_im
from support.cli import run

CAPTURES = ROOT.parent / "shared" / "vectors" / "captures"
DATA = np.random.default_rng(5).bytes(300)
BURST = modulator.burst(Scheme(n=48), Layout(), DATA, transfer=7).view(float)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    return tmp_path


def transmit(capsys, *words):
    result = run(capsys, "transmit", *words, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("words", "read", "step"),
    [
        ("a.cf32", lambda: np.fromfile("a.cf32", "<f4"), 1e-6),
        ("a.cf32 --width 8", lambda: np.fromfile("a.cf32", "<f4"), 2**-7),
        ("a.ci16", lambda: np.fromfile("a.ci16", "<i2") / 2**15, 2**-15),
        ("a.ci16 --width 12", lambda: np.fromfile("a.ci16", "<i2") / 2**11, 2**-11),
        ("a.ci32", lambda: np.fromfile("a.ci32", "<i4") / 2**31, 1e-6),
        ("a --format cu8", lambda: np.fromfile("a", "u1") / 128 - 1, 2**-7),
        ("a.npy", lambda: np.load("a.npy").view("f4"), 1e-6),
        ("a.csv", lambda: np.loadtxt("a.csv", delimiter=",", skiprows=1).ravel(), 1e-6),
        ("a.sigmf-meta", lambda: np.fromfile("a.sigmf-data", "<f4"), 1e-6),
    ],
)
def test_every_format_holds_the_burst_at_its_full_scale(capsys, words, read, step):
    report = transmit(capsys, "in", *words.split(), "--transfer", 7)
    assert 0.01 * step < abs(read() - BURST).max() < 0.51 * step
    assert (report["bytes"], report["bursts"], report["samples"]) == (300, 1, len(BURST) // 2)
    assert report["rms_dbfs"] == pytest.approx(20 * np.log10(BURST.std()), abs=0.02)
    assert report["peak_dbfs"] == pytest.approx(20 * np.log10(abs(BURST).max()), abs=0.02)


@pytest.mark.skipif(not CAPTURES.exists(), reason="the captures are not part of the project")
@pytest.mark.parametrize("window", [0, 1])
def test_raw_values_give_the_standards_example(capsys, window):
    with open(CAPTURES / "frames.csv", newline="") as file:
        frame = next(row for row in csv.DictReader(file) if row["file"] == "annex-g.ci16")
    rows = [
        Scheme(n=48, k=48, order=order).map(np.unpackbits(np.frombuffer(bytes.fromhex(text), "u1")))
        for order, text in ((2, frame["first_symbol"]), (16, frame["bits"]))
    ]
    np.save("values.npy", np.concatenate(rows))
    transmit(capsys, "--raw", "values.npy", "a.cf32", "--window", window)
    ours = np.fromfile("a.cf32", "<f4").reshape(-1, 2) / 2  # the standard divides by 64, not 32
    theirs = np.fromfile(CAPTURES / "annex-g.ci16", "<i2").reshape(-1, 2) / 1e4
    error = abs(ours - theirs[: len(ours)]).max(axis=1)
    assert len(ours) == 880 + window
    assert (error if window else np.delete(error, np.r_[0:880:80])).max() < 0.00051


def test_sound_lies_between_1_and_10_khz(capsys):
    report = transmit(capsys, "in", "a.wav")
    heard, rate = soundfile.read("a.wav")
    assert (rate, heard.shape) == (48000, (5 * len(BURST) // 2 + 24000,))
    assert not heard[:12000].any() and not heard[-12000:].any()
    assert report["seconds"] == len(heard) / rate
    power, hertz = abs(np.fft.rfft(heard)) ** 2, np.fft.rfftfreq(len(heard), 1 / rate)
    assert power[(hertz > 1000) & (hertz < 10000)].sum() > 0.999 * power.sum()


def test_only_a_true_repeat_has_the_same_identifier(capsys, folder):
    (folder / "other").write_bytes(DATA[:-1] + b"x")
    cases = (["in"], ["in", "--gap", 5, "-M", 4], ["other"], ["in", "--burst-bytes", 99])
    names = [transmit(capsys, words[0], "a.ci16", *words[1:])["transfer"] for words in cases]
    assert names[0] == names[1]
    assert len(set(names)) == 3


@pytest.mark.slow
def test_a_pipe_gives_what_a_file_does(capsys, folder):
    transmit(capsys, "in", "a.wav")
    piped = ofdm_im("transmit", "-", "-", "--format", "wav", input=DATA, text=False)
    assert piped.stdout == (folder / "a.wav").read_bytes()


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("a.wav", "-M qpsk --burst-bytes 100 --gap 30"),
        ("a.sigmf-meta", "-n 64 --fft 128 --cp 8 --oversample 3 --window"),
        ("a.sigmf-meta", "--subblocks 12 --patterns 01,12,23,03"),
        ("a.ci8", "-n 54 -k 9 --subblocks 3 --interleaved --code compact"),
    ],
)
def test_receive_needs_no_flags(capsys, folder, name, flags):
    transmit(capsys, "in", name, *flags.split())
    result = run(capsys, "receive", name, "out")
    assert result.returncode == 0, result.stderr
    assert (folder / "out").read_bytes() == DATA


def test_a_rare_peak_of_raw_values_saturates(capsys):
    values = 1j ** np.random.default_rng(0).integers(4, size=(99, 48))
    values[7] = 1
    np.save("values.npy", values)
    report = transmit(capsys, "--raw", "values.npy", "a.ci16")
    exact = modulator.raw_burst(Layout(), values).view(float) * 2**15
    assert abs(np.fromfile("a.ci16", "<i2") - exact.clip(-(2**15), 2**15 - 1)).max() < 0.51
    assert report["clipped"] == np.count_nonzero(abs(exact) > 2**15) > 0


@pytest.mark.parametrize(
    ("words", "size"),
    [
        ("a.ci16", 0),
        ("a.wav --fec 1/2", 0),
        pytest.param("a.ci16 -M 256 -n 26 -k 26 --fft 32", 10**6, marks=pytest.mark.slow),
        pytest.param("a.ci8 --family multi -M 256", 10**6, marks=pytest.mark.slow),
    ],
)
def test_what_is_written_can_be_received(capsys, folder, words, size):
    (folder / "in").write_bytes(data := np.random.default_rng(1).bytes(size))
    assert transmit(capsys, "in", *words.split())["clipped"] == 0
    assert run(capsys, "receive", words.split()[0], "out").returncode == 0
    assert (folder / "out").read_bytes() == data


def test_a_marginal_setting_is_refused_at_the_burst_that_fails(capsys, folder):
    (folder / "in").write_bytes(np.random.default_rng(1).bytes(10**6))
    result = run(capsys, "transmit", "in", "a.ci16", "-M", 256, "-k", 48, "--width", 7)
    assert_refused(result, "would spoil burst ")
    assert not (folder / "a.ci16").exists()


@pytest.mark.slow
@pytest.mark.parametrize("words", ["in a.wav", "--raw values.npy a.cf32 --oversample 2"])
def test_the_plot_names_both_curves(capsys, folder, words):
    np.save("values.npy", np.eye(48))
    transmit(capsys, *words.split(), "--plot", "a.svg")
    drawn = (folder / "a.svg").read_text()
    assert "classic OFDM" in drawn
    assert ("your values" if "raw" in words else "N=48, k=24, BPSK") in drawn


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("in a.ci16 -n 64", "--fft 128"),
        ("in a.ci16 --fft 66", "--fft 68"),
        ("in a.ci16 --cp 65", "prefix"),
        ("in a.ci16 --window 17", "--window"),
        ("in a.ci16 --gap -1", "--gap"),
        ("in a.ci16 --burst-bytes 65536", "65535"),
        ("in a.ci16 --transfer 65536", "--transfer"),
        ("in a.ci16 --oversample 0", "--oversample"),
        ("in a.ci16 --plot a.doc", ".png"),
        ("in a.wav --oversample 2", "leave out"),
        ("in a.wav --sample-rate 250k", "--iq"),
        ("in a.ci16 --iq", ".wav"),
        ("in a.wav --room -n 48", "leave out -n"),
        ("in a.wav -n 56", "--fft 128"),
        ("in a.wav --burst-bytes 1 --gap 100000000", "hours"),
        ("in in --format ci16", "in"),
        ("big a.ci16 --burst-bytes 1", "--burst-bytes"),
        ("in a.wav -M 256 -k 48 --cp 2 --window 2", "lengthen --cp"),
        ("in a.ci16 -M 256 --width 5", "rounding to 5 bits"),
        ("big a.ci16 --burst-bytes 65535 --oversample 64", "lower --burst-bytes or --oversample"),
        ("--raw loud.npy a.ci16", "scale the values down"),
        ("missing a.ci16", "missing"),
        ("--raw wide.npy a.ci16", "48"),
        ("--raw nan.npy a.ci16", "NaN"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(capsys, folder, words, phrase):
    with open("big", "wb") as big:
        big.truncate(2**21 + 1)
    np.save("loud.npy", np.full((3, 48), 3 + 0j))
    np.save("wide.npy", np.ones((3, 64), complex))
    np.save("nan.npy", np.full((1, 48), np.nan))
    before = set(folder.iterdir())
    assert_refused(run(capsys, "transmit", *words.split()), phrase)
    assert set(folder.iterdir()) == before
    assert (folder / "in").read_bytes() == DATA

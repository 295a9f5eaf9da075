"""`ofdm-im receive`, behind `transmit`."""

import json
import subprocess

import numpy as np
import pytest

from support import assert_refused, ofdm_im, require
from support.cli import run

DATA = np.random.default_rng(0).bytes(1000)
BURST = 4 * (320 + 80 * (7 + 36))  # bytes of .ci16 in a burst of 300 at the defaults


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(DATA)
    return tmp_path


def transmit(capsys, name, *flags):
    assert run(capsys, "transmit", "sent", name, "--burst-bytes", 300, *flags).returncode == 0


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("a.ci16", ""),
        ("a.cu8", "-M qpsk --gap 12"),
        ("a.npy", "-M 256qam --subblocks 12 --interleaved -k 2"),
        ("a.csv", "-M 16qam --code compact"),
        ("a.cf32", "-n 100 --fft 128 --cp 9 --oversample 2 --window"),
        ("a.sigmf-meta", "-n 48 --subblocks 12 --patterns 01,12,23,03 --oversample 9"),
        ("a.wav", "-M 64qam"),
    ],
)
def test_needs_no_flags(capsys, folder, name, flags):
    transmit(capsys, name, *flags.split())
    result = run(capsys, "receive", name, "got")
    assert result.returncode == 0, result.stderr
    assert (folder / "got").read_bytes() == DATA
    assert result.stderr.count("burst at") == 4


def test_pipes(capsys, folder):
    transmit(capsys, "a.ci16")
    samples = (folder / "a.ci16").read_bytes()
    assert (
        ofdm_im("receive", "-", "-", "--format", "ci16", input=samples, text=False).stdout == DATA
    )


@pytest.mark.parametrize(
    "effects", ["speed 1.0001 highpass 700", "speed 0.9999 highpass 300 vol 0.02"]
)
def test_sound_survives_sox(capsys, folder, effects):
    require("sox")
    (folder / "sent").write_bytes(DATA * 4)
    assert run(capsys, "transmit", "sent", "a.wav", "-M", "16qam").returncode == 0
    words = [
        "sox",
        "-R",
        "a.wav",
        "-r",
        "44100",
        "-c",
        "2",
        "b.wav",
        "pad",
        "0.5",
        *effects.split(),
    ]
    subprocess.run(words, check=True, capture_output=True)
    first = json.loads(run(capsys, "receive", "b.wav", "got", "--json").stdout)["bursts"][0]
    assert (folder / "got").read_bytes() == DATA * 4
    assert first["start"] == pytest.approx(33075, abs=10)  # with the lead-in
    assert first["clock_ppm"] == pytest.approx(1e6 * (float(effects.split()[1]) - 1), abs=10)


def test_a_loop_that_is_joined_in_the_middle(capsys, folder):
    transmit(capsys, "a.ci16", "--transfer", 5)
    (folder / "sent").write_bytes(DATA[::-1])
    transmit(capsys, "b.ci16", "--transfer", 6)
    ours, other = (folder / "a.ci16").read_bytes(), (folder / "b.ci16").read_bytes()
    (folder / "c.ci16").write_bytes(ours[BURST + 4000 :] + other[:BURST] + ours[: 2 * BURST + 4000])
    result = run(capsys, "receive", "c.ci16", "got")
    assert (folder / "got").read_bytes() == DATA
    assert "also heard transfer 6 (incomplete" in result.stderr
    assert "no burst of transfer 9" in run(capsys, "receive", "c.ci16", "x", "--transfer", 9).stderr


@pytest.mark.slow
def test_missing_bursts(capsys, folder):
    transmit(capsys, "a.ci16")
    samples = bytearray((folder / "a.ci16").read_bytes())
    samples[BURST + 6000 : BURST + 8000] = bytes(2000)
    (folder / "a.ci16").write_bytes(samples)
    (folder / "got").write_bytes(b"older")
    result = run(capsys, "receive", "a.ci16", "got", "--json", "--plot", "a.png")
    assert result.returncode == 1
    assert_refused(result, "missing burst 1 ", "--partial")
    report = json.loads(result.stdout)
    assert (report["ok"], report["missing"]) == (False, [1])
    assert [(b["start"], b["ok"]) for b in report["bursts"]] == [
        (i * BURST // 4, i != 1) for i in range(4)
    ]
    assert all(abs(b["cfo"]) < 1e-3 and b["snr_db"] > 20 for b in report["bursts"])
    assert (folder / "got").read_bytes() == b"older"
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")

    assert run(capsys, "receive", "a.ci16", "got", "--partial").returncode == 1
    assert (folder / "got").read_bytes() == DATA[:300] + bytes(300) + DATA[600:]


def test_listed_patterns_need_their_flags(capsys, folder):
    flags = ("--subblocks", 12, "--patterns", "01,12,23,03")
    transmit(capsys, "a.ci16", *flags)
    assert_refused(run(capsys, "receive", "a.ci16", "got", "--json"), "--patterns")
    assert run(capsys, "receive", "a.ci16", "got", *flags).returncode == 0
    assert (folder / "got").read_bytes() == DATA


def test_raw(capsys, folder):
    values = np.random.default_rng(0).standard_normal((5, 40)).view(complex) / 2
    np.save("values.npy", values)
    flags = ("-n", 20, "--fft", 32, "--cp", 5, "--oversample", 2)
    assert run(capsys, "transmit", "--raw", "values.npy", "a.cf32", *flags).returncode == 0
    assert run(capsys, "receive", "--raw", 7, "a.cf32", "got.npy", *flags).returncode == 0
    np.testing.assert_allclose(np.load("got.npy"), [np.pad(values, ((0, 2), (0, 0)))], atol=0.03)
    assert "give --raw" in run(capsys, "receive", "a.cf32", "got", *flags).stderr


@pytest.mark.parametrize("flags", [(), ("--partial",), ("--raw", 3)])
def test_silence_delivers_nothing(capsys, folder, flags):
    (folder / "a.ci16").write_bytes(bytes(4000))
    result = run(capsys, "receive", "a.ci16", "got.npy", "--json", *flags)
    assert_refused(result, "found no")
    assert (result.returncode, json.loads(result.stdout)["bursts"]) == (1, [])
    assert not (folder / "got.npy").exists()


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("a.ci16 a.ci16", "a.ci16"),
        ("absent.ci16 got", "cannot read"),
        ("a.ci16 got.npy --raw 0", "count of raw symbols"),
        ("a.ci16 got.npy --raw 2 --partial", "leave out --partial"),
        ("a.ci16 got --fft 63", "multiple of 4"),
        ("a.ci16 got --fft 64 --cp 99", "prefix"),
        ("a.ci16 got --oversample 0", "oversampling"),
        ("a.ci16 got --transfer -1", "--transfer"),
        ("a.ci16 got --plot a.gif", ".png"),
        ("a.ci16 - --json", "standard output"),
    ],
)
def test_bad_input(capsys, folder, words, phrase):
    (folder / "a.ci16").write_bytes(bytes(4000))
    result = run(capsys, "receive", *words.split())
    assert result.returncode == 2
    assert_refused(result, phrase)
    assert sorted(path.name for path in folder.iterdir()) == ["a.ci16", "sent"]

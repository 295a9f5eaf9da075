"""`ofdm-im receive` on files as recorders leave them, and on live pipes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support import ROOT, air, assert_refused
from support.cli import run

DATA = np.random.default_rng(0).bytes(1000)
SHARED = ROOT.parent / "shared" / "inputs" / "recordings"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(DATA)


def transmit(capsys, name, *flags):
    result = run(capsys, "transmit", "sent", name, "-M", 4, "--fec", "1/2", *flags)
    assert result.returncode == 0, result.stderr
    return Path(name)


def received(capsys, *words):
    result = run(capsys, "receive", words[0], "got", *words[1:], "--json")
    assert (result.returncode, Path("got").read_bytes()) == (0, DATA), result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("name", "format", "subtype"),
    [
        ("a.MP3", "MP3", None),
        ("a.flac", "FLAC", "PCM_24"),
        ("a.ogg", "OGG", "VORBIS"),
        ("a.opus", "OGG", "OPUS"),
        ("a.aiff", "AIFF", None),
        ("no-extension", "CAF", "ULAW"),
    ],
)
def test_whatever_libsndfile_opens(capsys, name, format, subtype):
    sound, rate = soundfile.read(transmit(capsys, "a.wav"))
    quality = {"compression_level": 0} if format in ("MP3", "OGG") else {}
    soundfile.write(name, np.pad(sound, (100_000, 0)), rate, subtype, format=format, **quality)
    (burst,) = received(capsys, name)["bursts"]
    assert burst["start"] == pytest.approx(112_000, abs=5)
    assert burst["snr_db"] > 15


def test_i_and_q_as_two_channels(capsys):
    transmit(capsys, "a.wav", "--iq", "--sample-rate", "250k", "--oversample", 2)
    pairs, rate = soundfile.read("a.wav", dtype="int16")
    assert rate == 250_000
    assert pairs.tobytes() == transmit(capsys, "a.ci16", "--oversample", 2).read_bytes()
    assert received(capsys, "a.wav")["oversample"] == 2


def test_an_offset_in_hertz_takes_the_rate_from_the_file_or_a_flag(capsys):
    transmit(capsys, "a.sigmf-meta", "--oversample", 4, "--sample-rate", "1M")
    samples = np.fromfile("a.sigmf-data", np.complex64)
    samples *= (-1j) ** (np.arange(len(samples)) % 4)
    samples.tofile("a.sigmf-data")
    samples.tofile("a.cf32")
    received(capsys, "a.sigmf-meta", "--offset", "-250kHz")
    received(capsys, "a.cf32", "--offset", "-250kHz", "--sample-rate", "1M")
    assert_refused(run(capsys, "receive", "a.cf32", "got", "--offset", "-250kHz"), "--sample-rate")
    assert_refused(run(capsys, "receive", "a.cf32", "got"), "--offset")


@pytest.mark.parametrize("name", ["a.ci16", "a.wav", "a.flac"])
def test_a_recorder_that_was_stopped(capsys, name):
    transmit(capsys, "a.ci16").write_bytes(Path("a.ci16").read_bytes() + bytes(2000))
    sound, rate = soundfile.read(transmit(capsys, "a.wav"))
    soundfile.write("a.flac", air.noisy(sound, 30, np.random.default_rng(0)), rate)
    Path(name).write_bytes(Path(name).read_bytes()[:-1001])
    received(capsys, name)


@pytest.mark.parametrize("length", [0, 60_000])
def test_a_header_that_was_never_finished(capsys, length):
    file = bytearray(transmit(capsys, "a b.wav").read_bytes())
    file[4:8], file[40:44] = (length + 36).to_bytes(4, "little"), length.to_bytes(4, "little")
    Path("a b.wav").write_bytes(file)
    result = run(capsys, "receive", "a b.wav", "got", "--json")
    assert_refused(result, "never finished", "sox --ignore-length 'a b.wav' 'a b-mended.wav'")


def test_a_format_that_libsndfile_lacks(capsys):
    Path("a.m4a").write_bytes(b"\0\0\0\x1cftypM4A " + bytes(999))
    Path("a.bin").write_bytes(bytes(999))
    assert_refused(run(capsys, "receive", "a.m4a", "got"), "ffmpeg -i a.m4a a-pcm.wav")
    assert_refused(run(capsys, "receive", "a.bin", "got"), "--format")


def test_room_needs_no_flag_to_receive_and_a_lost_start_costs_nothing(capsys):
    assert run(capsys, "transmit", "sent", "a.wav", "--room").returncode == 0
    sound = air.room(soundfile.read("a.wav")[0][4800:-4800], np.random.default_rng(0))
    soundfile.write("b.wav", sound / abs(sound).max(), air.RATE)
    assert received(capsys, "b.wav")["fft"] == 2048


@pytest.mark.slow
@pytest.mark.parametrize("format", ["ci16", "wav"])
def test_a_burst_is_reported_while_its_pipe_stays_open(capsys, format):
    samples = transmit(capsys, f"a.{format}").read_bytes()
    command = [sys.executable, "-m", "ofdm_im", "receive", "-", "got", "--format", format]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(samples)
        process.stdin.flush()
        assert b": ok" in next(line for line in process.stderr if b"burst at" in line)
        process.stdin.close()
        assert process.wait() == 0
    assert Path("got").read_bytes() == DATA


@pytest.mark.skipif(not SHARED.is_dir(), reason="the recordings are not part of the project")
def test_recordings_that_others_made(capsys):
    flags = {"off-centre-x4": "--oversample 4 --offset 0.25", "rate-x2.4": "--oversample 2.4"}
    refusals = {"length-zero.wav": "sox", "phone.m4a": "ffmpeg", "room-0.35s-10dB.wav": "--room"}
    for path in set(SHARED.iterdir()) - {SHARED / "payload.bin"}:
        result = run(capsys, "receive", path, "got", "--json", *flags.get(path.stem, "").split())
        if path.name in refusals:
            assert_refused(result, refusals[path.name])
        else:
            assert result.returncode == 0, path
            assert Path("got").read_bytes() == (SHARED / "payload.bin").read_bytes()

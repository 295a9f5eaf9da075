"""The beacon at its pins, with the slowest clock and small queues to keep the run short.

A sweep does the same at a board's rates.
"""

import json
import subprocess
import zlib

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme
from ofdm_im.files.samples.capture import open_capture
from ofdm_im.files.samples.sound import write_sound
from ofdm_im.hdl import Transmitter
from ofdm_im.hdl.modem.sound.beacon import MIN_CLOCK_HZ, Beacon
from ofdm_im.hdl.modem.sound.intake import XOFF, XON
from ofdm_im.model.ofdm import modulator
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.sim.beacon import BeaconBench, error_db
from support import require
from support.cli import run

pytestmark = pytest.mark.slow

SCHEME, BURST_BYTES = Scheme(n=48, k=48, order=16), 50
DATA = bytes([XON, XOFF, 0, 255]) + np.random.default_rng(0).bytes(96)


@pytest.fixture(scope="module")
def bench():
    require("c++")
    transmitter = Transmitter(SCHEME, burst_bytes=BURST_BYTES, width=14)
    sizes = {"clocks_per_bit": 4, "queue_bytes": 32, "quiet_seconds": 0.002}
    return BeaconBench(Beacon(transmitter, clock_hz=MIN_CLOCK_HZ, **sizes))


def recorded(bench, seconds, path):
    bench.wait(seconds)
    with write_sound(path) as writer:
        writer.write(bench.listen())
    return path


def delivered(capsys, path):
    result = run(capsys, "receive", path, path.with_suffix(".bin"), "--json")
    assert result.returncode == 0, result.stderr
    return path.with_suffix(".bin").read_bytes(), json.loads(result.stdout)["bursts"][0]["transfer"]


def test_a_file_that_outruns_the_sound_is_played_as_the_model_plays_it(bench, tmp_path, capsys):
    require("sox")
    bench.send(DATA, buffered=12)
    pin = recorded(bench, 0.2, tmp_path / "pin.wav")
    assert bench.passed
    assert {XON, XOFF} == set(bench.replies)
    data, transfer = delivered(capsys, pin)
    assert data == DATA

    with open_capture(pin) as sound:
        heard = np.concatenate(list(sound.pieces))
    for number, cut in enumerate(np.frombuffer(DATA, np.uint8).reshape(2, -1)):
        place = {
            "transfer": transfer,
            "number": number,
            "last": number == 1,
            "transfer_crc": zlib.crc32(DATA),
        }
        model = modulator.burst(SCHEME, Layout(), cut.tobytes(), **place)
        assert error_db(heard, model, Layout()) < -42
        assert error_db(heard, 1.02 * model, Layout()) > -42

    altered = tmp_path / "altered.wav"
    effects = ["speed", "1.0001", "highpass", "500"]
    subprocess.run(["sox", "-R", pin, "-r", "44100", "-c", "2", altered, *effects], check=True)
    assert delivered(capsys, altered)[0] == DATA


def test_a_host_that_ignores_xoff_spoils_only_its_own_transfer(bench, tmp_path, capsys):
    bench.send(2 * DATA, buffered=2 * len(DATA))
    bench.wait(0.004)
    assert not bench.passed
    assert bench.replies[-1] == XON
    bench.send(b"!", buffered=1)
    assert delivered(capsys, recorded(bench, 0.11, tmp_path / "next.wav"))[0] == b"!"
    assert bench.passed


@pytest.mark.parametrize("place", [0, 3, 6])
def test_a_framing_error_spoils_only_its_own_transfer(bench, tmp_path, capsys, place):
    bench.send(b"abcdef"[:place], buffered=6)
    bench.garble()
    bench.send(b"abcdef"[place:], buffered=6)
    bench.wait(0.004)
    assert not bench.passed
    bench.send(b"!", buffered=1)
    assert delivered(capsys, recorded(bench, 0.11, tmp_path / "next.wav"))[0] == b"!"


@pytest.mark.sweep
@pytest.mark.parametrize(
    "scheme", [Scheme(n=48, order=64), CodedScheme(n=48, order=64, family="shaped")], ids=str
)
def test_a_file_at_a_boards_true_rates(scheme, tmp_path, capsys):
    data, transmitter = np.random.default_rng(0).bytes(2700), Transmitter(scheme, width=14)
    bench = BeaconBench(Beacon(transmitter, clock_hz=12e6, clocks_per_bit=round(12e6 / 115_200)))
    bench.send(data, buffered=256)
    pin = recorded(bench, 2.2, tmp_path / "pin.wav")
    copy, transfer = delivered(capsys, pin)
    assert copy == data
    with open_capture(pin) as sound:
        heard = np.concatenate(list(sound.pieces))
    model = modulator.burst(scheme, Layout(), data[:1500], transfer=transfer, last=False)
    assert error_db(heard, model, Layout()) < -45

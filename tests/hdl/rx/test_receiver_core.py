"""The whole receiver against its model, and through `sim`."""

import json

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.cores.receiver import ReceiverCore
from ofdm_im.errors import InputError
from ofdm_im.hdl import Receiver
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.ofdm.fixed_rx import to_adc
from ofdm_im.model.ofdm.modulator import burst, raw_burst
from ofdm_im.sim import run as sim_run
from ofdm_im.sim.beats import decode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls
from support import assert_refused
from support.cli import run

CORE = ReceiverCore(Scheme(n=48, order=4), burst_bytes=120)
FLAGS = ("sim", "--core", "receiver", "-M", "qpsk", "--burst-bytes", 120, "--backend", "compiled")


@pytest.fixture(scope="module")
def bench():
    return CompiledBench(CORE.create(), optimise="-O1")


def sent(data, scheme=CORE.scheme, **fields):
    return burst(scheme, CORE.layout, data, **fields)


def mixture():
    """Bursts of every fate, through noise that spoils some, an echo and offsets."""
    rng = np.random.default_rng(1)
    parts = [sent(b"starts early")[100:], sent(b""), sent(b"other", Scheme(n=48)), sent(bytes(121))]
    for length in (200, 300, 399, 400, 401, 480, 872, 873, 874, 1032, 1033, 1034):
        parts += [sent(bytes(19))[:length], sent(rng.bytes(8), number=length)]
    parts += [8 * sent(b"clipped"), *(sent(rng.bytes(120)) / 5 for _ in range(3))]
    echo = DelayProfile([0, 3], [0, -12], fading=False)
    channel = Impairments(profile=echo, cfo=-0.6, noise=1.5e-4, dc=0.1j)
    return CORE.flushed(to_adc(channel.apply(np.concatenate(parts))))


@pytest.mark.slow
def test_it_equals_its_model_under_stalls_and_resets(bench):
    beats = mixture()
    assert set(decode(CORE.gives, CORE.expected(beats), "problem")) == {0, 1, 2, 3}
    assert CORE.check(bench, beats, Stalls.random(0.2, 0.5)).first_mismatch is None
    for clocks in (400, 1700, 2400, 2750):
        CORE.check(bench, beats, Stalls.random(), limit=clocks)
        assert CORE.check(bench, CORE.directed(), Stalls.random()).first_mismatch is None


@pytest.mark.slow
def test_a_changed_sample_is_seen(bench, monkeypatch):
    beats = CORE.directed().copy()
    expected = CORE.expected(beats)
    monkeypatch.setattr(CORE, "compute", lambda _: [expected])
    beats[2050, 0] = 0x7FFF7FFF
    assert CORE.check(bench, beats, Stalls.random()).first_mismatch is not None


@pytest.mark.slow
def test_a_stalled_output_loses_whole_packets_and_never_a_sample(bench):
    payloads = [bytes([n]) * 100 for n in range(4)]
    beats = CORE.flushed(to_adc(np.concatenate([sent(data) for data in payloads])))
    stalled = len(beats) + CORE.latency
    bench.start(beats, Stalls(np.ones(1, bool), np.arange(20_000) >= stalled))
    trace = bench.run(stalled + 500)
    taken = trace.payload[stalled:][trace.valid[stalled:]]
    assert trace.ready.all()
    assert bytes(decode(CORE.gives, taken, "data").tolist()) == b"".join(payloads[:2])


@pytest.mark.slow
def test_sim_returns_a_file_or_names_what_is_missing(bench, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(sim_run, "CompiledBench", lambda _: bench)
    data, capture, out = bytes(range(250)), tmp_path / "in.npy", tmp_path / "out.bin"
    files = ("--input", capture, "--output", out, "--json")
    signal = np.r_[np.zeros(50), 1e-4 * CORE.transmitted(data)]
    np.save(capture, signal)
    bursts = json.loads(run(capsys, *FLAGS, *files).stdout)["bursts"]
    assert [(b["start"], b["ok"]) for b in bursts] == [(50, True), (1810, True), (3570, True)]
    assert out.read_bytes() == data

    out.unlink()
    signal[3000:3100] = 0
    np.save(capture, signal)
    result = run(capsys, *FLAGS, *files)
    assert result.returncode == 1 and "missing burst 1" in result.stderr and not out.exists()
    assert [b["ok"] for b in json.loads(result.stdout)["bursts"]] == [True, False, True]
    assert run(capsys, *FLAGS, *files, "--partial").returncode == 1
    assert out.read_bytes() == data[:120] + bytes(120) + data[240:]


@pytest.mark.slow
def test_sim_demodulates_plain_ofdm(capsys, tmp_path):
    values = np.random.default_rng(2).uniform(-1, 1, (3, 48, 2)) @ [1, 1j]
    bursts = raw_burst(CORE.layout, values[:1]), np.zeros(12), raw_burst(CORE.layout, values[1:])
    np.save(tmp_path / "in.npy", np.concatenate(bursts))
    files = ("--input", tmp_path / "in.npy", "--output", tmp_path / "out.npy")
    words = ("sim", "--core", "receiver", "--raw", 3, "--backend", "python", *files)
    assert run(capsys, *words).returncode == 0
    expected = np.zeros((2, 3, 48), complex)
    expected[0, :1], expected[1, :2] = values[:1], values[1:]
    assert np.abs(np.load(tmp_path / "out.npy") - expected).max() < 0.02


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--raw"], "--raw 10"),
        (["--raw", 0], "raw symbols"),
        (["--raw", 2, "--partial"], "--partial"),
        (["--fft", 1024], "512"),
        (["--width", 4], "width"),
    ],
)
def test_refusals(capsys, words, cause):
    assert_refused(run(capsys, "sim", "--core", "receiver", *words), cause)


def test_it_keeps_to_a_budget_of_multipliers():
    assert [Receiver(fft=fft).multipliers for fft in (64, 128, 256)] == [25, 28, 28]
    assert Receiver(fft=256, raw=1).multipliers == 27
    with pytest.raises(InputError):
        Receiver("qpsk")

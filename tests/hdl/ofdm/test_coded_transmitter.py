"""The transmitter under a channel code. test_transmitter_sweeps.py tries many more designs."""

import json

import numpy as np
import pytest

from ofdm_im import CodedScheme
from ofdm_im.cores.transmitter import TransmitterCore
from ofdm_im.hdl import Transmitter
from ofdm_im.hdl.modem.tx.coded_mapper import CodedMapper
from ofdm_im.model.ofdm import modulator
from ofdm_im.model.ofdm.fixed_tx import FixedModulator, Packet, frame
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls
from ofdm_im.testing import receive, send_packet, simulate
from support import refused, require
from support.cli import run
from support.transmitter import noise, packet_of, start_of, starts_of

SHAPED = CodedScheme(fec="3/4", n=48, order=64, family="shaped")  # 162 bytes a word


@pytest.mark.parametrize(
    ("scheme", "decibels"),
    [
        (SHAPED, 60),
        (CodedScheme(fec="1/2", fec_length=648, n=48), 60),
        (CodedScheme(n=48, order=256, family="shaped", k=2), 55),  # its levels reach 2.3
    ],
    ids=str,
)
def test_the_model_is_close_to_floating_point(scheme, decibels):
    model, data = FixedModulator(Layout()), noise(500)
    ((fields, framed),) = frame(scheme, [Packet(data, transfer_end=True)], len(data))
    exact = modulator.burst(scheme, model.layout, data)
    error = model.burst(scheme, fields, framed) @ [1, 1j] / 2**15 - exact
    assert np.linalg.norm(error) < 10 ** (-decibels / 20) * np.linalg.norm(exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields",
    [
        {"fec": "1/2", "order": 2, "n": 50},
        {"fec": "5/6", "order": 256, "n": 7},
        # A word of nothing but X, each of 13 bits.
        {"fec": "1/2", "order": 16, "family": "shaped", "subblocks": 18, "k": 5, "code": "exact"},
    ],
    ids=["bpsk", "256-qam", "all-index"],
)
def test_the_coded_mapper_alone(fields):
    scheme = CodedScheme(**{"fec_length": 648, "n": 48} | fields)
    model = FixedModulator(Layout(n=scheme.n))
    mapper = CodedMapper([scheme], model)
    packets = [noise(scheme.bits_per_word // 8 + 1), b"\xa5"]  # just over a word, and far under

    async def source(ctx):
        for packet in packets:
            await send_packet(ctx, mapper.i, packet, stall=0.1)

    async def sink(ctx):
        return [await receive(ctx, mapper.o, stall=0.1) for _ in packets]

    for packet, values in zip(packets, simulate(mapper, sink, source)[0], strict=True):
        expected = model.values(scheme, packet).reshape(-1, 2)
        assert [[value.i, value.q] for value in values] == expected.tolist()


@pytest.mark.slow
def test_shaped_bursts_are_exact_and_gapless_and_are_received(capsys, tmp_path):
    require("c++")
    core = TransmitterCore(SHAPED)
    assert core.clocks_per_sample == 2
    sizes = (0, 1, 157, 158, 159, 1500, 1501)  # around a word's end, and around the limit
    beats = core.packet_beats([Packet(noise(size), size % 2 == 0, size) for size in sizes])
    bench = CompiledBench(core.create())
    long_pauses = Stalls(np.ones(1, bool), np.arange(20_000) >= 12_000)
    for seed, stalls in enumerate([Stalls.random(0.97), Stalls.random(0.3, 0.3), long_pauses]):
        for limit in range(1 + 101 * seed, 14_000, 1999):
            assert core.check(bench, beats, Stalls.random(), limit=limit).mismatches == 0
        outcome = core.check(bench, beats, stalls)
        assert (outcome.first_mismatch, outcome.beats) == (None, len(core.expected(beats)))

    # At full speed one burst follows another without a pause.
    full = core.stimulus(noise(6000))
    outcome = core.check(bench, full, Stalls.random())
    assert outcome.first_mismatch is None
    assert outcome.cycles - 2 * outcome.beats <= 1500 + core.latency

    clocks, fault = starts_of(core, bench, packet_of(SHAPED, 1))
    assert (fault, core.latency - 8 <= clocks <= core.latency) == (None, True)

    core.clocks_per_sample = 1  # more than it can keep up with
    assert core.check(bench, full, Stalls.random()).first_mismatch.signal == "o.valid"

    (given := tmp_path / "given").write_bytes(noise(4000))
    flags = ("--fec", "3/4", "-M", 64, "--family", "shaped")
    files = ("--input", given, "--output", tmp_path / "core.ci16")
    report = json.loads(
        run(capsys, "sim", "--core", "transmitter", *flags, *files, "--json").stdout
    )
    assert (report["mismatches"], report["bursts"], report["clocks_per_sample"]) == (0, 3, 2)
    assert run(capsys, "receive", tmp_path / "core.ci16", tmp_path / "copy").returncode == 0
    assert (tmp_path / "copy").read_bytes() == given.read_bytes()
    assert run(capsys, "transmit", given, tmp_path / "model.ci16", *flags).returncode == 0
    model, ours = (np.fromfile(tmp_path / f"{name}.ci16", "<i2") for name in ("model", "core"))
    assert np.abs(model.astype(int) - ours).max() < 16


@pytest.mark.slow
def test_a_burst_that_starts_30_clocks_sooner_has_a_gap(monkeypatch):
    monkeypatch.setattr("ofdm_im.hdl.modem.tx.player.Player.READ_AHEAD", 2 - 15)
    scheme = CodedScheme(n=48, order=16, fec="3/4", fec_length=648, family="shaped")
    core = TransmitterCore(scheme, cp=0)
    _, fault = start_of(core, PythonBench(core.create()), Packet(b"!"))
    assert fault.signal == "o.valid"


def test_a_slower_sink_gets_its_burst_sooner():
    usual, slower = (Transmitter(SHAPED, clocks_per_sample=clocks) for clocks in (None, 4))
    assert slower.latency < usual.latency - 1400
    assert (usual.multipliers, slower.multipliers) == (5, 3)


@pytest.mark.parametrize(
    ("scheme", "options", "phrase"),
    [
        (SHAPED, {"raw": True}, "--fec or --raw"),
        (SHAPED, {"engine": "serial"}, "compact code"),
        (CodedScheme(n=48), {"engine": "ring"}, "no selector"),
        (CodedScheme(n=48, order=64, family="shaped", code="exact"), {}, "--subblocks"),
    ],
)
def test_refusals(scheme, options, phrase):
    with refused(phrase):
        Transmitter(scheme, **options)

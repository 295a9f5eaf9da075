"""The transmitter: its model against floating point, and its hardware against the model."""

import csv
import json

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.cores.transmitter import TransmitterCore
from ofdm_im.errors import InputError
from ofdm_im.hdl import Transmitter
from ofdm_im.hdl.modem.tx.header import HeaderEncoder
from ofdm_im.hdl.modem.tx.queue import PacketQueue
from ofdm_im.model.burst import header
from ofdm_im.model.ofdm import header_code, modulator
from ofdm_im.model.ofdm.fixed_tx import FFT_SIZES, FixedModulator, Packet, frame
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls
from ofdm_im.testing import receive, send, simulate
from support import ROOT, assert_refused, require
from support.cli import run
from support.export import export, run_testbench
from support.transmitter import noise

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

QPSK = Scheme(n=48, order=4)
CAPTURES = ROOT.parent / "shared" / "vectors" / "captures"
SIM = ("sim", "--core", "transmitter")


def clipped(samples):
    return np.clip(np.stack((samples.real, samples.imag), axis=1), -1, 1)


@pytest.mark.parametrize("fft", FFT_SIZES)
def test_the_model_is_within_45_db_of_floating_point(fft):
    scheme, data = Scheme(n=3 * fft // 4, k=3 * fft // 4, order=64), noise(20_000)
    model = FixedModulator(Layout(n=scheme.n, fft=fft))
    ((fields, framed),) = frame(scheme, [Packet(data, transfer_end=True)], len(data))
    exact = modulator.burst(scheme, model.layout, data)
    error = model.burst(scheme, fields, framed) @ [1, 1j] / 2**15 - exact
    assert np.linalg.norm(error) < 10 ** (-45 / 20) * np.linalg.norm(exact)


@pytest.mark.parametrize("fft", FFT_SIZES)
def test_the_loudest_values_saturate_and_never_wrap(fft):
    layout = Layout(n=fft - 6, fft=fft)
    tones = np.exp(-2j * np.pi * np.outer([0, 1, 7, fft // 2 + 3], layout.data_bins) / fft)
    tones = np.concatenate([tones * 1j**turn for turn in range(4)])
    values = np.where(np.stack((tones.real, tones.imag), axis=-1) > 0, 32767, -32768)
    exact = modulator.raw_burst(layout, values @ [1, 1j] / 2**14)
    assert np.abs(exact).max() > 4
    assert np.abs(FixedModulator(layout).raw_burst(values) / 2**15 - clipped(exact)).max() < 0.002


def test_long_packets_are_cut_and_transfers_counted():
    packets = [
        Packet(b"abcde"),
        Packet(b"fg", transfer_end=True),
        Packet(b"hi", transfer_end=True, transfer=0xFFFF, empty_end=True),
    ]
    bursts = [
        (data[: h.length], h.transfer, h.number, h.last) for h, data in frame(QPSK, packets, 2)
    ]
    assert bursts == [
        *(
            (data, 0, number, data == b"fg")
            for number, data in enumerate((b"ab", b"cd", b"e", b"fg"))
        ),
        (b"hi", 0, 0, False),
        (b"", 0, 1, True),
    ]


@pytest.mark.parametrize("fft", FFT_SIZES)
@pytest.mark.slow
def test_the_header_encoder_alone(fft):
    layout, scheme = Layout(fft=fft), 0x9A_5C31_E7D2
    sent = [{"length": 0xC0DE, "transfer": 0x1234, "number": 0x1A_BCDE, "last": 0}, {"length": 1}]
    encoder = HeaderEncoder(layout, [scheme])

    async def sink(ctx):
        return [await receive(ctx, encoder.o, stall=0.2) for _ in sent]

    async def source(ctx):
        await send(ctx, encoder.i, sent)

    for fields, chips in zip(sent, simulate(encoder, sink, source)[0], strict=True):
        packed = header.Header(scheme=scheme, **{"last": False, **fields}).pack()
        expected = header_code.encode(layout, packed).ravel()
        assert [1 - 2 * chip.negative for chip in chips] == expected.tolist()


@pytest.mark.slow
def test_bursts_are_exact_and_gapless_under_stalls_and_resets():
    require("c++")
    core = TransmitterCore(QPSK, burst_bytes=252)
    sizes = (1, 7, 8, 251, 252, 253, 1000)  # around a symbol's end, and around the limit
    packets = [Packet(noise(size), size % 2 == 0, size) for size in sizes]
    packets.append(Packet(noise(252), transfer_end=True, empty_end=True))
    beats = np.concatenate((core.directed(), core.packet_beats(packets)))
    bench = CompiledBench(core.create(), optimise="-O1")
    for seed, stalls in enumerate([(0, 0), (0.97, 0), (0.3, 0.3), (0, 0.9)]):
        for limit in range(1 + seed, 1500, 97):
            assert core.check(bench, beats, Stalls.random(), limit=limit).mismatches == 0
        outcome = core.check(bench, beats, Stalls.random(*stalls, seed))
        assert (outcome.first_mismatch, outcome.beats) == (None, len(core.expected(beats)))

    # At full speed one burst follows another without a pause.
    outcome = core.check(bench, core.stimulus(noise(2520)), Stalls.random())
    assert outcome.cycles - outcome.beats <= 252 + core.latency


@pytest.mark.slow
def test_a_mask_on_each_axis_may_take_two_clocks_a_sample():
    core = TransmitterCore(Scheme(n=48, order=16, family="shaped", code="compact", subblocks=12))
    beats = core.stimulus(noise(30))
    outcome = core.check(PythonBench(core.create()), beats, Stalls.random())
    assert (core.clocks_per_sample, outcome.first_mismatch) == (2, None)
    assert outcome.beats == len(core.expected(beats))


@pytest.mark.parametrize(
    "fields",
    [
        {"family": "dual", "order": 4},
        {"family": "iq", "order": 16},
        {"family": "shaped", "order": 64, "k": 21},
        {"family": "multi", "modes": 4, "subblocks": 3},
        {"order": 8, "psk": True},
    ],
    ids=lambda fields: fields.get("family", "psk"),
)
def test_every_family_of_one_antenna_is_sent_as_in_floating_point(fields):
    core, data = TransmitterCore(Scheme(n=48, **fields)), noise(200)
    ((named, framed),) = frame(core.scheme, [Packet(data, transfer_end=True)], len(data))
    exact = modulator.burst(core.scheme, core.model.layout, data)
    assert (
        np.abs(core.model.burst(core.scheme, named, framed) / 2**15 - clipped(exact)).max() < 1e-3
    )
    assert core.clocks_per_sample == 1


@pytest.mark.slow
def test_a_gap_is_caught(monkeypatch):
    make = PacketQueue.__init__
    monkeypatch.setattr(PacketQueue, "__init__", lambda queue, beat, _: make(queue, beat, 16))
    core = TransmitterCore(QPSK, raw=True)
    beats = core.value_beats([np.ones((96, 2), int)])
    outcome = core.check(PythonBench(core.create()), beats, Stalls.random(source=0.85))
    assert outcome.first_mismatch.signal == "o.valid"


@pytest.mark.slow
@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the captures are not here")
def test_raw_values_give_the_standards_example(capsys, tmp_path):
    with open(CAPTURES / "frames.csv", newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["file"] == "annex-g.ci16")
    values = [
        Scheme(n=48, k=48, order=order).map(np.unpackbits(np.frombuffer(bytes.fromhex(text), "u1")))
        for order, text in ((2, row["first_symbol"]), (16, row["bits"]))
    ]
    np.save(given := tmp_path / "values.npy", np.concatenate(values))
    result = run(capsys, *SIM, "--raw", "--input", given, "--output", tmp_path / "a.cf32", "--json")
    assert json.loads(result.stdout)["mismatches"] == 0
    ours = np.fromfile(tmp_path / "a.cf32", "<f4").reshape(-1, 2) / 2  # the standard divides by 64
    theirs = np.fromfile(CAPTURES / "annex-g.ci16", "<i2").reshape(-1, 2)[:880] / 1e4
    # The standard windows the first sample of each symbol and training.
    assert np.delete(abs(ours - theirs), np.r_[0:880:80], axis=0).max() < 0.0007


@pytest.mark.slow
def test_sim_writes_what_transmit_does(capsys, tmp_path):
    (payload := tmp_path / "payload").write_bytes(b"the same")
    flags = ("--fft", 128, "--cp", 5, "-k", 48, "-M", 16)
    assert run(capsys, "transmit", payload, tmp_path / "model.ci16", *flags).returncode == 0
    words = ("--input", payload, "--output", tmp_path / "core.ci16", "--backend", "python")
    assert run(capsys, *SIM, *words, *flags).returncode == 0
    model, core = (np.fromfile(tmp_path / f"{name}.ci16", "<i2") for name in ("model", "core"))
    assert np.abs(model.astype(int) - core).max() < 10


@pytest.mark.slow
def test_the_raw_export_passes_its_testbench(tmp_path):
    verilog = export(tmp_path, "--core", "transmitter", "--raw", "--width", 12)
    assert run_testbench(verilog).stdout.startswith("PASS")
    assert "1.0 at 1024" in (tmp_path / "core_datasheet.md").read_text()


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"fft": 96}, "one of 64, 128"),
        ({"fft": 2048}, "one of 64, 128"),
        ({"width": 19}, "width"),
        ({"burst_bytes": 65_536}, "bytes in a burst"),
        ({"engine": "online"}, "without gaps allows 80"),
        ({"scheme": Scheme(n=64)}, "at most 58"),
        ({"scheme": Scheme(n=8, family="spatial")}, "transmitter serves only"),
        ({"scheme": "qpsk"}, "Scheme"),
    ],
)
def test_refusals(options, phrase):
    with pytest.raises(InputError, match=phrase):
        Transmitter(**options)


def test_sim_refuses_what_it_cannot_send(capsys, tmp_path):
    np.save(loud := tmp_path / "loud.npy", np.full((1, 48), 3 + 0j))
    assert_refused(run(capsys, *SIM, "--raw", "--input", loud), "from -2 to 2", "scale")
    assert_refused(run(capsys, *SIM, "--raw", 5), "no count")
    assert_refused(run(capsys, *SIM, "--raw", "--burst-bytes", 9), "--burst-symbols")
    assert_refused(run(capsys, *SIM, "--burst-symbols", 9), "--raw")

"""The whole transceiver: in `sim`, in a build, and against what a radio brings."""

import json
import runpy

import numpy as np
import pytest

import ofdm_im
from ofdm_im import CodedScheme, ladder
from ofdm_im.cores import transceiver
from ofdm_im.cores.transceiver import TransceiverCore
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm.fixed_rx import to_adc
from ofdm_im.model.ofdm.fixed_tx import Packet
from ofdm_im.model.radio.iq import correct_iq
from ofdm_im.testing import SimulatedRadio
from support import ROOT, assert_refused, require
from support.cli import run
from support.radios import sent

QPSK = CodedScheme(n=48, order=4, fec="1/2")
SHAPED = CodedScheme(n=48, order=64, fec="3/4", family="shaped")
PINS = [f"gpio_0:{n}{side}" for n in range(8) for side in "+-"]


@pytest.mark.slow
def test_sim_loops_back_and_writes_what_receive_reads(capsys, tmp_path):
    (source := tmp_path / "in.bin").write_bytes(b"through both converters")
    flags = ("-k", 48, "-M", 16, "--width", 12, "--oversample", 2, "--clocks-per-sample", 1)
    files = ("--input", source, "--output", tmp_path / "dac.cf32", "--backend", "python")
    facts = json.loads(run(capsys, "sim", "--core", "transceiver", *flags, *files, "--json").stdout)
    assert facts["ok"] and not facts["mismatches"]
    assert (
        ofdm_im.receive(np.fromfile(tmp_path / "dac.cf32", np.complex64)).data
        == source.read_bytes()
    )


def test_a_wrong_missing_or_extra_sample_at_the_dac_is_found():
    burst, gap = np.array([[0, 0], [3, 1], [0, 0], [-2, 5]]), np.zeros((3, 2), int)
    dac = np.r_[gap, burst, gap, burst, gap]
    assert transceiver._first_difference(dac, iter([burst] * 2)) is None
    assert transceiver._first_difference(dac, iter([burst] * 3)) == (len(dac), 0, 3)
    assert transceiver._first_difference(dac, iter([burst])) == (11, 3, 0)
    dac[12, 1] = 1
    assert transceiver._first_difference(dac, iter([burst] * 2)) == (12, 1, 0)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--sample-rate", "20M", "--clock", 50), "20 MS/s needs 80 MHz"),
        (("--sample-rate", "1.2001M"), "the nearest is"),
        (("--width", 12), "must name 12"),
        (("--tx-enable-pin", PINS[0]), "two jobs"),
        (("--board", "icebreaker", "--sample-rate", "1M"), "needs an ECP5"),
    ],
)
def test_a_board_that_cannot_work_is_refused_at_once(flags, words, capsys, tmp_path):
    pins = ("--adc-pins", ",".join(PINS[:8]), "--dac-pins", ",".join(PINS[8:]))
    usual = (
        "--top",
        "modem",
        "--board",
        "ulx3s-25f",
        "--real",
        "--oversample",
        4,
        "--out",
        tmp_path,
    )
    assert_refused(run(capsys, "build", *usual, *pins, *flags), words)


def in_noise(core, rng, count, snr_db, size=640):
    """Payloads, and their bursts at a quarter of their level, with noise and both offsets."""
    payloads, times = [rng.bytes(size) for _ in range(count)], core.oversample
    signal = np.concatenate([np.pad(dac, 100 * times) for dac in sent(core, *payloads)])
    noise = times * 64 * core.layout.scale**2 / 10 ** (snr_db / 10)
    channel = Impairments(fft=64 * times, cfo=0.6, clock_ppm=40, noise=noise, gain_db=-12)
    return payloads, channel.apply(np.pad(signal, (0, 2000 * times)), rng)


def lost(payloads, bursts):
    good = [burst.data for burst in bursts if burst.ok]
    assert set(good) <= set(payloads)
    return len(payloads) - len(good)


def with_neighbour(core, rng, signal, db):
    """Another transceiver 25 MHz away, which never pauses. Its own sidelobes are left in."""
    other = np.resize(np.concatenate(sent(core, *(rng.bytes(1500) for _ in range(5)))), len(signal))
    return signal + other * 10 ** ((db - 12) / 20) * np.exp(
        2j * np.pi * 25 / 80 * np.arange(len(signal))
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("scheme", "snr_db"), [(QPSK, 2.2), (SHAPED, 13.8)], ids=["neighbour", "imbalance"]
)
def test_a_neighbour_and_an_imbalance_cost_under_a_decibel(scheme, snr_db):
    """In the hardware with its AGC, half a decibel more must win back all that they take."""
    require("g++")
    settings, counts = {"width": 12, "oversample": 4}, {}
    core, radio = TransceiverCore(scheme, **settings), SimulatedRadio(scheme, **settings)
    for harmed, more_db in ((False, 0), (True, 0.5)):
        rng = np.random.default_rng(1)
        payloads, signal = in_noise(core, rng, 60, snr_db + more_db)
        if harmed and scheme == QPSK:
            signal = with_neighbour(core, rng, signal, 16)
        elif harmed:
            signal = Impairments(iq_imbalance=(1, 5)).apply(signal)
        counts[harmed] = lost(payloads, radio.twin().receive(signal / 30))
    print(f"lost of 60: {counts}")
    assert counts[True] <= counts[False] and 0 < counts[False] < 30


@pytest.mark.slow
def test_the_model_loses_shaped_bursts_to_an_imbalance_unless_it_corrects_it():
    core, rng = TransceiverCore(SHAPED, width=12), np.random.default_rng(2)
    payloads, signal = in_noise(core, rng, 40, 14.3)
    samples = core.converters.from_adc(to_adc(Impairments(iq_imbalance=(1, 5)).apply(signal), 12))
    corrected = lost(payloads, core.hearer.model(correct_iq(samples, 15, 12)[0]))
    assert corrected <= 2 and lost(payloads, core.hearer.model(samples)) > 5


@pytest.mark.sweep
@pytest.mark.parametrize("oversample", [1, 4])
def test_bursts_that_differ_by_50_db_all_arrive(oversample):
    require("g++")
    settings, rng = {"width": 12, "oversample": oversample}, np.random.default_rng(3)
    core, radio = TransceiverCore(SHAPED, **settings), SimulatedRadio(SHAPED, **settings)
    levels_db = np.r_[np.tile([-4, -54], 10), rng.uniform(-54, -4, 40)]
    payloads = [rng.bytes(rng.integers(1, 500)) for _ in levels_db]
    signal = np.concatenate(
        [
            np.pad(dac * 10 ** (db / 20), (rng.integers(100, 400) * oversample, 0))
            for dac, db in zip(sent(core, *payloads), levels_db, strict=True)
        ]
    )
    noise = oversample * 64 * core.layout.scale**2 / 10 ** ((54 + 20) / 10)
    channel = Impairments(fft=64 * oversample, cfo=0.6, clock_ppm=40, noise=noise)
    heard = channel.apply(np.pad(signal, (0, 2000 * oversample)), rng)
    assert lost(payloads, radio.receive(heard)) == 0
    assert radio.read("good") == len(payloads) and radio.read("overloads") > 0
    for gain in (12, 27):
        fixed = radio.twin()
        fixed.write("agc", 0)
        fixed.write("manual_gain", gain)
        assert lost(payloads[:4], fixed.receive(heard[: 12_000 * oversample])[:4]) > 0


class ModelRadio:
    """`SimulatedRadio` from the bit-exact models, at a gain that suits the example."""

    core = None

    def transmit(self, data, *, mcs, number=0, last=True, transfer_crc=0):
        packet = Packet(data, last, mcs=mcs, number=number, transfer_crc=transfer_crc)
        (dac,) = self.core.sent(self.core.sender.packet_beats([packet]))
        return np.pad(dac @ [1, 1j] / 2048, (41, 1))  # as long as tx_enable is high

    def receive(self, samples):
        return self.core.heard(to_adc(samples * 30, 12))


@pytest.mark.sweep
def test_no_fixed_setting_delivers_the_examples_file_sooner():
    example, radio = runpy.run_path(ROOT / "examples" / "adaptive_link.py"), ModelRadio()
    radio.core, payload = (
        TransceiverCore(ladder(), width=12),
        np.random.default_rng(0).bytes(100_000),
    )

    def tries(fixed):
        return example["deliver"](radio, radio, example["Air"](seed=1), payload, fixed)

    *_, (adaptive, _, _, arrived) = tries(None)
    assert arrived == payload
    for mcs in range(len(ladder())):
        late = next((each for each in tries(mcs) if each[0] > adaptive), None)
        assert late is not None and late[3] != payload
        print(f"MCS {mcs}: {len(late[3]):,} bytes in {1e3 * adaptive:.1f} ms")

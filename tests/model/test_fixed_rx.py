"""The hardware receiver's model, against floating point, real captures and what was sent."""

import csv

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.errors import InputError
from ofdm_im.model.burst import header
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.ofdm import header_code
from ofdm_im.model.ofdm.fixed_rx import demodulate_fixed, receive_fixed, to_adc
from ofdm_im.model.ofdm.fixed_rx.bursts import read_header
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import burst, raw_burst
from support import ROOT

CAPTURES = ROOT.parent / "shared" / "vectors" / "captures"
QPSK, LAYOUT = Scheme(n=48, order=4), Layout()


def arriving(data, snr_db, rng, length=None, **channel):
    offsets = {"cfo": rng.choice([-0.6, 0.6]), "clock_ppm": rng.choice([-40, 40])}
    noise = LAYOUT.fft * LAYOUT.scale**2 / 10 ** (snr_db / 10)
    sent = np.r_[burst(QPSK, LAYOUT, data)[:length], np.zeros(12)]
    return Impairments(noise=noise, delay=rng.random(), **offsets, **channel).apply(sent, rng)


def delivered(parts, dc=0):
    bursts = receive_fixed(QPSK, LAYOUT, to_adc(np.concatenate(parts) + dc))
    return [found.data for found in bursts if found.ok]


@pytest.mark.parametrize("fft", [64, 128, 256, 512])
def test_headers_are_read_through_noise(fft):
    layout, rng = Layout.of_header(fft), np.random.default_rng(fft)
    fields = header.Header(scheme=0x123456789A, length=777, transfer=0xBEEF, number=99, last=False)
    chips = header_code.encode(layout, fields.pack())[0] * (1 - 2 * header_code.negated(layout))
    assert read_header((8192 * rng.normal(chips, 0.6)).astype(np.int64)) == fields
    assert read_header((8192 * rng.normal(0 * chips, 1)).astype(np.int64)) is None


def test_few_bursts_are_lost_at_14_5_db_and_none_is_wrong():
    rng = np.random.default_rng(1)
    sent = [rng.bytes(230) for _ in range(100)]
    got = delivered([arriving(data, 14.5, rng) for data in sent])
    assert set(got) <= set(sent) and len(got) >= 93


def test_long_bursts_survive_steps_of_level_dc_and_an_echo():
    rng, echo = np.random.default_rng(2), DelayProfile([0, 5], [0, -10], fading=False)
    sent = [rng.bytes(1500) for _ in range(4)]
    parts = [arriving(d, 24, rng, gain_db=n % 2 * -30, profile=echo) for n, d in enumerate(sent)]
    assert delivered(parts, 0.1 - 0.05j) == sent


def test_a_burst_that_is_cut_short_does_not_cost_the_next():
    rng, parts, sent = np.random.default_rng(3), [], []
    for length in range(30, 1100, 37):
        sent.append(rng.bytes(5))
        parts += [arriving(bytes(100), 20, rng, length), arriving(sent[-1], 20, rng)]
    assert delivered(parts) == sent


def test_noise_a_tone_and_silence_give_no_report():
    noise = 0.05 * np.random.default_rng(4).standard_normal(400_000).view(complex)
    tone = 0.2 * np.exp(0.4321j * np.arange(len(noise)))
    for signal in (noise, tone, noise + tone, 0 * tone):
        assert receive_fixed(QPSK, LAYOUT, to_adc(signal)) == []


def test_a_foreign_burst_is_named_as_such():
    samples = to_adc(burst(QPSK, LAYOUT, bytes(9)))
    for scheme, most, problem in (
        (Scheme(n=48), 9, "scheme"),
        (QPSK, 8, "scheme"),
        (QPSK, 9, None),
    ):
        (found,) = receive_fixed(scheme, LAYOUT, samples, max_bytes=most)
        assert found.problem == problem and (found.data is None) == bool(problem)


@pytest.mark.parametrize(
    ("n", "fft", "cp"), [(48, 64, 16), (58, 64, 0), (96, 128, 32), (250, 256, 8), (384, 512, 64)]
)
def test_raw_values_come_back_within_40_db(n, fft, cp):
    layout, rng = Layout(n=n, fft=fft, cp=cp), np.random.default_rng(n)
    values = rng.uniform(-1, 1, (12, n, 2)) @ [1, 1j]
    channel = Impairments(cfo=-1.1, gain_db=-20, fft=fft)
    (found,) = demodulate_fixed(layout, to_adc(channel.apply(raw_burst(layout, values))), 12)
    assert found.start == 0 and abs(found.cfo + 1.1) < 0.003
    assert np.mean(np.abs(found.values @ [1, 1j] / 2**14 - values) ** 2) < 1e-4


@pytest.mark.parametrize(
    ("layout", "samples", "words"),
    [
        (Layout(fft=96), np.zeros((9, 2), int), "FFT size"),
        (LAYOUT, np.zeros(9, complex), "to_adc"),
        (LAYOUT, np.full((9, 2), 1 << 15), "16 bits"),
    ],
)
def test_refusals(layout, samples, words):
    with pytest.raises(InputError, match=words):
        receive_fixed(QPSK, layout, samples)


@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the captures are not here")
def test_every_real_frame_is_found_with_a_plain_receivers_evm():
    with open(CAPTURES / "frames.csv", newline="") as file:
        frames = list(csv.DictReader(file))
    found = {
        name: demodulate_fixed(LAYOUT, np.fromfile(CAPTURES / name, "<i2").reshape(-1, 2), 48)
        for name in {frame["file"] for frame in frames}
    }
    excess = []
    for frame in frames:
        (got,) = (b.values for b in found[frame["file"]] if abs(b.start - int(frame["start"])) <= 4)
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(frame["bits"]), np.uint8))
        sent = Scheme(n=48, k=48, order=int(frame["order"])).map(bits)
        error = got[1 : 1 + len(sent)] @ [1, 1j] / 2**14 - sent
        excess.append(10 * np.log10(np.mean(np.abs(error) ** 2)) - float(frame["evm_db"]))
    assert np.mean(excess) < -0.4 and max(excess) < 3

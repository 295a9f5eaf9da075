"""The streaming transmitter against the plain definition, and its filters against arithmetic."""

import tracemalloc
import zlib

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.model.burst import header
from ofdm_im.model.ofdm import modulator, sound, transmission
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.resampling import resample
from ofdm_im.model.ofdm.transmission import Transmission
from support import refused

QPSK = Scheme(n=48, order=4)
DATA = np.random.default_rng(1).bytes(3000)


def joined(pieces):
    return np.concatenate(list(pieces))


def share_beyond(samples, frequency):
    power = abs(np.fft.fft(samples * np.blackman(len(samples)))) ** 2
    return 10 * np.log10(power[abs(np.fft.fftfreq(len(samples))) > frequency].sum() / power.sum())


@pytest.fixture
def small_pieces(monkeypatch):
    """Short bursts then take every path that long ones do."""
    monkeypatch.setattr(transmission, "_BATCH", 1 << 13)
    monkeypatch.setattr(transmission, "_PIECE", 1 << 12)


@pytest.mark.parametrize(
    ("size", "burst_bytes", "gap"),
    [(0, 9, 0), (1, 9, 5), (90, 9, 3), (91, 9, 0), (2000, 500, 12), (3000, 1400, 0), (20, 9, 9000)],
)
@pytest.mark.usefixtures("small_pieces")
def test_a_stream_is_its_bursts_with_gaps_between(size, burst_bytes, gap):
    data, layout = DATA[:size], Layout()
    cuts = [data[start : start + burst_bytes] for start in range(0, max(size, 1), burst_bytes)]
    parts = []
    for number, cut in enumerate(cuts):
        last = number == len(cuts) - 1
        parts += [
            modulator.burst(
                QPSK,
                layout,
                cut,
                transfer=9,
                number=number,
                last=last,
                transfer_crc=zlib.crc32(data),
            )
        ]
        parts += [np.zeros(0 if last else gap)]
    sender = Transmission(layout, gap=gap)
    for chunk in (7, 3000):
        chunks = [data[start : start + chunk] for start in range(0, size, chunk)]
        sent = joined(sender.of_bytes(QPSK, chunks, burst_bytes, 9))
        assert len(sent) == sender.length(QPSK, size, burst_bytes)
        np.testing.assert_allclose(sent, np.concatenate(parts), atol=1e-6)


@pytest.mark.parametrize(("n", "fft", "cp"), [(5, 16, 0), (58, 64, 64), (65, 100, 7)])
@pytest.mark.usefixtures("small_pieces")
def test_raw_values_in_any_batches(n, fft, cp):
    sender = Transmission(Layout(n=n, fft=fft, cp=cp))
    values = np.random.default_rng(n).normal(size=(300, n, 2)) @ [1, 1j]
    sent = joined(sender.of_values(np.split(values, [1, 140])))
    assert len(sent) == sender.raw_length(300)
    np.testing.assert_allclose(sent, modulator.raw_burst(sender.layout, values), atol=1e-6)


@pytest.mark.parametrize(("burst_bytes", "gap"), [(20, 0), (20, 2), (1400, 2), (1400, 100)])
@pytest.mark.usefixtures("small_pieces")
def test_the_window_blends_each_field_into_the_next(burst_bytes, gap):
    data, width = DATA[: 2 * burst_bytes + 5], 6
    plain = joined(Transmission(Layout(), gap).of_bytes(QPSK, [data], burst_bytes, 0))
    rise = np.sin(np.pi / 2 * np.arange(1, width + 1) / (width + 1)) ** 2
    expected, at = np.zeros(len(plain) + width, complex), 0
    for size in (burst_bytes, burst_bytes, 5 + 4):
        for length in [160, 160] + [80] * (7 + -(-8 * (size + 4) // 92)):
            field = plain[at : at + length]
            shape = np.r_[rise, np.ones(length - width), 1 - rise]
            expected[at : at + length + width] += np.r_[field, field[-64:][:width]] * shape
            at += length
        at += gap
    sent = joined(Transmission(Layout(), gap, width).of_bytes(QPSK, [data], burst_bytes, 0))
    np.testing.assert_allclose(sent, expected, atol=1e-6)


@pytest.mark.parametrize(("n", "factor"), [(48, 2), (48, 5), (58, 4)])
def test_oversampling_keeps_the_samples_and_adds_no_images(n, factor):
    scheme, layout = Scheme(n=n, order=4), Layout(n=n)
    plain = joined(Transmission(layout).of_bytes(scheme, [DATA], 1500, 0))
    fast = joined(Transmission(layout, oversample=factor).of_bytes(scheme, [DATA], 1500, 0))
    np.testing.assert_allclose(fast[::factor], plain, atol=1e-6)
    assert len(fast) == factor * len(plain)
    assert share_beyond(fast, (1 - min(layout.edge, 0.5) + 0.001) / factor) < -65


def test_the_window_lowers_the_sidelobes():
    shares = [
        share_beyond(joined(Transmission(Layout(), 0, w).of_bytes(QPSK, [DATA], 1500, 0)), 0.47)
        for w in (0, 12)
    ]
    assert shares[1] < shares[0] - 7


@pytest.mark.parametrize(("up", "down"), [(3, 1), (1, 4), (32, 147), (64, 147)])
def test_a_resampled_tone_is_the_same_tone(up, down):
    frequency = -0.43 * min(1, up / down)
    tone = np.exp(2j * np.pi * frequency * np.arange(5001))
    out = joined(resample(np.split(tone, [0, 1, 50, 3000]), up, down))
    assert len(out) == -(-5001 * up // down)
    error = out - np.exp(2j * np.pi * frequency * np.arange(len(out)) * down / up)
    assert abs(error[60:-60]).max() < 2e-3


def test_a_subcarrier_sounds_at_its_frequency():
    tone = 0.5 * np.exp(2j * np.pi * 21 / 64 * np.arange(999))
    heard = joined(sound.to_sound(np.array_split(tone, 7)))
    expected = 0.5 * np.cos(2 * np.pi * (5400 + 21 * 150) * np.arange(5 * 999) / 48000)
    assert abs(heard - expected)[100:-100].max() < 2e-3


def test_too_many_bursts_from_a_pipe_are_refused(monkeypatch):
    monkeypatch.setattr(header, "MAX_BURSTS", 4)
    assert len(joined(Transmission(Layout()).of_bytes(QPSK, [bytes(4)], 1, 0)))
    with refused("--burst-bytes"):
        joined(Transmission(Layout()).of_bytes(QPSK, [bytes(5)], 1, 0))


def test_a_huge_gap_takes_little_memory():
    sender, slow = Transmission(Layout(), gap=17 * 10**6), QPSK
    tracemalloc.start()
    samples = sum(map(len, sender.of_bytes(slow, [bytes(1501)], 1500, 0)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples > 17e6
    assert peak < 8e6


@pytest.mark.parametrize("shaping", [{}, {"oversample": 3, "window": 4}, {"gap": 70_000}])
def test_only_a_burst_that_would_clip_is_backed_off_and_it_is_so_as_a_whole(shaping, monkeypatch):
    scheme, sender = Scheme(n=26, k=26, order=256), Transmission(Layout(n=26, fft=32), **shaping)
    data = np.random.default_rng(2).bytes(1500 * 20)
    sent = joined(sender.of_bytes(scheme, [data], 1500, 0))
    monkeypatch.setattr(transmission, "levelled", lambda pieces, *_: pieces)
    plain = joined(sender.of_bytes(scheme, [data], 1500, 0))
    period = modulator.burst_length(scheme, sender.layout, 1500, last=False) + sender.gap
    cuts = period * sender.oversample * np.arange(1, 20)
    gains = []
    for ours, theirs in zip(np.split(sent, cuts), np.split(plain, cuts), strict=True):
        gains.append(min(1, (1 - 2**-15) / abs(theirs.view(np.float32)).max()))
        np.testing.assert_allclose(ours, gains[-1] * theirs, atol=1e-6)
    assert min(gains) < 0.97 and max(gains) == 1

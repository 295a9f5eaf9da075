"""The hardware receiver's model under a code: its estimates, and what it makes of bad words."""

from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme
from ofdm_im.errors import InputError
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.ofdm.fixed_rx import bursts, receive_fixed, to_adc
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import burst

LAYOUT, DATA = Layout(), bytes(range(200))
SHAPED = CodedScheme(n=48, order=64, family="shaped")


def heard(signal, snr_db, scheme=SHAPED, layout=LAYOUT, seed=1, **more):
    noise = layout.fft * layout.scale**2 / 10 ** (snr_db / 10)
    channel = Impairments(noise=noise, cfo=0.6, clock_ppm=40, delay=30.4, fft=layout.fft, **more)
    return receive_fixed(scheme, layout, to_adc(channel.apply(signal, seed) / 2))


@pytest.mark.parametrize(
    ("scheme", "layout", "snr_db"),
    [
        (SHAPED, LAYOUT, 14.3),
        (CodedScheme(n=48, order=256, fec="5/6", family="shaped"), LAYOUT, 20.9),
        (CodedScheme(n=90, order=4, fec="1/2"), Layout(n=90, fft=128), 3),
    ],
    ids=["64", "256", "4"],
)
def test_a_burst_arrives_near_the_threshold(scheme, layout, snr_db):
    (found,) = heard(burst(scheme, layout, DATA), snr_db, scheme, layout)
    assert found.data == DATA


@pytest.mark.parametrize("snr_db", [3, 14, 21, 26])
@pytest.mark.parametrize("scheme", [SHAPED, Scheme(n=48)], ids=["coded", "uncoded"])
def test_each_burst_tells_its_snr(scheme, snr_db):
    signal = burst(scheme, LAYOUT, b"")
    told = [found.snr_db for seed in range(8) for found in heard(signal, snr_db, scheme, seed=seed)]
    assert abs(np.median(told) - snr_db) < 1


def test_the_channel_estimate_adds_little_noise(monkeypatch):
    """The training alone would add 1.8 dB."""
    signal, errors = burst(SHAPED, LAYOUT, DATA), []
    sent = np.fft.fft(signal[880:].reshape(-1, 80)[:, 16:])[:, LAYOUT.data_bins] / 64 / LAYOUT.scale

    def measure(scheme, matched, powers, *_):
        errors.append(np.mean(abs(matched @ [1, 1j] / powers - sent) ** 2) * 10**1.4)

    monkeypatch.setattr(bursts, "decode_words", measure)
    for seed in range(8):
        heard(signal, 14, seed=seed)
    assert len(errors) == 8 and 10 * np.log10(np.mean(errors)) < 0.45


@pytest.mark.parametrize(
    ("size", "channel", "least"),
    [
        (1500, {"profile": DelayProfile.equal(4), "doppler": 0.0005}, 10),
        (640, {"profile": DelayProfile.equal(13)}, 12),
    ],
    ids=["doppler", "13 taps"],
)
def test_there_is_no_floor(size, channel, least):
    signal = burst(SHAPED, LAYOUT, bytes(size))
    assert sum(b.ok for seed in range(12) for b in heard(signal, 30, seed=seed, **channel)) >= least


def test_bad_words_are_told_from_a_bad_crc(monkeypatch):
    signal = burst(SHAPED, LAYOUT, DATA)
    assert [found.problem for found in heard(signal, 10)] == ["word"]
    assert [found.problem for found in heard(np.r_[signal[:-90], signal], 20)] == ["crc", None]

    # Sound words: one with a wrong bit of payload, and one whose mask has the wrong weight.
    words = replace(SHAPED, scramble=True).encode(np.zeros(1, np.uint8))
    for place, problem in ((1000, "crc"), (5, "word")):
        changed = words[:, : SHAPED.ldpc.data_bits].copy()
        changed[0, place] ^= 1
        monkeypatch.setattr(CodedScheme, "encode", lambda s, _, bits=changed: s.ldpc.encode(bits))
        (found,) = heard(burst(SHAPED, LAYOUT, b"x"), 20)
        assert (found.problem, found.data) == (problem, None)


def test_only_a_decoder_has_a_pace():
    for scheme, pace in ((Scheme(n=48), 8), (SHAPED, 21), (SHAPED, "fast")):
        with pytest.raises(InputError, match="pace"):
            receive_fixed(scheme, LAYOUT, np.zeros((1, 2), int), pace=pace)

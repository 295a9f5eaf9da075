"""The transceiver's filters and loops against their models, and the models against theory."""

import numpy as np
import pytest
from scipy.signal import freqz

from ofdm_im.hdl.dsp.agc import Agc
from ofdm_im.hdl.dsp.half_band import Decimator, Interpolator
from ofdm_im.hdl.dsp.iq_corrector import IqCorrector
from ofdm_im.model.channel import Impairments
from ofdm_im.model.ofdm.fixed_rx import to_adc
from ofdm_im.model.radio import agc, iq
from ofdm_im.model.radio.filters import HALF_BANDS
from support.radios import axes, clocked, gaussian


def impulse_response(band):
    side = np.ravel([(tap / 2**band.shift, 0) for tap in band.taps])[:-1]
    return np.r_[side[::-1], 1, side]


def extremes(band, width):
    """Noise, and the signs that make the largest sums."""
    signs = np.sign([*band.taps[::-1], *band.taps]).repeat(2)
    worst = np.where(
        np.r_[signs, signs[::2], -signs[::2]] > 0, 2 ** (width - 1) - 1, -(2 ** (width - 1))
    )
    noise = np.random.default_rng(1).integers(-(2 ** (width - 1)), 2 ** (width - 1), (60, 2))
    return np.pad(np.r_[np.c_[worst, ~worst], noise], ((20, 60), (0, 0)))


@pytest.mark.parametrize(("stage", "down_db"), [(0, 48), (1, 62)])
def test_a_half_band_holds_images_down(stage, down_db):
    used = np.linspace(0, 26 / 64 / 2 ** (stage + 1), 200)
    passed, images = (
        abs(freqz(impulse_response(HALF_BANDS[stage]) / 2, worN=f, fs=1)[1])
        for f in (used, 0.5 - used)
    )
    assert abs(passed - 1).max() < 0.005 and 20 * np.log10(images.max()) < -down_db + 0.5


@pytest.mark.parametrize("band", HALF_BANDS)
def test_the_model_is_a_convolution(band):
    x, taps = np.random.default_rng(2).integers(-500, 500, (90, 2)), impulse_response(band)
    stuffed = np.convolve(np.ravel([(value, 0) for value in x[:, 0]]), taps, "same")
    assert abs(band.interpolate(x, 12)[:, 0] - stuffed).max() <= 0.5
    assert (
        abs(band.decimate(x, 12)[:, 0] - np.convolve(x[:, 0], taps / 2, "same")[::2]).max() <= 0.75
    )


@pytest.mark.parametrize("band", HALF_BANDS)
def test_the_interpolator(band):
    part, x = Interpolator(band, 11), extremes(band, 11)
    seen = clocked(part, axes(part.i, x.repeat(2, axis=0)), [part.o.i, part.o.q])
    np.testing.assert_array_equal(seen[part.latency :], band.interpolate(x, 11)[: -part.latency])


@pytest.mark.parametrize("band", HALF_BANDS)
def test_the_decimator(band):
    part, x = Decimator(band, 11), extremes(band, 11)
    seen = clocked(part, axes(part.i, x), [part.o.i, part.o.q])[part.latency :: 2]
    np.testing.assert_array_equal(seen, band.decimate(x, 11)[: len(seen)])


def unbalanced(count, width, **channel):
    signal = gaussian(np.random.default_rng(3), count, 0.2)
    return signal, to_adc(Impairments(**channel).apply(signal), width)


def test_the_iq_corrector(monkeypatch):
    for module in (iq, __import__(IqCorrector.__module__, fromlist="GEARS")):
        monkeypatch.setattr(module, "GEARS", ((4, 5), (8, 3)))  # so that a short run has all three
    part, (_, x) = IqCorrector(12, 9), unbalanced(15 * 64, 12, iq_imbalance=(2, -9), dc=0.1)
    x[200:400] //= 200  # too weak to vote
    x[500:520] = np.sign(x[500:520]) * 2047
    seen = clocked(part, axes(part.i, x), [part.o.i, part.o.q, part.gain])
    np.testing.assert_array_equal(
        seen[part.latency :, :2], iq.correct_iq(x, 12, 9)[0][: -part.latency]
    )
    assert seen[-1, 2] > 1000


@pytest.mark.parametrize("imbalance", [(1, 5), (-2, -10), (0, 0)])
def test_iq_correction_takes_the_image_away(imbalance):
    signal, x = unbalanced(150_000, 15, iq_imbalance=imbalance, dc=0.05)
    heard = iq.correct_iq(x, 15, 12)[0] @ [1, 1j]
    for part, bound_db in ((slice(6000, 8000), -28), (slice(-9000, None), -42)):
        wanted, image = np.linalg.lstsq(
            np.c_[signal, signal.conj(), 0 * signal + 1][part], heard[part]
        )[0][:2]
        assert 20 * np.log10(abs(image / wanted)) < bound_db


def test_the_agc():
    rng, block = np.random.default_rng(4), 8
    levels = np.repeat(10 ** rng.uniform(-2.5, 0.5, 40), rng.integers(1, 12, 40) * block)
    x, part = to_adc(gaussian(rng, len(levels), 1) * levels, 10), Agc(10, block)
    held = (rng.random(len(x) // block // 8 + 1) < 0.6).repeat(8)[: len(x) // block]
    inputs = [*axes(part.i, x), (part.hold, np.r_[[0] * block, held.repeat(block)][: len(x)])]
    seen = clocked(part, inputs, [part.gain])[block - 1 + part.latency :: block, 0]
    assert seen.tolist() == agc.gains(x, held, 10, block)[:-1] and len(set(seen)) > 8
    assert seen.tolist() != agc.gains(x, False, 10, block)[:-1]


@pytest.mark.parametrize("error_db", [-24, -12, -7, 0, 6, 12, 20, 26])
def test_one_reading_brings_a_signal_to_the_target_clipped_or_not(error_db):
    x = to_adc(
        gaussian(np.random.default_rng(5), 50_000, 2**0.5 * agc.TARGET * 10 ** (error_db / 20))
    )
    assert abs(agc.changes()[int(abs(x).sum(axis=1).mean()) >> 8] * agc.STEP_DB + error_db) <= 2

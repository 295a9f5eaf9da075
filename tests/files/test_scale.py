import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.convert.scale import find_scale
from ofdm_im.model.waveform import Waveform

ORDERS = [2, 4, 16, 64, 256]


def symbols(scheme, count, noise=0.0, seed=0):
    """Random symbols, with noise on each axis as a share of the margin to a wrong level."""
    rng = np.random.default_rng(seed)
    clean = scheme.map(rng.integers(0, 2, count * scheme.bits_per_symbol))
    margin = np.abs(clean.real[clean.real != 0]).min()
    return clean + noise * margin * (rng.normal(size=(*clean.shape, 2)) @ [1, 1j])


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("count", "noise"), [(3, 0), (100, 0.2)])
def test_any_scale_is_found(order, count, noise):
    scheme = Scheme(n=8, order=order)
    for gain in 1e-6, 1 / 3, 0.7, 1.4, 3, 30000:
        scale = find_scale(scheme, gain * symbols(scheme, count, noise))
        assert scale.gain == pytest.approx(gain, rel=0.1 * noise + 1e-9)
        assert scale.remark().startswith("note")


@pytest.mark.parametrize("order", ORDERS)
def test_the_nominal_scale_is_kept_in_noise_and_for_any_payload(order):
    scheme = Scheme(n=4, order=order)
    for seed in range(10):
        assert find_scale(scheme, symbols(scheme, 1 + seed % 3, 0.25, seed)).gain == 1
    for noise in 0.5, 1, 2:
        assert find_scale(scheme, symbols(scheme, 300, noise)).gain == 1
    for bit in 0, 1:
        plain = scheme.map(np.full(300 * scheme.bits_per_symbol, bit))
        noise = symbols(scheme, 300, 0.25) - symbols(scheme, 300)
        assert find_scale(scheme, plain + noise).gain == 1


def test_silence_and_an_impulse_do_not_sway_the_scale():
    scheme = Scheme(order=64)
    samples = 0.1 * symbols(scheme, 50, 0.1)
    samples[:20], samples[30, 3] = 0, 1e4
    assert find_scale(scheme, samples).gain == pytest.approx(0.1, rel=0.01)
    assert find_scale(scheme, 0 * samples).gain == 1


def test_a_scale_that_cannot_be_told_draws_a_warning():
    scheme = Scheme(n=8, order=16)
    scale = find_scale(scheme, 0.01 * scheme.map(np.zeros(220, int)))
    assert (scale.gain, *scale.others) == pytest.approx((0.01, 0.03))
    assert scale.remark().startswith("warning")


def test_a_smaller_constellation_does_not_pass_for_another_scale():
    scale = find_scale(Scheme(order=64), symbols(Scheme(order=16), 20))
    assert "check -M" in scale.remark()


@pytest.mark.parametrize("order", [2, 16, 256])
@pytest.mark.parametrize("gain", [1, -1, -0.03, 5j, 0.6 - 0.2j])
def test_pilots_give_polarity_and_phase(order, gain):
    scheme = Scheme(n=16, order=order)
    waveform = Waveform(scheme, fft=32, cp=4, pilots=2)
    for values in symbols(scheme, 200, 0.2), scheme.map([1] * scheme.bits_per_symbol):
        scale = find_scale(scheme, gain * waveform.modulate(values), waveform)
        assert scale.gain == pytest.approx(gain, rel=1e-6)
        assert scale.source == (None if gain == 1 else "pilots")


def test_pilots_out_of_step_are_ignored():
    scheme = Scheme(n=16, order=16)
    waveform = Waveform(scheme, fft=32, pilots=2)
    samples = waveform.modulate(symbols(scheme, 100))[7:]
    assert find_scale(scheme, samples, waveform).gain == 1
    assert find_scale(scheme, samples / 4, waveform).gain == pytest.approx(0.25)

import numpy as np
import pytest

from ofdm_im import InputError, Scheme
from ofdm_im.model.waveform import Waveform
from support import refused

WIFI = Waveform(Scheme(n=48, order=16), fft=64, cp=16, pilots=[-21, -7, 7, 21])


def symbols_of(scheme, count):
    return scheme.map(np.random.default_rng(0).integers(0, 2, count * scheme.bits_per_symbol))


def test_samples_are_the_sum_of_the_tones():
    symbols = symbols_of(WIFI.scheme, 2)
    data = [b for b in range(-26, 27) if b not in (-21, -7, 0, 7, 21)]
    # The scrambler's sequence in IEEE 802.11a, Annex G, starts 01101100.
    pilots = [[1, -1, -1, 1], [-1, -1, 1, 1]]
    tones = np.exp(2j * np.pi * np.outer([*data, -21, -7, 7, 21], np.arange(-16, 64)) / 64)
    expected = np.hstack((symbols, pilots)) @ tones / (24 * np.sqrt(1.8) + 4)
    assert WIFI.modulate(symbols) == pytest.approx(expected)
    assert WIFI.modulate(symbols[1:], first=1) == pytest.approx(expected[1:])


@pytest.mark.parametrize(
    ("n", "fft", "cp", "pilots"), [(1, 2, 0, 0), (63, 64, 64, 0), (7, 11, 3, 3), (64, 128, 9, 8)]
)
def test_demodulate_undoes_modulate_and_dc_is_null(n, fft, cp, pilots):
    waveform = Waveform(Scheme(n=n, order=4), fft=fft, cp=cp, pilots=pilots)
    symbols = symbols_of(waveform.scheme, 5)
    samples = waveform.modulate(symbols)
    assert len(waveform.pilots) == pilots
    assert samples[:, cp:].sum(axis=1) == pytest.approx(0)
    assert waveform.demodulate(samples) == pytest.approx(symbols)


def test_the_prefix_turns_an_echo_into_one_gain_a_subcarrier():
    bits = np.random.default_rng(1).integers(0, 2, 9 * WIFI.scheme.bits_per_symbol)
    echo = np.zeros(17, complex)
    echo[[0, 16]] = 1, 0.8j
    sent = WIFI.modulate(WIFI.scheme.map(bits))
    heard = np.convolve(sent.ravel(), echo)[: sent.size].reshape(sent.shape)
    gains = np.fft.fft(echo, 64)[WIFI.data_bins]
    assert np.array_equal(WIFI.scheme.demap(WIFI.demodulate(heard), gains), bits)


@pytest.mark.parametrize("order", [2, 4, 256])
def test_the_worst_payload_just_reaches_full_scale(order):
    scheme = Scheme(n=64, order=order)
    samples = Waveform(scheme, fft=128).modulate(scheme.map([0]))
    assert np.abs(samples).max() == pytest.approx(1)


@pytest.mark.parametrize("scheme", [Scheme(n=4), Scheme(n=64), Scheme(n=1024, order=256)], ids=str)
def test_the_narrowest_width_allowed_loses_nothing(scheme):
    waveform = Waveform(scheme, fft=2 * scheme.n)
    for width in range(2, 17):
        try:
            waveform.check_width(width)
            break
        except InputError:
            continue
    assert width > 2
    bits = np.random.default_rng(2).integers(0, 2, (200, scheme.bits_per_symbol))
    bits[0], bits[1] = 0, 1
    rounded = np.rint(waveform.modulate(scheme.map(bits)) * 2 ** (width - 2)) / 2 ** (width - 2)
    assert np.array_equal(scheme.demap(waveform.demodulate(rounded)), bits.ravel())


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"fft": 64}, "use --fft 128"),
        ({"fft": 66, "pilots": 2}, "no room"),
        ({"fft": 128, "cp": 129}, "cyclic prefix"),
        ({"fft": 128, "pilots": [0, 3]}, "DC"),
        ({"fft": 128, "pilots": [3, 3]}, "differ"),
        ({"fft": 128, "pilots": [40]}, "from -33 to 32"),
    ],
)
def test_bad_layouts_are_refused(options, phrase):
    with refused(phrase):
        Waveform(Scheme(n=64), **options)

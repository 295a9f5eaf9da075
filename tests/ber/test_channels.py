"""Delay profiles, Rician fading and Doppler on subcarriers, and PAPR."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0

from ofdm_im import CodedScheme, InputError, Scheme
from ofdm_im.ber import Channel, DelayProfile, Experiment, papr, theory

CLASSIC = Scheme(k=64)


def gains_of(channel, symbols, n=64, per_word=None):
    return channel.fade(np.ones((symbols, n), complex), np.random.default_rng(1), per_word)[1]


@pytest.mark.parametrize(
    ("model", "nominal", "tabled"),
    [("b", 15, 15.6), ("c", 30, 33.4), ("d", 50, 50.2), ("e", 100, 99.0), ("f", 150, 148.8)],
)
def test_tgn_has_its_delay_spread(model, nominal, tabled):
    """The standard's own table for C is a tenth over its nominal spread."""
    ns = DelayProfile.standard(f"tgn-{model}", sample_rate=1e9).delay_spread
    assert ns == pytest.approx(nominal, rel=0.12 if model == "c" else 0.05)
    assert ns == pytest.approx(tabled, abs=0.05)


@pytest.mark.parametrize("model", "abcde")
def test_tdl_has_the_delay_spread_that_it_is_given(model):
    profile = DelayProfile.standard(f"tdl-{model}", sample_rate=30.72e6, delay_spread=300e-9)
    assert profile.delay_spread / 30.72e6 == pytest.approx(
        300e-9, rel=0.007 if model > "c" else 2e-4
    )
    first_tap_k_db = {"d": 13.3, "e": 22}.get(model, -np.inf)
    assert profile.direct_power / profile.powers[0] == pytest.approx(10 ** (first_tap_k_db / 10))


def test_subcarriers_are_correlated_as_the_profiles_transform():
    profile = DelayProfile([0, 75e-9, 400e-9], [0, -3, -6], k_factor_db=0, sample_rate=20e6)
    gains = gains_of(Channel(profile=profile, fft=128), 20_000)
    powers = np.r_[1, np.array([1, 10**-0.3, 10**-0.6]) / (1 + 10**-0.3 + 10**-0.6)] / 2
    wanted = np.exp(-2j * np.pi * np.outer(np.arange(64), [0, 0, 1.5, 8]) / 128) @ powers
    assert (gains * gains[:, :1].conj()).mean(axis=0) == pytest.approx(wanted, abs=0.03)


def test_a_word_meets_one_draw_of_a_profile():
    gains = gains_of(Channel(profile=DelayProfile([0])), 30, 8, per_word=20).reshape(12, 20)
    assert (gains == gains[:, :1]).all() and len(set(gains[:, 0])) == 12


def test_within_a_word_the_paths_move_as_in_clarkes_model():
    gains = gains_of(Channel("rayleigh", 1, doppler=0.02), 4000 * 60, 1, 60).reshape(-1, 60)
    wanted = j0(2 * np.pi * 0.02 * 1.25 * np.arange(60))
    assert (gains * gains[:, :1].conj()).mean(axis=0) == pytest.approx(wanted, abs=0.05)


def test_doppler_leaves_the_error_floor_of_its_interference():
    """Russell and Stüber's sum gives the power that a subcarrier keeps."""
    channel, lags = Channel(profile=DelayProfile.standard("tgn-f"), doppler=0.1), np.arange(-63, 64)
    kept = (64 - abs(lags)) @ j0(2 * np.pi * 0.1 * lags / 64) / 64**2
    assert channel.interference == pytest.approx(1 - kept, rel=0.01)
    rng = np.random.default_rng(1)
    values = CLASSIC.map(rng.integers(0, 2, 64 * 4000))
    faded, gains = channel.fade(values, rng)
    assert np.mean(np.abs(faded - gains * values) ** 2) == pytest.approx(1 - kept, rel=0.05)
    floor = theory.classic_bpsk(Channel("rayleigh"), 10 * np.log10(kept / (1 - kept)))
    assert Experiment(CLASSIC, channel, errors=1500).measure(60).ber == pytest.approx(
        floor, rel=0.15
    )


def test_any_profile_without_a_line_of_sight_is_rayleigh_on_each_subcarrier():
    point = Experiment(CLASSIC, DelayProfile.standard("tgn-e"), errors=5000).measure(10)
    assert point.ber == pytest.approx(theory.classic_bpsk(Channel("rayleigh"), 10), rel=0.05)


@pytest.mark.parametrize("taps", [None, 8])
def test_rician_fading_meets_its_integral(taps):
    k, snr = 10**0.6, 10

    def term(angle):
        share = (1 + k) * np.sin(angle) ** 2
        return share / (share + snr) * np.exp(-k * snr / (share + snr)) / np.pi

    point = Experiment(CLASSIC, Channel("rician", taps, k_factor_db=6), errors=4000).measure(10)
    assert point.ber == pytest.approx(quad(term, 0, np.pi / 2)[0], rel=0.06)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Channel("rician"),
        lambda: Channel("rayleigh", k_factor_db=3),
        lambda: Channel("rayleigh", doppler=0.1),
        lambda: Channel("rayleigh", 2, profile=DelayProfile([0])),
        lambda: Channel(profile="tgn-b"),
        lambda: Experiment(CLASSIC, Channel("rayleigh", 2, fft=32)),
        lambda: Experiment(CodedScheme(n=1), Channel("rayleigh", 1, doppler=0.5)),
        lambda: Experiment(CLASSIC, Channel("rayleigh", 2, doppler=0.1), information=True),
        lambda: DelayProfile.standard("tdl-a", delay_spread=100),
        lambda: DelayProfile([0, 50], sample_rate=20e6),
        lambda: papr(np.zeros((2, 8))),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()


def test_papr_by_hand_and_by_theory():
    assert papr(np.ones((1, 32))).db == pytest.approx([10 * np.log10(32)])
    found, level = papr(Scheme(n=256, k=256, order=4), oversample=1), 8
    wanted = 1 - (1 - np.exp(-(10 ** (level / 10)))) ** 256
    assert found.ccdf(level) == pytest.approx(wanted, rel=0.05)
    assert found.level_db(found.ccdf(level)) == pytest.approx(level, abs=0.01)


def test_unscrambled_zeros_make_peaks():
    zeros = np.zeros(92 * 500, np.uint8)
    payloads = Scheme().map(zeros), Scheme(scramble=True).map(zeros), Scheme()
    medians = [papr(each).level_db(0.5) for each in payloads]
    assert medians == pytest.approx([15.1, 6.6, 6.7], abs=0.1)

import numpy as np
import pytest
from scipy.special import j0

from ofdm_im import InputError
from ofdm_im.model.channel import DelayProfile, Impairments


def tone(frequency, times):
    return np.exp(2j * np.pi * frequency * times)


def power(values):
    return np.mean(np.abs(values) ** 2)


@pytest.mark.parametrize("frequency", [0, 0.1, -0.3, 0.39, 26 / 64, -0.42])
def test_a_tone_arrives_late_faster_and_higher(frequency):
    link = Impairments(delay=3.3, clock_ppm=1000, cfo=0.6, fft=128)
    received = link.apply(tone(frequency, np.arange(2002)))
    times = np.arange(2004)
    wanted = tone(frequency, (times - 3.3) * 1.001) * tone(0.6 / 128, times)
    assert np.abs(received - wanted)[20:-20].max() < 10 ** (-70 / 20)


def test_silence_surrounds_the_signal():
    received = Impairments(delay=100.5).apply(np.ones(10))
    assert not received[:84].any() and received[105].real == pytest.approx(1, abs=0.1)


def test_steady_paths_keep_their_delays_and_powers():
    profile = DelayProfile([0, 3], [0, -10], fading=False)
    received = Impairments(profile=profile).apply([1, 0])
    assert np.abs(received) ** 2 == pytest.approx([10 / 11, 0, 0, 1 / 11, 0])
    late = Impairments(profile=DelayProfile([2.5], fading=False)).apply(np.eye(64)[30])
    assert np.abs(late[32:34]) == pytest.approx(2 / np.pi, abs=0.005)


def test_an_exponential_profile_has_its_spread():
    profile = DelayProfile.exponential(2)
    assert np.cov(profile.delays, aweights=profile.powers, ddof=0) == pytest.approx(4, rel=0.02)


def test_a_path_is_rayleigh_and_moves_as_in_clarkes_model():
    link, rng = Impairments(profile=DelayProfile([0]), doppler=0.64), np.random.default_rng(1)
    gains = np.array([link.apply(np.ones(80), rng) for _ in range(1000)])
    assert np.mean(np.abs(gains) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.015)
    correlation = (gains * gains[:, :1].conj()).mean(axis=0)
    assert correlation == pytest.approx(j0(2 * np.pi * 0.01 * np.arange(80)), abs=0.1)


def test_clipping_keeps_the_phase_and_ignores_silence():
    received = Impairments(clip_db=0).apply([0, 0, 0, 1, 7j])
    assert received == pytest.approx([0, 0, 0, 1, 5j])


def test_noise_and_dc_come_before_the_gain_and_follow_the_seed():
    link, silence = Impairments(noise=0.04, dc=1j, gain_db=20), np.zeros(20_000)
    received = link.apply(silence, 5)
    assert received.mean() == pytest.approx(10j, abs=0.05)
    assert power(received - 10j) == pytest.approx(4, rel=0.03)
    assert (received == link.apply(silence, 5)).all()
    assert (received != link.apply(silence, 6)).all()


def test_each_call_without_a_seed_has_its_own_noise_and_fading():
    for link in Impairments(noise=1), Impairments(profile=DelayProfile([0])):
        assert (link.apply(np.ones(9)) != link.apply(np.ones(9))).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda: Impairments(cfo="0.1"),
        lambda: Impairments(noise=-1),
        lambda: Impairments(clock_ppm=float("nan")),
        lambda: Impairments(dc=None),
        lambda: Impairments(profile=[0, 1]),
        lambda: Impairments(doppler=0.1),
        lambda: Impairments(doppler=0.1, profile=DelayProfile.equal(513)),
        lambda: Impairments().apply([[1, 2], [3, 4]]),
        lambda: Impairments().apply([[1, 2], [3]]),
        lambda: Impairments().apply([1], "seed"),
        lambda: DelayProfile(4),
        lambda: DelayProfile([]),
        lambda: DelayProfile([0, 1], [0]),
        lambda: DelayProfile([0], fading="no"),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()

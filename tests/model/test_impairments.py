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


def test_phase_noise_has_a_lorentzian_line_of_its_width():
    """Whose transform, the carrier's correlation, is exp(-π · width · lag)."""
    carrier = Impairments(phase_noise=0.2, fft=128).apply(np.ones(400_000), 1)
    for lag in 20, 200:
        wanted = np.exp(-np.pi * 0.2 / 128 * lag)
        assert np.mean(carrier[lag:] * carrier[:-lag].conj()) == pytest.approx(wanted, abs=0.03)
    noises = [Impairments(noise=1, phase_noise=width).apply(np.zeros(9), 1) for width in (0, 0.1)]
    assert np.array_equal(*noises)


@pytest.mark.parametrize(("db", "degrees"), [(1, 0), (0, 5), (1, 5), (-3, 20)])
def test_iq_imbalance_leaves_the_textbook_image(db, degrees):
    received = Impairments(iq_imbalance=(db, degrees)).apply(tone(5 / 64, np.arange(64)))
    lines, g, cos = np.abs(np.fft.fft(received)) ** 2, 10 ** (db / 20), np.cos(np.radians(degrees))
    assert lines[-5] / lines[5] == pytest.approx(
        (1 - 2 * g * cos + g**2) / (1 + 2 * g * cos + g**2)
    )
    assert power(received.real) / power(received.imag) == pytest.approx(g**2)


@pytest.mark.parametrize("p", [2, 3, 100])
def test_the_amplifier_follows_rapps_curve(p):
    """Two tones that lie close, so that their envelope is slow and nothing leaves the band."""
    signal = tone(0.001, np.arange(4000)) * 2 * np.sin(np.pi * np.arange(4000) / 1000)
    received = Impairments(amplifier_db=1, amplifier_smoothness=p).apply(signal)
    drive = np.abs(signal) / (2 * 10**0.1) ** 0.5
    assert received == pytest.approx(signal / (1 + drive ** (2 * p)) ** (0.5 / p), abs=2e-3)


def test_what_the_amplifier_spreads_out_of_the_band_does_not_fold_back():
    signal = tone(24 / 64, np.arange(4096)) + tone(8 / 64, np.arange(4096))
    lines = np.abs(np.fft.fft(Impairments(amplifier_db=0).apply(signal)[2000:2064])) / 64
    assert lines[2 * 8 - 24] > 0.05 and lines[2 * 24 - 8] < 0.01


def test_a_line_of_sight_has_its_share_and_its_shift():
    link = Impairments(profile=DelayProfile([0], k_factor_db=6), doppler=0.64)
    gains = np.array([link.apply(np.ones(51)) for _ in range(1000)])
    direct, turn = 1 / (1 + 10**-0.6), 2 * np.pi * 0.01 * 50
    wanted = direct * np.exp(0.7j * turn) + (1 - direct) * j0(turn)
    assert np.mean(gains[:, 50] * gains[:, 0].conj()) == pytest.approx(wanted, abs=0.06)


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
        lambda: Impairments(phase_noise=-1),
        lambda: Impairments(iq_imbalance=1),
        lambda: Impairments(iq_imbalance=(1, 90)),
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

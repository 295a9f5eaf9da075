from dataclasses import replace
from math import erfc

import pytest

from ofdm_im import InputError, Scheme
from ofdm_im.ber import BurstExperiment, DelayProfile, Impairments, burst, chains

CLASSIC = Scheme(n=48, k=48)
QPSK = Scheme(n=48, order=4)


def measure(scheme, ebn0_db, bursts, channel=None, detector="ml", size=100):
    options = {"burst_bytes": size, "errors": 10**6, "max_bits": 8 * size * bursts}
    return BurstExperiment(scheme, channel or Impairments(), detector, **options).measure(ebn0_db)


def loss_with_perfect_knowledge(ebn0_db, size=100):
    return 1 - (1 - erfc(10 ** (ebn0_db / 20)) / 2) ** (8 * (size + 4))


def near_theory(fft):
    point = measure(CLASSIC, 7.5, 200, Impairments(fft=fft))
    return loss_with_perfect_knowledge(7.7) < point.burst_loss < loss_with_perfect_knowledge(7)


@pytest.mark.parametrize("fft", [64, 128])
def test_classic_bpsk_loses_what_theory_says_and_a_little_more(fft):
    assert near_theory(fft)


def test_theory_catches_noise_that_is_off_by_a_decibel(monkeypatch):
    true = burst.noise_variance
    monkeypatch.setattr(burst, "noise_variance", lambda scheme, db: true(scheme, db + 1))
    assert not near_theory(64)


@pytest.mark.parametrize("detector", ["ml", "fixed"])
def test_bursts_survive_a_little_of_every_impairment(detector):
    profile = DelayProfile([0, 2.5], [0, -10], fading=False)
    channel = Impairments(profile=profile, doppler=1e-4, cfo=0.6, clock_ppm=40, clip_db=8)
    point = measure(QPSK, 20, 5, channel, detector)
    assert (point.bursts, point.lost_bursts) == (5, 0)


@pytest.mark.parametrize(
    "channel",
    [
        Impairments(clip_db=-10),
        Impairments(cfo=20),
        Impairments(phase_noise=0.3),
        Impairments(iq_imbalance=(15, 40)),
        Impairments(clock_ppm=50_000),
        Impairments(profile=DelayProfile(range(0, 600, 60), fading=False)),
        Impairments(profile=DelayProfile.equal(8), doppler=0.3),
    ],
    ids=str,
)
def test_too_much_of_any_one_loses_them(channel):
    assert measure(QPSK, 30, 4, channel).burst_loss == 1


def test_repeats_bad_payloads_and_strangers_are_counted_apart(monkeypatch):
    hear = chains.Chain.hear

    def garble(chain, capture):
        good, failed, false, _missed, (header, data) = hear(chain, capture)
        stranger = replace(header, number=99), data
        return [good, good, (failed[0], None), (false[0], b"other"), stranger]

    monkeypatch.setattr(chains.Chain, "hear", garble)
    point = measure(QPSK, 30, 5)
    assert (point.lost_bursts, point.missed_bursts, point.wrong_bursts) == (4, 2, 2)
    assert point.interval == pytest.approx((0.3755, 0.9638), abs=1e-4)  # Wilson, 4 of 5


def test_a_point_is_seeded_and_stops_on_losses():
    experiment = BurstExperiment(QPSK, burst_bytes=200, errors=3)
    point = experiment.measure(7)
    assert point == experiment.measure(7) and 3 <= point.lost_bursts < point.bursts < 100


@pytest.mark.parametrize(
    "wrong",
    [{"scheme": 48}, {"channel": "rayleigh"}, {"detector": None}, {"cp": "8"}, {"burst_bytes": 0}],
    ids=str,
)
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(InputError):
        BurstExperiment(**{"scheme": QPSK} | wrong)

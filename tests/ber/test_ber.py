from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import InputError, Scheme
from ofdm_im.ber import Channel, Experiment, Point, subcarriers, theory
from ofdm_im.model.im.detection import Detection
from support import vectors

AWGN, RAYLEIGH = Channel("awgn"), Channel("rayleigh")
CLASSIC = Scheme(n=16, k=16)
FOUR_TWO = Scheme(n=16, subblocks=4)


def ber(scheme, channel, ebn0_db, errors=3000, **options):
    return Experiment(scheme, channel, errors=errors, **options).measure(ebn0_db).ber


def test_the_closed_forms_match_the_textbook():
    assert theory.classic_bpsk(AWGN, 9.5879) == pytest.approx(1e-5, rel=1e-3)
    assert theory.classic_bpsk(RAYLEIGH, 10) == pytest.approx(0.02327, rel=1e-3)


@pytest.mark.parametrize("channel", [AWGN, RAYLEIGH], ids=str)
def test_the_union_bound_of_one_pair_is_the_closed_form(channel):
    bound = theory.union_bound(Scheme(n=1), channel, 7)
    assert bound == pytest.approx(theory.classic_bpsk(channel, 7))


@pytest.mark.parametrize(
    ("channel", "ebn0_db"),
    [(AWGN, 0), (AWGN, 6), (RAYLEIGH, 0), (RAYLEIGH, 20), (Channel("rayleigh", 3), 10)],
    ids=str,
)
@pytest.mark.parametrize("order", [2, 4])
def test_classic_bpsk_and_qpsk_meet_the_closed_forms(channel, ebn0_db, order):
    measured = ber(replace(CLASSIC, order=order), channel, ebn0_db)
    assert measured == pytest.approx(theory.classic_bpsk(channel, ebn0_db), rel=0.06)


def test_the_closed_form_catches_noise_that_is_off_by_a_fifth_of_a_decibel(monkeypatch):
    true = subcarriers.noise_variance
    monkeypatch.setattr(subcarriers, "noise_variance", lambda scheme, db: true(scheme, db + 0.2))
    assert ber(CLASSIC, AWGN, 6) != pytest.approx(theory.classic_bpsk(AWGN, 6), rel=0.06)


@pytest.mark.parametrize(
    ("channel", "ebn0_db"),
    [(AWGN, 9), pytest.param(RAYLEIGH, 30, marks=pytest.mark.slow)],
    ids=str,
)
def test_four_two_meets_its_union_bound_at_high_snr(channel, ebn0_db):
    ratio = ber(FOUR_TWO, channel, ebn0_db, 1000) / theory.union_bound(FOUR_TWO, channel, ebn0_db)
    assert 0.85 < ratio < 1.1
    assert ber(FOUR_TWO, channel, 0) < 0.8 * theory.union_bound(FOUR_TWO, channel, 0)


@pytest.mark.parametrize(
    "row",
    [row for row in vectors("imtoolkit-ber.csv") if float(row["ber"]) > 2e-4],
    ids=lambda row: f"k={row['k']} {row['snr_db']} dB",
)
@pytest.mark.slow
def test_imtoolkit_is_reproduced(row):
    scheme = Scheme(n=int(row["n"]), k=int(row["k"]), order=int(row["m"]))
    ebn0_db = float(row["snr_db"]) - 10 * np.log10(scheme.bits_per_symbol)
    assert ber(scheme, RAYLEIGH, ebn0_db, 2000) == pytest.approx(float(row["ber"]), rel=0.08)


def test_intervals_cover_the_truth_although_errors_come_in_bursts():
    scheme = Scheme(n=32)
    truth = ber(scheme, AWGN, 6, 30_000)
    points = [Experiment(scheme, errors=30, seed=seed).measure(6) for seed in range(2, 202)]
    covered = np.mean([point.interval[0] < truth < point.interval[1] for point in points])
    assert 0.90 < covered < 0.99
    naive = np.mean([abs(p.ber - truth) < 1.96 * np.sqrt(truth / p.bits) for p in points])
    assert naive < 0.7


@pytest.mark.slow
def test_and_where_many_points_have_not_yet_seen_a_wrong_pattern():
    runs = (Experiment(Scheme(), RAYLEIGH, max_bits=3e5, seed=seed) for seed in range(60))
    points = [run.measure(33) for run in runs]
    truth = np.mean([point.ber for point in points])
    assert np.mean([not point.index_errors for point in points]) > 0.4
    assert np.mean([point.interval[0] < truth < point.interval[1] for point in points]) > 0.9


def test_counts_and_intervals_by_hand():
    scheme = Scheme(n=8, subblocks=2)
    assert Point(scheme, 0, symbols=10).interval == (0, pytest.approx(0.2775, abs=1e-4))  # Wilson
    wrong, illegal = np.zeros((20, 8), np.uint8), np.eye(20, 2, dtype=bool)
    wrong[0] = [1, 1, 0, 1, 0, 1, 0, 0]
    point = subcarriers._count(Point(scheme, 0), 0 * wrong, Detection(wrong, illegal, illegal))
    assert (point.symbol_errors, point.illegal_blocks) == (1, 2)
    assert (point.ber, point.index_ber, point.data_ber) == (4 / 160, 3 / 80, 1 / 80)


def test_a_threshold_is_where_theory_has_it_and_a_floor_has_none():
    assert Experiment(CLASSIC, errors=2000).threshold(1e-2) == pytest.approx(4.32, abs=0.06)
    floored = Experiment(CLASSIC, Channel("rayleigh", estimate_error_db=-10))
    assert floored.threshold(1e-2, step=3) == np.inf


def test_a_point_is_seeded_and_stops_on_errors_or_bits():
    experiment = Experiment(Scheme(), errors=50, max_bits=200_000)
    assert experiment.measure(6) == experiment.measure(6.0)
    assert experiment.measure(6) != replace(experiment, seed=2).measure(6)
    assert 50 <= experiment.measure(6).symbol_errors < 150
    assert 200_000 <= experiment.measure(20).bits < 200_092


def test_interleaving_helps_only_where_neighbours_fade_together():
    scheme = Scheme(n=64, subblocks=16, k=1)
    together = Channel("rayleigh", 4)
    spread = replace(scheme, interleaved=True)
    rates = [
        Experiment(s, channel, errors=1500).measure(15).index_ber
        for channel in (together, RAYLEIGH)
        for s in (scheme, spread)
    ]
    assert rates[0] > 2 * rates[1]
    assert rates[2] == pytest.approx(rates[3], rel=0.2)


def test_the_fixed_point_receiver_is_within_a_fifth_of_a_decibel():
    """With BPSK in white noise, floating-point LLR makes the same choice as the hardware."""
    fixed = ber(FOUR_TWO, AWGN, 7.9, 1000, detector="fixed")
    assert 3e-4 < fixed < ber(FOUR_TWO, AWGN, 7.7, 1000, detector="llr") < 3e-3
    assert ber(FOUR_TWO, AWGN, 7.9, 1000, detector="fixed", width=2) > 2 * fixed


@pytest.mark.parametrize(
    ("scheme", "ebn0_db"),
    [(Scheme(), 26), (Scheme(subblocks=4), 21), (Scheme(subblocks=16), 19)],
    ids=str,
)
def test_with_gains_it_is_within_half_a_decibel_of_ml_in_fading(scheme, ebn0_db):
    def rate(detector, db):
        return ber(scheme, RAYLEIGH, db, 10**9, detector=detector, max_bits=400_000)

    best, with_gains = rate("ml", ebn0_db), rate("fixed-gains", ebn0_db)
    # The noise is the same for both. Half a decibel is 12% even where the curve is flattest.
    assert 5e-4 < best < 2e-3 and with_gains < 1.12 * best
    assert rate("fixed", ebn0_db) > 3 * best


@pytest.mark.parametrize(
    ("estimate", "wanted"),
    [
        ({"estimate_error_db": -10}, (1 - 1 / 1.1) / 2),
        ({"training": 1}, 1 / (2 * (1 + 10))),  # as differential BPSK
        ({"training": 4, "estimate_error_db": -13}, 0.0402),
    ],
    ids=str,
)
def test_an_error_in_the_estimate_meets_the_closed_form(estimate, wanted):
    channel = Channel("rayleigh", **estimate)
    assert theory.classic_bpsk(channel, 10) == pytest.approx(wanted, rel=1e-3)
    for detector in "ml", "fixed-gains":
        assert ber(CLASSIC, channel, 10, detector=detector) == pytest.approx(wanted, rel=0.05)


def test_one_training_symbol_in_white_noise_is_differential_bpsk():
    assert ber(CLASSIC, Channel(training=1), 6) == pytest.approx(np.exp(-(10**0.6)) / 2, rel=0.05)


def test_an_estimate_does_not_change_the_noise():
    channels = RAYLEIGH, Channel("rayleigh", estimate_error_db=-200)
    assert len({ber(FOUR_TWO, channel, 10) for channel in channels}) == 1


def test_a_channels_name_and_a_whole_float_are_understood():
    loose = Experiment(CLASSIC, "rayleigh", max_bits=1e4)
    assert repr(loose) == repr(Experiment(CLASSIC, RAYLEIGH, max_bits=10_000))


@pytest.mark.parametrize(
    "call",
    [
        lambda: Channel(estimate_error_db=20),
        lambda: Channel(training=0),
        lambda: RAYLEIGH.fade(np.ones((2, 4)), 1),
        lambda: Experiment(CLASSIC, detector="fixed-gains", width=2),
        lambda: Point(8, 0),
        lambda: Point(CLASSIC, 0, symbols="1"),
        lambda: Experiment(CLASSIC, max_bits=1e4).threshold(1e-4),
        lambda: theory.classic_bpsk(None, 3),
        lambda: theory.classic_bpsk(Channel(training=1), 3),
        lambda: theory.union_bound(4, AWGN, 3),
        lambda: theory.union_bound(FOUR_TWO, Channel(training=1), 3),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize("ebn0_db", [float("nan"), 101, "5"])
def test_a_bad_ebn0_is_refused(ebn0_db):
    with pytest.raises(InputError, match="Eb/N0"):
        Experiment(CLASSIC).measure(ebn0_db)

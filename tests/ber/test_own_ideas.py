"""A user's own scheme, detector or channel, measured as ours are."""

from dataclasses import astuple, replace
from types import SimpleNamespace

import numpy as np
import pytest

from ofdm_im import Codec, CodedScheme, InputError, Scheme
from ofdm_im.ber import (
    BurstExperiment,
    Channel,
    DelayProfile,
    Experiment,
    Impairments,
    save_plot,
    theory,
)


class Repeat(Codec):
    """BPSK, with each bit on three subcarriers."""

    n, bits_per_word = 12, 4

    def map(self, bits):
        return (2.0 * np.asarray(bits) - 1).repeat(3).reshape(-1, self.n) + 0j

    def detect(self, samples, gains=None, *, noise=None):
        matched = samples if gains is None else samples * gains.conj()
        bits = matched.real.reshape(-1, 3).sum(axis=1) > 0
        return SimpleNamespace(bits=bits, failed=np.zeros(len(samples), bool))


def test_a_codec_of_four_members_meets_theory():
    experiment = Experiment(Repeat(), errors=3000)
    row = experiment.record(experiment.measure(4))
    assert row["ber"] == pytest.approx(theory.classic_bpsk(Channel(), 4), rel=0.06)
    assert (row["n"], row["index_ber"], row["bits_per_subcarrier"]) == (12, None, 1 / 3)
    assert row["curve"].startswith("Repeat")


def test_what_needs_a_built_in_scheme_says_so():
    with pytest.raises(InputError, match="must be ml"):
        Experiment(Repeat(), detector="fixed")
    with pytest.raises(InputError, match="with Experiment"):
        BurstExperiment(Repeat())


def test_a_codecs_own_energy_sets_the_noise():
    class Louder(Repeat):
        def map(self, bits):
            return 3 * super().map(bits)

    assert Experiment(Louder()).measure(4).ber == Experiment(Repeat()).measure(4).ber


def counts(point):
    return astuple(point)[1:]


SMALL = Scheme(n=48, subblocks=12, order=4)
SHAPED = CodedScheme(n=48, order=16, fec="2/3", fec_length=648, family="shaped")


@pytest.mark.parametrize("channel", ["awgn", Channel("rayleigh", 4, training=2)], ids=str)
def test_a_plugged_in_copy_of_a_detector_gives_the_same_counts(channel):
    for name in "ml", "llr", "greedy":

        def copy(samples, gains, noise, method=SMALL.detect, name=name):
            return method(samples, gains, detector=name, noise=noise)

        ours = Experiment(SMALL, channel, name, errors=600)
        assert counts(replace(ours, detector=copy).measure(6)) == counts(ours.measure(6))
        bits_only = replace(ours, detector=lambda *given: copy(*given, SMALL.demap)).measure(6)
        assert counts(bits_only) == counts(replace(ours.measure(6), illegal_blocks=0))
    coded = Experiment(SHAPED, channel, errors=20)
    copied = replace(coded, detector=lambda y, h, n0: SHAPED.detect(y, h, noise=n0))
    assert counts(copied.measure(3)) == counts(coded.measure(3))


@pytest.mark.parametrize(("scheme", "ebn0_db"), [(SMALL, 11), (SHAPED, 5)], ids=str)
def test_and_so_it_does_in_bursts_as_does_a_copy_of_the_channel(scheme, ebn0_db):
    link, told = Impairments(profile=DelayProfile.equal(3), cfo=0.3), []

    def copy(samples, gains, noise):
        told.append(np.mean(np.abs(gains) ** 2) / noise)
        return scheme.detect(samples, gains, noise=noise)

    ours = BurstExperiment(scheme, link, burst_bytes=60, max_bits=8 * 60 * 30)
    wanted = ours.measure(ebn0_db)
    assert 0 < wanted.lost_bursts < wanted.bursts
    assert counts(replace(ours, detector=copy).measure(ebn0_db)) == counts(wanted)
    assert 10 * np.log10(told[0]) == pytest.approx(ours.record(wanted)["snr_db"], abs=2)
    assert counts(replace(ours, channel=link.apply).measure(ebn0_db)) == counts(wanted)
    wrong = replace(ours, detector=lambda *given: 1 - copy(*given).bits)
    assert wrong.measure(30).burst_loss == 1


def test_a_plugged_in_channel_meets_the_same_noise():
    for kind in "awgn", "rayleigh":
        ours = Experiment(SMALL, kind, receive_antennas=2)
        assert counts(replace(ours, channel=ours.channel.fade).measure(3)) == counts(
            ours.measure(3)
        )


@pytest.mark.parametrize("antennas", [1, 2])
def test_noise_may_differ_by_subcarrier(antennas):
    def jammed(values, rng):
        return values, 1, np.array([1, 1, 1, 10])

    point = Experiment(Scheme(n=4, k=4), jammed, errors=3000, receive_antennas=antennas).measure(6)
    db = 6 + 10 * np.log10(antennas)
    clean, hit = (theory.classic_bpsk(Channel(), db - loss) for loss in (0, 10))
    assert point.ber == pytest.approx((3 * clean + hit) / 4, rel=0.06)


@pytest.mark.parametrize("detector", ["ml", "fixed"])
def test_a_decoder_discounts_the_noisy_subcarriers(detector):
    scheme, colour = CodedScheme(n=8, fec="1/2", fec_length=648), np.r_[np.ones(7), 1000]
    run = Experiment(scheme, lambda x, rng: (x, None, colour), detector, max_bits=10_000)
    assert run.measure(6).word_errors == 0
    blind = replace(run, detector=lambda y, h, n0: scheme.demap(y, h, noise=n0.min()))
    assert blind.measure(6).word_error_rate == 1


class Contrary(Scheme):
    def demap(self, samples, gains=None, *, noise=None):
        return 1 - super().demap(samples, gains)


def test_an_overridden_demap_is_the_detector_or_is_refused():
    scheme = Contrary(n=48)
    assert Experiment(scheme).measure(30).ber == 1
    assert BurstExperiment(scheme, burst_bytes=9, errors=1).measure(30).burst_loss == 1
    assert str(Experiment(scheme)).endswith("Contrary.demap")
    for kind, name in (Experiment, "llr"), (Experiment, "fixed"), (BurstExperiment, "fixed"):
        with pytest.raises(InputError, match="would ignore Contrary"):
            kind(scheme, detector=name)


def test_an_overridden_map_must_state_its_energy():
    class Boosted(Scheme):
        def map(self, bits):
            return 2**0.5 * super().map(bits)

    with pytest.raises(InputError, match="subcarrier_energy"):
        Experiment(Boosted())


@pytest.mark.parametrize(
    ("part", "phrase"),
    [
        ({"detector": lambda y, h, n0: None}, "not None"),
        ({"detector": lambda y, h, n0: SMALL.demap(y)[1:]}, "must return 720 bits"),
        ({"detector": lambda y, h, n0: SMALL.demap(y).reshape(10, -1).T}, r"\(10, 72\)"),
        ({"detector": lambda y, h, n0: SMALL.soft_bits(y, noise=n0)}, "llr < 0"),
        ({"detector": lambda y, h, n0: SimpleNamespace(bits=SMALL.demap(y), failed=0)}, "failed"),
        ({"channel": lambda x, rng: x.ravel()}, r"shape \(10, 48\)"),
        ({"channel": lambda x, rng: x * np.nan}, "finite"),
        ({"channel": lambda x, rng: (x, np.ones(5))}, "gains of the channel"),
        ({"channel": lambda x, rng: (x, 1, 0)}, "positive"),
    ],
)
def test_a_result_of_the_wrong_shape_is_a_clear_error(part, phrase):
    with pytest.raises(InputError, match=phrase):
        Experiment(SMALL, **part, max_bits=720).measure(9)


@pytest.mark.slow
def test_records_go_to_pandas_and_to_a_plot_with_their_names(tmp_path):
    import pandas as pd

    def by_energy(samples, gains, noise):
        return SMALL.demap(samples, gains, detector="greedy")

    run = Experiment(SMALL, DelayProfile.standard("tgn-d"), max_bits=2e4)
    records = run.sweep(esn0_db=np.arange(0, 20, 10)) + replace(run, detector=by_energy).sweep([5])
    records += replace(run, channel="awgn", label="no fading").sweep(5)
    table = pd.DataFrame(records)
    assert table.groupby("detector").size().to_dict() == {"ml": 3, "by_energy": 1}
    assert table.esn0_db[:2].tolist() == [0, 10] and table.ber.dtype == float
    save_plot(records, tmp_path / "b.svg")
    drawn = (tmp_path / "b.svg").read_text()
    assert "by_energy; TGn D at 20 MS/s" in drawn and "no fading; AWGN" in drawn

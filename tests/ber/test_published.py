"""The long measurements behind the manual's figures. `pytest -m sweep -s` prints each."""

from dataclasses import replace
from itertools import product
from math import factorial, log2, prod

import numpy as np
import pytest
from scipy.optimize import brentq

from ofdm_im import CodedIM, CodedScheme, Scheme, ldpc_code
from ofdm_im.ber import (
    BurstExperiment,
    Channel,
    DelayProfile,
    Experiment,
    Impairments,
    papr,
    theory,
)
from ofdm_im.model.channel.flat import gaussian, noise_variance
from ofdm_im.model.fec.fixed_decoder import decode_fixed
from ofdm_im.model.fec.fixed_soft import fixed_likelihoods
from support import vectors

pytestmark = pytest.mark.sweep

SHAPED = CodedScheme(order=64, fec="3/4", family="shaped")
FOUR_BITS = replace(SHAPED, n=48), CodedScheme(n=48, order=64, fec="2/3")


def threshold(experiment, target=0.02, step=0.25):
    found = experiment.threshold(target, step=step)
    print(f"\n{experiment}; {experiment.channel}: {found:.2f} dB")
    return found


def agrees(scheme, channel, ebn0_db, truth, slack=0.0):
    """Within twice the 95% interval, since there are dozens of points."""
    point = Experiment(scheme, channel, errors=4000, max_bits=10**8).measure(ebn0_db)
    print(f"\n{scheme}; {channel}; {ebn0_db:.4g} dB: {point.ber / truth:.3f} of {truth:.2e}")
    return abs(point.ber - truth) < np.ptp(point.ber_interval) + slack * truth


@pytest.mark.parametrize(
    ("kind", "sweep", "tight"), [("awgn", range(0, 11, 2), 8), ("rayleigh", range(0, 41, 5), 30)]
)
def test_closed_forms_and_the_union_bound_down_to_rare_errors(kind, sweep, tight):
    channel, small = Channel(kind), Scheme(subblocks=16)
    for db in sweep:
        assert agrees(Scheme(k=64), channel, db, theory.classic_bpsk(channel, db))
        if db >= tight:
            assert agrees(small, channel, db, theory.union_bound(small, channel, db), 0.02)


@pytest.mark.parametrize("row", vectors("imtoolkit-ber.csv"))
def test_imtoolkit_down_to_rare_errors(row):
    scheme = Scheme(k=int(row["k"]), order=int(row["m"]), subblocks=16)
    ebn0_db = float(row["snr_db"]) - 10 * np.log10(scheme.bits_per_block)
    assert agrees(scheme, Channel("rayleigh"), ebn0_db, float(row["ber"]), 0.02)


@pytest.mark.parametrize(
    ("order", "fec", "more", "reference"),
    [
        (16, "1/2", {}, 6.83),
        (16, "2/3", {"family": "shaped"}, 6.26),
        (16, "2/3", {}, 9.35),
        (16, "5/6", {"family": "shaped"}, 8.93),
        (64, "2/3", {}, 14.32),
        (64, "3/4", {"family": "shaped"}, 13.58),
        (64, "3/4", {"family": "shaped", "subblocks": 6}, 13.85),
        (64, "3/4", {}, 15.90),
        (64, "5/6", {"family": "shaped"}, 15.19),
        (256, "3/4", {}, 21.01),
        (256, "5/6", {"family": "shaped"}, 20.10),
    ],
)
def test_thresholds_equal_those_of_a_separate_implementation(order, fec, more, reference):
    scheme = CodedScheme(order=order, fec=fec, **more)
    assert threshold(Experiment(scheme), step=0.1) == pytest.approx(reference, abs=0.1)


@pytest.mark.parametrize("scheme", [SHAPED, CodedScheme(order=16, fec="1/2")], ids=str)
def test_the_coded_hardware_loses_next_to_nothing(scheme):
    ml, fixed = (threshold(Experiment(scheme, "awgn", name), step=0.1) for name in ("ml", "fixed"))
    assert fixed - ml < 0.06


def test_the_decoders_slowest_pace_loses_under_a_tenth_of_a_decibel():
    rng, noise = np.random.default_rng(1), 10 ** (-13.71 / 10)
    words = SHAPED.encode(rng.integers(0, 2, 10_000 * SHAPED.bits_per_word, np.uint8))
    heard = SHAPED.modulate(words)
    heard += gaussian(rng, heard.shape, noise)
    found = decode_fixed(SHAPED.ldpc, fixed_likelihoods(SHAPED, heard, noise=noise), pace=7.5)
    wrong = (found.words != words)[:, : SHAPED.ldpc.data_bits].any(axis=1)
    assert (wrong | ~found.ok).mean() < 0.02 and not (wrong & found.ok).any()


@pytest.mark.parametrize(
    "scheme",
    [
        *(Scheme(order=order) for order in (2, 4, 16, 256)),
        *(Scheme(subblocks=16, order=order) for order in (2, 64)),
        *(Scheme(family="dual", order=order) for order in (2, 16)),
        Scheme(family="iq", k=16, order=4),
        Scheme(family="shaped", k=28, order=64),
    ],
    ids=str,
)
def test_the_demappers_fixed_point_loses_little(scheme):
    """At a BER of 1e-3. All detectors meet the same noise, so the differences are sharp."""
    for channel, detector, most in (
        ("awgn", "fixed", 0.35),
        ("awgn", "fixed-gains", 0.2),
        ("rayleigh", "fixed-gains", 0.5),
    ):
        ml = Experiment(scheme, channel, errors=2000)
        fixed = threshold(replace(ml, detector=detector), 1e-3, 0.5)
        assert fixed - threshold(ml, 1e-3, 0.5) < most


@pytest.mark.parametrize(("backoff_db", "gain"), [(None, 0.7), (6, 0.8), (4, 0.9), (3, 1.1)])
def test_shaping_keeps_its_gain_through_an_amplifier(backoff_db, gain):
    link = Impairments(amplifier_db=backoff_db)
    runs = (BurstExperiment(each, link, burst_bytes=640, errors=100) for each in FOUR_BITS)
    shaped, uniform = (threshold(each, 0.1) for each in runs)
    assert uniform - shaped == pytest.approx(gain, abs=0.15)


def test_shaping_leaves_the_papr_as_it_was():
    shaped, uniform = (papr(each, symbols=200_000).level_db(1e-3) for each in FOUR_BITS)
    print(f"\nPAPR at 1e-3: {shaped:.2f} and {uniform:.2f} dB")
    assert shaped == pytest.approx(uniform, abs=0.1)


@pytest.mark.parametrize(("model", "gain"), [("b", 0.3), ("d", 0.3), ("e", 0.2)])
def test_shapings_gain_in_tgn(model, gain):
    channel = Channel(profile=DelayProfile.standard(f"tgn-{model}"), fft=64)
    runs = (Experiment(each, channel, errors=2000, max_bits=10**8) for each in FOUR_BITS)
    shaped, uniform = (threshold(each, 0.1, 1) for each in runs)
    assert uniform - shaped == pytest.approx(gain, abs=0.25)


def test_our_matcher_against_ccdm_and_sphere_shaping():
    """Each one's rate loss: the most entropy at its mean energy, less its bits an amplitude."""
    n, k, energies = SHAPED.axes, SHAPED.k, np.array([1, 9, 25, 49])

    def boltzmann(slope):
        return np.exp(-slope * energies) / np.exp(-slope * energies).sum()

    def loss(bits, energy):
        shares = boltzmann(brentq(lambda slope: boltzmann(slope) @ energies - energy, 0, 1))
        return -shares @ np.log2(shares) - bits / n

    bits, energy = SHAPED.index_bits + n, (37 * k + 5 * (n - k)) / n
    # CCDM: the composition of least energy that has as many sequences.
    guess = np.rint(n * boltzmann(0.04)).astype(int)
    steps = product(range(-15, 16), repeat=3)
    compositions = ((n - sum(rest := (guess[1:] + step).tolist()), *rest) for step in steps)
    ccdm = min(
        each @ energies / n
        for each in compositions
        if log2(factorial(n) // prod(map(factorial, each))) >= bits
    )
    # Sphere shaping: the 2**bits sequences of least energy, which is n + 8 times an integer.
    counts = np.ones(1)
    for _ in range(n):
        counts = np.convolve(counts, np.bincount(energies // 8) / 4)
    taken = np.diff(np.minimum(counts.cumsum(), 2.0 ** (bits - 2 * n)), prepend=0)
    sphere = 1 + 8 * np.average(np.arange(len(taken)), weights=taken) / n
    means = np.array([energy, ccdm, sphere])
    losses = [loss(bits, each) for each in means]
    print(f"\n{np.round(losses, 4)} bits; {np.round(10 * np.log10(means / sphere), 3)} dB")
    assert losses == pytest.approx([0.052, 0.021, 0.0055], abs=0.0005)


@pytest.mark.parametrize(
    ("family", "subblocks", "fec", "coding", "wanted"),
    [
        ("onoff", 16, "5/6", "bits", 4.8),
        ("onoff", 1, "2/3", "mask", 7.15),
        ("onoff", 1, "2/3", "bits", 8.8),
        ("dual", 16, "3/4", "bits", 7.4),
        ("dual", 1, "2/3", "mask", 7.7),
        ("dual", 1, "2/3", "bits", 11.6),
    ],
)
def test_coded_index_modulation(family, subblocks, fec, coding, wanted):
    inner = Scheme(family=family, subblocks=subblocks, order=4)
    scheme = CodedIM(inner, ldpc_code(1944, fec), coding)
    print(f"\n{scheme.bits_per_subcarrier:.2f} bits")
    assert threshold(Experiment(scheme, errors=60)) == pytest.approx(wanted, abs=0.15)


def test_a_large_blocks_soft_bits_carry_a_fraction_of_its_information():
    scheme, rng = Scheme(order=4), np.random.default_rng(1)
    (row,) = Experiment(scheme, information=True).sweep(esn0_db=6)
    bits, noise = rng.integers(0, 2, 4000 * scheme.bits_per_symbol), 0.5 / 10**0.6
    llr = scheme.soft_bits(scheme.map(bits) + gaussian(rng, (4000, 64), noise), noise=noise)
    carried = 1 - np.logaddexp(0, np.where(bits, llr, -llr)).mean() / np.log(2)
    figures = [row["information"] / 64, carried * scheme.bits_per_subcarrier]
    print(f"\nthe channel and the soft bits carry {np.round(figures, 3)} bits a subcarrier")
    assert figures == pytest.approx([1.8, 0.5], abs=0.05)


@pytest.mark.parametrize(("subblocks", "spoilt"), [(1, 26), (4, 6.8), (16, 2.0)])
def test_one_misplaced_subcarrier_spoils_many_bits(subblocks, spoilt):
    scheme, rng = Scheme(subblocks=subblocks), np.random.default_rng(1)
    bits = rng.integers(0, 2, (100_000, scheme.bits_per_symbol), np.uint8)
    sent = scheme.map(bits)
    found = scheme.detect(sent + gaussian(rng, sent.shape, noise_variance(scheme, 8)))
    moved = (found.mask != (sent != 0)).sum(axis=1) == 2
    wrong = (found.bits.reshape(bits.shape) != bits)[moved].sum(axis=1).mean()
    print(f"\n{wrong:.1f} bits; the top subcarrier is active {found.mask[:, -1].mean():.0%}")
    assert wrong == pytest.approx(spoilt, rel=0.05)

"""The long measurements behind the manual's figures. `pytest -m sweep -s` prints each."""

from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme
from ofdm_im.ber import Channel, Experiment, theory
from ofdm_im.model.channel.flat import gaussian
from ofdm_im.model.fec.fixed_decoder import decode_fixed
from ofdm_im.model.fec.fixed_soft import fixed_likelihoods
from support import vectors

pytestmark = pytest.mark.sweep

SHAPED = CodedScheme(order=64, fec="3/4", family="shaped")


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

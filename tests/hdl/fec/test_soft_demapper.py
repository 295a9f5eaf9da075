"""The soft demapper: its model against floating point, and the hardware against its model."""

import json

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme, ladder
from ofdm_im.cores.soft_demapper import SoftDemapperCore
from ofdm_im.errors import InputError
from ofdm_im.hdl import SoftDemapper
from ofdm_im.model.channel.flat import gaussian
from ofdm_im.model.fec.fixed_decoder import LLR_SCALE
from ofdm_im.model.fec.fixed_soft import fixed_likelihoods, soft_demap
from ofdm_im.sim.beats import decode, encode
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls
from support.cli import run

SHAPED = CodedScheme(n=1, order=64, family="shaped", k=143)


def nearest_levels(scheme, heard, gains, noise):
    """Each bit's likelihood from the best level that gives it a 0 and the best that gives a 1."""
    axes, power = (heard / gains).view(float)[:, None], (abs(gains) ** 2).repeat(2)[:, None]
    scores = scheme.log_priors - power * (axes - scheme.levels) ** 2 / noise
    ones = np.arange(1 << scheme.planes) >> np.arange(scheme.planes)[::-1, None] & 1 == 1
    ratios = np.stack([scores[:, ~one].max(1) - scores[:, one].max(1) for one in ones], axis=1)
    words = ratios.reshape(-1, scheme.fec_length) * np.where(scheme.inverted, -1, 1)
    return words[:, np.argsort(scheme.positions)]


@pytest.mark.parametrize(
    ("scheme", "snr_db"),
    [
        (SHAPED, 14),
        (CodedScheme(n=1, order=4), 4),
        (CodedScheme(n=1, order=16, fec="2/3", family="shaped", k=172), 6),
        (CodedScheme(n=1, order=256), 21),
    ],
    ids=str,
)
def test_doubtful_bits_get_the_likelihood_of_the_nearest_levels(scheme, snr_db):
    rng, noise = np.random.default_rng(1), 10 ** (-snr_db / 10)
    sent = scheme.map(rng.integers(0, 2, scheme.bits_per_word)).ravel()
    gains = rng.uniform(0.9, 1.3, len(sent)) * np.exp(7j * rng.random(len(sent)))
    heard = gains * sent + gaussian(rng, sent.shape, noise)
    true = nearest_levels(scheme, heard, gains, noise)
    found = fixed_likelihoods(scheme, heard, gains, noise=noise) / (0.8 * LLR_SCALE)
    doubtful = abs(true) < 2
    assert doubtful.sum() > 100 and abs(found - true)[doubtful].max() < 0.4
    assert (found * true)[~doubtful].min() > 0


def test_a_lost_subcarrier_leaves_only_the_prior():
    zeros = np.zeros((1, 2), int)
    prior = round(np.log(505 / 143) * 0.8 * LLR_SCALE)
    assert abs(soft_demap(SHAPED, zeros, zeros, 14) - [0, prior, 0] * 2).max() <= 1


@pytest.mark.parametrize(
    ("scheme", "width"),
    [
        (SHAPED, 16),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (CodedScheme(order=2), 5),
                (CodedScheme(order=4), 32),
                (CodedScheme(order=16, family="shaped", k=900), 12),
                (CodedScheme(order=256, family="shaped", fec="5/6", k=1), 18),
            ]
        ),
    ],
    ids=str,
)
def test_the_hardware_equals_its_model_under_stalls_and_resets(scheme, width):
    core = SoftDemapperCore(scheme, width=width)
    bench, beats = PythonBench(core.create()), core.directed()
    core.check(bench, beats, Stalls.random(0, 0.9), limit=90)
    assert core.check(bench, beats, Stalls.random(0.3, 0.3)).first_mismatch is None


def test_it_gives_a_likelihood_a_clock_and_a_fault_is_seen(monkeypatch):
    core = SoftDemapperCore(SHAPED)
    bench, beats = PythonBench(core.create()), core.directed()[:20].copy()
    assert core.check(bench, beats, Stalls.random()).cycles == 120 + core.latency
    expected = core.expected(beats)
    monkeypatch.setattr(core, "compute", lambda _: [expected])
    beats[7, 0] ^= 0x8000
    assert core.check(bench, beats, Stalls.random()).first_mismatch is not None


def test_a_list_gives_each_schemes_own_llrs_one_a_clock():
    core = SoftDemapperCore(ladder())
    bench, rng = PythonBench(core.create()), np.random.default_rng(1)
    places = np.r_[[0] * 40, rng.permutation(len(core.schemes)), [3] * 20, 63, 24]
    samples, gains = rng.integers(-(1 << 14), 1 << 14, (2, len(places), 2))
    marks = {"snr": rng.integers(0, 32, len(places)), "last": places % 5 == 0, "mcs": places}
    beats = encode(core.takes, samples=samples, gains=gains, **marks)
    expected = decode(core.gives, core.expected(beats), "mcs")
    assert expected[-8:].tolist() == [3] * 2 + [24] * 6
    core.check(bench, beats, Stalls.random(0, 0.9), limit=90)
    assert core.check(bench, beats, Stalls.random(0.3, 0.6)).first_mismatch is None
    outcome = core.check(bench, beats, Stalls.random())
    assert outcome.first_mismatch is None and outcome.cycles == len(expected) + core.latency


@pytest.mark.slow
def test_sim_writes_likelihoods_that_decode(capsys, tmp_path):
    flags = ("--fec", "3/4", "--fec-length", 648, "-M", 64, "--family", "shaped", "--ebn0", 10)
    words = ("sim", "--core", "soft-demapper", *flags, "--symbols", 2, "--json")
    report = json.loads(run(capsys, *words, "--output", tmp_path / "llr").stdout)
    assert report["bit_errors"] > 5 and report["word_errors"] == 0
    assert (tmp_path / "llr").stat().st_size == 2 * 648


@pytest.mark.slow
def test_it_exports_for_the_ladder_under_its_default_name(capsys, tmp_path):
    words = ("export", "--core", "soft-demapper", "--mcs", "ladder", "--out", tmp_path / "soft.v")
    assert json.loads(run(capsys, *words, "--json").stdout)["name"] == "ofdm_im_soft_demapper"
    assert "-n 48 --mcs ladder" in (tmp_path / "soft.v").read_text()


def test_refusals():
    pair = np.zeros((1, 2), int)
    for call in (
        lambda: SoftDemapper(Scheme()),
        lambda: SoftDemapper(SHAPED, width=3),
        lambda: soft_demap(SHAPED, pair, pair, 32),
        lambda: soft_demap(SHAPED, pair, pair[0], 3),
        lambda: soft_demap(SHAPED, pair + 0.5, pair, 3),
    ):
        with pytest.raises(InputError):
            call()

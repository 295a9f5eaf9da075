"""The families' wire formats against their definitions, and their receivers against brute force."""

import json
from dataclasses import replace
from itertools import combinations, permutations, product
from math import comb, factorial

import numpy as np
import pytest

from ofdm_im import InputError, Scheme
from ofdm_im.model.burst.scheme_field import name_scheme, named_scheme
from ofdm_im.model.im import search
from ofdm_im.model.im.families import FAMILIES
from ofdm_im.model.im.information import information
from support import ROOT, brute_force, refused
from support.brute_force import gaussian

VECTORS = json.loads((ROOT / "docs" / "formats" / "family-vectors.json").read_text())["vectors"]
OWN = [1, 2j, -1 - 1j, 0.5 - 2j]
total = np.logaddexp.reduce


def small_schemes(family):
    """Every single block of up to 6 subcarriers and 11 bits."""
    points = [{"order": order} for order in (2, 4, 16, 64)]
    points += [{"order": 8, "psk": True}, {"points": OWN}]
    marks = (
        [{"modes": q} for q in range(2, 7)]
        if family == "multi"
        else [{"k": k} for k in range(1, 9)]
    )
    for n, which, how, code in product(range(1, 7), points, marks, ("exact", "compact")):
        try:
            scheme = Scheme(n=n, family=family, code=code, **which, **how)
        except InputError:
            continue
        if scheme.bits_per_block <= (15 if family == "multi" else 11):
            yield scheme


def link(scheme, count, noise, seed=1):
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, count * scheme.bits_per_symbol, np.uint8)
    gains = gaussian(rng, (count, scheme.n))
    return bits, scheme.map(bits) * gains + gaussian(rng, gains.shape, noise), gains


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: str(vector["scheme"]))
def test_the_wire_formats_are_frozen(vector):
    scheme, bits = Scheme(**vector["scheme"]), [int(bit) for bit in vector["bits"]]
    assert scheme.map_fixed(bits).ravel().tolist() == [int(x) for x in vector["samples"].split()]
    assert scheme.demap(scheme.map(bits)).tolist() == bits
    assert vector["header"] is None or f"{name_scheme(scheme):010x}" == vector["header"]
    assert {each["scheme"].get("family", "onoff") for each in VECTORS} == set(FAMILIES)


def test_blocks_worked_from_the_definitions():
    def sent(bits, **fields):
        return Scheme(**fields).map([int(bit) for bit in bits.replace(" ", "")])[0]

    # X = 1 marks positions 0 and 2 of four, and X = 3 marks 0 and 3.
    assert np.allclose(sent("01 1001", family="dual", n=4), [1j, -1, -1j, 1])
    far = 1 + 3**0.5
    dual = sent("01 11 01 10 00", family="dual", n=4, order=4) * ((2 + far**2) / 2) ** 0.5
    assert np.allclose(dual, [far * 1j, -1 + 1j, far, -1 - 1j])
    assert np.allclose(sent("01 11 10 01", family="iq", n=4, order=4) * 2**0.5, [1 - 1j, 0, -1, 1j])
    shaped = sent("01 1 0 0 1", family="shaped", n=2, k=2, order=16) * 10**0.5
    assert np.allclose(shaped, [3 - 1j, -3 + 1j])
    # 13 = (2·3 + 0)·2 + 1: mode 3 takes the third of four, mode 2 the first of three, and so on.
    multi = sent("1101 1110", family="multi", n=4)
    assert np.allclose(multi, np.exp(1j * np.pi / 4 * np.array([2, 0, 3, 1 + 4])))
    assert np.allclose(sent("011", n=1, order=8, psk=True), 1j)
    qam = Scheme(family="multi", order=4).alphabet.ravel()
    assert np.allclose(np.sort(qam.round(9)), np.sort(Scheme(order=16).alphabet[1].round(9)))


def test_bits_a_block_follow_the_formulas():
    def p(n, k):
        return comb(n, k).bit_length() - 1

    multi = (factorial(64) // factorial(8) ** 8).bit_length() - 1
    for family, marks, bits in [
        ("dual", {"k": 20}, p(64, 20) + 64 * 4),
        ("iq", {"k": 20}, 2 * p(64, 20) + 20 * 4),
        ("shaped", {"k": 100}, p(128, 100) + 64 * 2),
        ("multi", {"modes": 8}, multi + 64 * 4),
        ("spatial", {"k": 3}, p(64, 3) + 3 * 4),
    ]:
        assert Scheme(family=family, order=16, **marks).bits_per_block == bits


@pytest.mark.parametrize("family", ["onoff", "dual", "iq", "shaped", "multi"])
def test_every_small_scheme_has_unit_energy_and_ml_equals_brute_force(family):
    corrected = 0
    for scheme in small_schemes(family):
        if scheme.is_qam_or_silence:
            continue  # test_receiver.py has these
        _, samples, gains = link(scheme, 12, 0.7)
        words, book = brute_force.codebook(scheme)
        assert np.mean(abs(book) ** 2) * scheme.n == pytest.approx(scheme.block_energy), scheme
        found = scheme.detect(samples, gains)
        nearest = words[brute_force.distances(book, samples, gains).argmin(axis=1)]
        assert (found.bits == nearest.ravel()).all() and not found.illegal.any(), scheme
        assert (found.mask == scheme.to_masks(nearest[:, : scheme.index_bits])).all(), scheme
        corrected += found.corrected.sum()
    assert corrected > 20


SOFT = [
    Scheme(n=5, k=2, order=16),
    Scheme(n=5, k=2, order=8, psk=True),
    Scheme(n=3, k=3, points=OWN),
    Scheme(family="dual", n=5, k=2),
    Scheme(family="dual", n=4, order=4, patterns=[(0, 1), (2, 3)]),
    Scheme(family="iq", n=3, k=2, order=16),
    Scheme(family="shaped", n=2, k=1, order=64),
    Scheme(family="shaped", n=3, k=2, order=16, code="compact"),
    Scheme(family="multi", n=3, modes=3, order=4),
    Scheme(family="multi", n=4, modes=2),
]


@pytest.mark.parametrize("scheme", SOFT, ids=str)
def test_soft_bits_and_information_equal_the_sums_over_codewords(scheme):
    bits, samples, gains = link(scheme, 10, 0.5)
    truth = brute_force.log_ratios(scheme, samples, gains, 0.5)
    assert np.allclose(scheme.soft_bits(samples, gains, noise=0.5), truth)
    sent, book = scheme.map(bits), brute_force.codebook(scheme)[1]
    own = (abs(samples - gains * sent) ** 2).sum(axis=1, keepdims=True)
    odds = total((own - brute_force.distances(book, samples, gains)) / 0.5, 1)
    expected = scheme.bits_per_block - odds / np.log(2)
    assert np.allclose(information(scheme, sent, samples, gains, 0.5), expected)


@pytest.mark.parametrize("noise", [3, 0.05])
@pytest.mark.parametrize("fields", [{"order": 16}, {"family": "dual"}, {"order": 4, "psk": True}])
def test_likelihoods_equal_the_sums_over_every_mask(fields, noise):
    scheme = Scheme(n=5, k=2, **fields)
    _, samples, gains = link(scheme, 6, noise)
    labels = brute_force.codebook(Scheme(n=scheme.data_bits, k=scheme.data_bits))[0]
    values = (
        labels.reshape(len(labels), -1, scheme.label_bits)
        @ (1 << np.arange(scheme.label_bits))[::-1]
    )
    masks = np.array([[c in each for c in range(5)] for each in combinations(range(5), 2)])
    book = np.zeros((len(masks), len(labels), 5), complex)
    for words, mask in zip(book, masks, strict=True):
        places = np.flatnonzero(mask | (not scheme.kind.silent))
        words[:, places] = scheme.alphabet[mask[places] * 1, values]
    odds = -brute_force.distances(book.reshape(-1, 5), samples, gains) / noise
    found, odds = scheme.likelihoods(samples, gains, noise=noise), odds.reshape(6, len(masks), -1)
    for ratios, sums, flags in (
        (found.activity, total(odds, 2), masks),
        (found.data[:, 0], total(odds, 1), labels == 1),
    ):
        truth = [total(sums[:, ~one], 1) - total(sums[:, one], 1) for one in flags.T]
        assert np.allclose(ratios, np.transpose(truth))


LARGE = [
    Scheme(n=300, order=4, scramble=True),
    Scheme(n=96, order=32, psk=True, subblocks=2, interleaved=True),
    Scheme(family="dual", n=96, k=9, order=16, subblocks=3, interleaved=True, scramble=True),
    Scheme(family="dual", n=100, order=4, code="compact"),
    Scheme(family="iq", n=140, k=50, order=64, subblocks=2, interleaved=True, scramble=True),
    Scheme(family="shaped", n=120, order=256, subblocks=3, interleaved=True),
    Scheme(family="shaped", n=64, k=100, order=16, code="compact"),
    Scheme(family="multi", n=48, modes=3, order=16, subblocks=2, interleaved=True),
    Scheme(family="multi", n=160, modes=8, order=4, scramble=True),
    Scheme(family="multi", n=32, modes=32),
    Scheme(family="multi", n=64, modes=2, order=8, psk=True),
]


@pytest.mark.parametrize("scheme", LARGE, ids=str)
def test_large_schemes_return_their_bits_every_way(scheme):
    bits, samples, gains = link(scheme, 30, 1e-12)
    found = scheme.detect(samples, gains)
    assert (found.bits == bits).all()
    assert (scheme.demap(samples, gains, detector="llr", noise=1e-9) == bits).all()
    assert (scheme.demap(scheme.map_fixed(bits, 12) @ [1, 1j] / 1024) == bits).all()
    soft = scheme.soft_bits(samples[:3], gains[:3], noise=1e-9)
    assert np.isfinite(soft).all() and ((soft < 0) == bits[: soft.size]).all()
    activity = scheme.likelihoods(samples[:3], gains[:3], noise=1e-9).activity
    assert (
        (activity < 0 if activity.shape == found.mask[:3].shape else activity.argmax(-1))
        == found.mask[:3]
    ).all()
    index, illegal = scheme.from_masks(found.mask)
    plain = replace(scheme, scramble=False).demap(samples, gains).reshape(30, scheme.subblocks, -1)
    assert (index == plain[..., : scheme.index_bits].reshape(30, -1)).all() and not illegal.any()
    assert (scheme.to_masks(index.ravel()) == found.mask).all()
    assert scheme.rank(scheme.unrank(12345)) == 12345
    assert Scheme.from_stored(json.loads(json.dumps(scheme.stored()))) == scheme
    assert scheme.demap(scheme.map([])).size == 0


def test_an_interleaved_block_is_the_same_block_on_other_subcarriers():
    for scheme in (each for each in LARGE if each.interleaved):
        bits, plain = link(scheme, 2, 1)[0], replace(scheme, interleaved=False)
        blocks = plain.map(bits).reshape(2, scheme.subblocks, -1)
        assert (scheme.map(bits)[:, 1 :: scheme.subblocks] == blocks[:, 1]).all()


def test_soft_bits_of_a_large_block_do_not_claim_too_much():
    scheme = Scheme(order=4)
    bits, samples, gains = link(scheme, 300, 0.03)
    soft = scheme.soft_bits(samples, gains, noise=0.03)
    claimed, wrong = np.exp(-np.logaddexp(0, abs(soft))).mean(), ((soft < 0) != bits).mean()
    assert 0.02 < wrong < claimed < 3 * wrong


def test_the_assignment_is_the_best_of_all_and_an_illegal_one_is_flagged(monkeypatch):
    monkeypatch.setattr(search, "MAX_LISTED", 1)
    scheme = Scheme(family="multi", n=6, modes=3, order=4)
    _, samples, gains = link(scheme, 60, 0.5)
    patterns = np.array(sorted(set(permutations([0, 0, 1, 1, 2, 2]))))
    cost = abs(samples[..., None, None] - gains[..., None, None] * scheme.alphabet).min(axis=3) ** 2
    found = scheme.detect(samples, gains)
    assert (found.mask == patterns[cost[:, range(6), patterns].sum(axis=2).argmin(axis=1)]).all()
    ranks = np.array([scheme.rank(mask) for mask in found.mask])
    assert (found.illegal[:, 0] == (ranks >= 64)).all() and found.illegal.any()
    assert sorted(map(scheme.rank, patterns)) == list(range(90))


@pytest.mark.parametrize("antennas", [1, 3, 7])
def test_spatial_ml_and_information_equal_brute_force(antennas):
    rng = np.random.default_rng(antennas)
    for scheme in (each for each in small_schemes("spatial") if each.bits_per_block <= 8):
        words, book = brute_force.codebook(scheme)
        sent, matrix = rng.integers(len(book), size=8), gaussian(rng, (8, antennas, scheme.n))
        images = matrix @ book.T
        samples = images[range(8), :, sent] + gaussian(rng, (8, antennas), 0.5)
        squares = (abs(images - samples[..., None]) ** 2).sum(axis=1)
        assert (scheme.demap(samples, matrix) == words[squares.argmin(axis=1)].ravel()).all()
        odds = total((squares[range(8), sent, None] - squares) / 0.5, 1) / np.log(2)
        measured = information(scheme, book[sent], samples, matrix, 0.5)
        assert np.allclose(measured, scheme.bits_per_block - odds), scheme


def test_the_linear_detector_serves_where_ml_refuses():
    scheme = Scheme(family="spatial", n=64, k=6, order=16, subblocks=2, scramble=True)
    rng = np.random.default_rng(1)
    bits, matrix = link(scheme, 10, 1)[0], gaussian(rng, (20, 40, 32))
    samples = np.einsum("brn,bn->br", matrix, scheme.map(bits).reshape(20, 32)).reshape(10, 80)
    samples += gaussian(rng, samples.shape, 0.01)
    assert (scheme.demap(samples, matrix, detector="linear", noise=0.01) == bits).all()
    assert ((scheme.soft_bits(samples, matrix, noise=0.01) < 0) == bits).all()
    with pytest.raises(InputError, match="linear"):
        scheme.demap(samples, matrix)
    with pytest.raises(InputError, match=r"\(R, 32\)"):
        scheme.demap(samples, np.ones(32), detector="linear", noise=1)


def test_a_header_names_each_scheme_or_recognises_it():
    schemes = [each for name in list(FAMILIES)[:-1] for each in small_schemes(name)] + LARGE
    schemes += [Scheme(family="shaped", n=3960, subblocks=3960, k=2, order=16)]
    for scheme in (replace(each, scramble=True) for each in schemes):
        field = name_scheme(scheme)
        if scheme.points or scheme.order == 32:
            with refused("--points"):
                named_scheme(field, Scheme(n=scheme.n, points=OWN[::-1]))
            assert named_scheme(field, scheme) == scheme
        else:
            assert named_scheme(field) == scheme


@pytest.mark.parametrize(
    ("fields", "phrase"),
    [
        ({"family": "tri"}, "onoff, dual"),
        ({"family": "iq"}, "-M 4"),
        ({"family": "shaped", "order": 4}, "-M 16"),
        ({"family": "shaped", "order": 16, "k": 129}, "1 to 128"),
        ({"family": "shaped", "order": 16, "n": 4096, "code": "compact"}, "4096 axes"),
        ({"family": "shaped", "order": 16, "patterns": [(0,), (1,)]}, "axes"),
        ({"family": "iq", "order": 16, "psk": True}, "square QAM"),
        ({"family": "multi", "modes": 3}, "divide"),
        ({"family": "multi", "k": 3}, "16 subcarriers"),
        ({"family": "multi", "code": "compact"}, "one index code"),
        ({"family": "multi", "modes": 8, "order": 256}, "1024"),
        ({"family": "spatial", "subblocks": 2, "interleaved": True}, "interleaved"),
        ({"modes": 2}, "multi"),
        ({"order": 8}, "psk=True"),
        ({"order": 256, "psk": True}, "PSK"),
        ({"points": [1, 2, 3]}, "power of two"),
        ({"points": [1, 1]}, "differ"),
        ({"points": [0, 1]}, "idle"),
        ({"points": [1, np.nan]}, "finite"),
        ({"points": "12"}, "numbers"),
        ({"points": OWN, "order": 16}, "M=4"),
        ({"points": [1, -1], "family": "dual"}, "each of 2 modes"),
    ],
)
def test_what_is_no_scheme_is_refused(fields, phrase):
    with refused(phrase):
        Scheme(**fields)


def test_what_a_family_cannot_do_is_refused():
    dual = Scheme(family="dual", n=4)
    for call, phrase in [
        (lambda: Scheme(family="shaped", order=64, k=1).map_fixed([0]), "short of 2"),
        (lambda: Scheme(order=64, psk=True).map_fixed([0], 4), "from 6"),
        (lambda: dual.demap(np.ones(4), detector="greedy"), "ml or llr"),
        (lambda: dual.from_masks([[1, 1, 1, 0]]), "k=2"),
        (lambda: dual.from_masks([[2, 0, 0, 0]]), "k=2"),
        (lambda: dual.to_masks([1, 0, 1]), "symbols, 2"),
        (lambda: Scheme(family="multi", n=4).rank((0, 1, 1, 3)), "each mode"),
    ]:
        with pytest.raises(InputError, match=phrase):
            call()

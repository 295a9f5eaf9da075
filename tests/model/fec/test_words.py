"""The codes and the coded scheme, against the standard's checks and an independent spelling."""

import hashlib
import json
from itertools import product, repeat

import numpy as np
import pytest

from ofdm_im import CodedScheme, FailedWordWarning
from ofdm_im.model.fec.codes import LENGTHS, RATES, ldpc_code
from ofdm_im.model.fec.scheme import make_scheme, scheme_from_stored
from support import ROOT, burst_spec, coded_spec, refused

VECTORS = json.loads((ROOT / "docs" / "formats" / "coding-vectors.json").read_text())["words"]
SHAPED = CodedScheme(fec="3/4", order=64, family="shaped", scramble=True)


def noisy(values, noise, rng):
    return values + rng.normal(scale=(noise / 2) ** 0.5, size=(*values.shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(("length", "rate"), list(product(LENGTHS, RATES)))
def test_words_satisfy_the_standards_checks(length, rate):
    code = ldpc_code(length, rate)
    data = np.random.default_rng(length).integers(2, size=(3, code.data_bits), dtype=np.uint8)
    words = code.encode(data)
    assert len(coded_spec.checks(length, rate)) == length - code.data_bits
    assert (words[:, : code.data_bits] == data).all()
    assert [coded_spec.failed_checks(word, rate) for word in words] == [0, 0, 0]
    words[[0, 1], [5, -1]] ^= 1
    failed = [coded_spec.failed_checks(word, rate) for word in words]
    assert code.syndrome(words).sum(axis=1).tolist() == failed
    assert all(failed[:2])


@pytest.mark.slow
@pytest.mark.parametrize("vector", VECTORS, ids=lambda v: str(scheme_from_stored(v["scheme"])))
def test_the_model_and_the_manual_give_the_frozen_words(vector):
    stored, bits = vector["scheme"], np.unpackbits(np.array(bytearray.fromhex(vector["payload"])))
    scheme = scheme_from_stored(stored)
    assert scheme.stored() == stored
    keys = burst_spec.scrambler("1011101") if stored["scramble"] else repeat(0)
    (spelled,) = coded_spec.words(stored, bits.tolist(), keys)
    for word in (spelled, scheme.encode(bits)):
        assert np.packbits(word).tobytes().hex() == vector["word"]
    values = coded_spec.values(stored, spelled)
    values += [0] * (-len(values) % scheme.n)
    assert np.allclose(scheme.map(bits).ravel(), values)
    for fixed in (scheme.map_fixed(bits), np.rint(np.array(values).view(float) * 2**14)):
        assert hashlib.sha256(fixed.astype("<i2").tobytes()).hexdigest() == vector["sha256"]


@pytest.mark.parametrize("order", [2, 16, 256])
def test_likelihoods_equal_a_sum_over_the_points(order):
    family = "shaped" if order > 2 else "uniform"
    scheme = CodedScheme(fec="5/6", fec_length=648, order=order, family=family, n=1)
    rng, noise = np.random.default_rng(order), 8 / order
    sent = scheme.map(rng.integers(2, size=scheme.bits_per_word))
    gains = noisy(0 * sent, 1, rng)
    heard, m = noisy(gains * sent, noise, rng), scheme.planes
    ours = scheme.likelihoods(heard, gains, noise=noise)[0]
    labels = np.array(list(product((0, 1), repeat=scheme.bits_per_point)))
    points = np.array([burst_spec.point(list(label)) for label in labels])
    prior = np.ones(order)
    if scheme.shaped:
        prior = np.where(labels[:, [1, m + 1]], scheme.axes - scheme.k, scheme.k).prod(axis=1)
        points /= np.sqrt(np.average(abs(points) ** 2, weights=prior))
    weights = prior * np.exp(-(abs(heard - gains * points) ** 2) / noise)
    truth = np.log(weights @ (1 - labels) / (weights @ labels)).reshape(-1, m)
    if scheme.shaped:
        truth = np.column_stack((-truth[:, 1], truth[:, 2:], truth[:, 0])).T
    assert np.allclose(ours.clip(-60, 60), truth.ravel().clip(-60, 60), atol=1e-3)


@pytest.mark.parametrize("n", [1, 48, 4096])
@pytest.mark.parametrize("words", [0, 1, 3])
def test_a_payload_comes_back_whatever_the_symbols_size(n, words):
    scheme = CodedScheme(fec="3/4", fec_length=648, order=64, family="shaped", n=n, scramble=True)
    rng = np.random.default_rng(n)
    bits, gains = rng.integers(2, size=words * scheme.bits_per_word), 1j ** rng.random(n)
    assert scheme.demap(scheme.map(bits) * gains, gains).tolist() == bits.tolist()


def test_noise_is_corrected_and_a_lost_word_is_named():
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=(4, SHAPED.bits_per_word))
    heard = noisy(SHAPED.map(bits).ravel(), 10**-1.45, rng)
    assert (SHAPED.demap(heard) == bits.ravel()).all()
    heard[400:600] = -heard[400:600]
    found = SHAPED.detect(heard)
    assert found.failed.tolist() == [False, True, False, False]
    assert (found.bits.reshape(4, -1) == bits)[[0, 2, 3]].all()
    with pytest.warns(FailedWordWarning, match="1 of 4"):
        SHAPED.demap(heard)


def test_a_sound_word_with_a_mask_that_no_payload_gives_has_failed():
    data = np.zeros((2, SHAPED.ldpc.data_bits), np.uint8)
    data[0, : SHAPED.k + 1] = data[1, SHAPED.axes - SHAPED.k : SHAPED.axes] = 1
    found = SHAPED.detect(SHAPED.modulate(SHAPED.ldpc.encode(data)).ravel(), noise=0.01)
    assert found.failed.tolist() == [True, True]
    assert not found.iterations.any()


@pytest.mark.parametrize("rate", ["2/3", " 2 / 3", 2 / 3, "0.67", "0,667", "4/6"])
def test_a_rate_may_be_spelled_in_several_ways(rate):
    assert CodedScheme(fec=rate).fec == "2/3"


@pytest.mark.parametrize(
    ("fields", "phrase"),
    [
        ({"fec": "7/8"}, "1/2, 2/3, 3/4 or 5/6"),
        ({"fec": "1/0"}, "1/2, 2/3, 3/4 or 5/6"),
        ({"fec": "1e999999999"}, "1/2, 2/3, 3/4 or 5/6"),
        ({"fec_length": 1000}, "648, 1296 or 1944"),
        ({"fec": None, "fec_length": 648}, "give --fec"),
        ({"family": "dual"}, "--family shaped"),
        ({"k": 3}, "add --family shaped"),
        ({"family": "shaped", "order": 4}, "-M 16"),
        ({"family": "shaped", "order": 64}, "--fec 2/3 or more"),
        ({"family": "shaped", "order": 256, "fec": "2/3"}, "--fec 3/4 or more"),
        ({"family": "shaped", "order": 16, "subblocks": 4}, "486 subcarriers"),
        ({"family": "shaped", "order": 16, "k": 972}, "from 1 to 971"),
        ({"order": 8, "psk": True}, "without PSK"),
        ({"interleaved": True}, "without --interleaved"),
    ],
)
def test_what_cannot_be_coded_is_refused(fields, phrase):
    with refused(phrase):
        make_scheme(**{"fec": "1/2"} | fields)

"""Index modulation under a code, a user's own code, and noise that differs by subcarrier."""

from types import SimpleNamespace

import numpy as np
import pytest

from ofdm_im import CodedIM, CodedScheme, InputError, LdpcCode, Scheme, ldpc_code
from ofdm_im.ber import Experiment
from support.brute_force import gaussian, log_ratios

CODE = ldpc_code(648, "3/4")
TANNER = LdpcCode([[5**row * 2**column % 31 for column in range(5)] for row in range(3)], 31)


def checks_of(code):
    eye = np.eye(code.z, dtype=int)
    return np.block([[np.roll(eye, s, axis=1) * (s >= 0) for s in row] for row in code.base])


def received(scheme, words, noise):
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, words * scheme.bits_per_word, np.uint8)
    values = scheme.map(bits)
    gains = gaussian(rng, values.shape)
    return bits, values * gains + gaussian(rng, values.shape, noise), gains


@pytest.mark.parametrize(
    "block",
    [Scheme(n=4), Scheme(n=4, order=4), Scheme(n=4, family="dual"), Scheme(n=3, order=16, k=1)],
    ids=str,
)
def test_llrs_of_small_blocks_equal_brute_force_even_in_uneven_noise(block):
    scheme, noise = CodedIM(block, CODE), np.linspace(0.2, 2, block.n)
    _, samples, gains = received(scheme, 1, noise)
    truth = log_ratios(block, samples / noise**0.5, gains / noise**0.5, 1)[:648]
    assert scheme.llr(samples, gains, noise=noise)[0] == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize("coding", ["bits", "mask"])
@pytest.mark.parametrize(
    "inner",
    [
        Scheme(order=4),
        Scheme(n=20, subblocks=2, interleaved=True, scramble=True),
        Scheme(n=40, k=10, code="compact"),
        Scheme(family="dual", subblocks=4, order=16),
        Scheme(family="iq", n=16, order=4),
        Scheme(family="shaped", n=1000, subblocks=20, order=64),
    ],
    ids=str,
)
def test_words_come_back_on_the_schemes_own_waveform(inner, coding):
    scheme = CodedIM(inner, CODE, coding)
    bits, samples, gains = received(scheme, 3, 1e-6)
    found = scheme.detect(samples, gains, noise=1e-6)
    assert np.array_equal(found.bits[: len(bits)], bits) and not found.failed[:3].any()
    whole = scheme.map(np.tile(bits, 9))[:-1]
    assert inner.map(inner.demap(whole)) == pytest.approx(whole)
    assert scheme.map([]).shape == (0, inner.n)


def test_a_coded_mask_mends_patterns_where_coded_bits_cannot():
    inner = Scheme(family="dual", order=4)
    mask, bits = (Experiment(CodedIM(inner, CODE, c), max_bits=2e4) for c in ("mask", "bits"))
    assert mask.sweep(esn0_db=9.5)[0]["word_error_rate"] < 0.1
    assert bits.sweep(esn0_db=9.5)[0]["word_error_rate"] > 0.9


def test_punctured_parity_still_corrects():
    scheme = CodedIM(Scheme(), ldpc_code(1944, "1/2"))
    assert "492 bits punctured" in str(scheme)
    assert Experiment(scheme, max_bits=2e4).measure(8).word_errors == 0
    assert Experiment(Scheme()).measure(8).symbol_errors > 0


def test_tanners_code_has_its_published_size_although_its_checks_are_dependent():
    assert (TANNER.length, TANNER.data_bits) == (155, 64)


@pytest.mark.parametrize(
    "code", [TANNER, LdpcCode(np.fliplr(CODE.shifts), 27), LdpcCode(CODE.shifts, 40)], ids=str
)
def test_a_users_base_matrix_encodes_and_decodes(code):
    rng = np.random.default_rng(1)
    data = rng.integers(0, 2, (20, code.data_bits))
    words = code.encode(data)
    assert not (words @ checks_of(code).T % 2).any()
    assert np.array_equal(words[:, code.data_places], data)
    llr = 1 - 2.0 * words + rng.normal(0, 0.45, words.shape)
    found = code.decode(llr.ravel())
    assert np.array_equal(found.bits, data) and not found.failed.any()
    assert np.array_equal(code.decode(llr, 1).failed, found.iterations > 1)
    for coding in "bits", "mask":
        scheme = CodedIM(Scheme(n=8, family="dual", order=4), code, coding)
        assert Experiment(scheme, max_bits=3000).measure(14).word_errors == 0


def test_any_object_with_encode_and_decode_is_a_code():
    thrice = SimpleNamespace(
        length=12,
        data_bits=4,
        encode=lambda bits: bits.repeat(3, axis=1),
        decode=lambda llr: llr.reshape(-1, 4, 3).sum(axis=2) < 0,
    )
    point = Experiment(CodedIM(Scheme(n=4, k=4), thrice), errors=3000).measure(4)
    assert point.ber == pytest.approx(0.0125, rel=0.06)  # repetition gains nothing over BPSK
    thrice.decode = lambda llr: llr < 0
    with pytest.raises(InputError, match="decode's bits must be"):
        Experiment(CodedIM(Scheme(n=4, k=4), thrice)).measure(4)


def test_a_coded_scheme_weighs_each_subcarrier_by_its_noise():
    scheme, noise = CodedScheme(n=8, fec_length=648), np.arange(1.0, 9)
    _, samples, gains = received(scheme, 1, noise)
    wanted = (-4 * (samples * gains.conj()).real / noise).ravel()
    for shape in (-1, 8), (-1,):
        found = scheme.likelihoods(samples.reshape(shape), gains.reshape(shape), noise=noise)
        assert found.ravel() == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize(
    "call",
    [
        lambda: LdpcCode([[0, 1, 5]], 5),
        lambda: LdpcCode([[0, 1.5, 2]], 5),
        lambda: LdpcCode([[0, 1], [2]], 5),
        lambda: LdpcCode([[0, 1, -1]], 5),
        lambda: LdpcCode([[0, 1, 2]], 20_000),
        lambda: CODE.encode([0, 1]),
        lambda: CODE.encode(np.full(CODE.data_bits, 2)),
        lambda: CODE.decode(np.zeros((648, 2))),
        lambda: CodedIM(Scheme(), "3/4"),
        lambda: CodedIM(Scheme(n=512), CODE),
        lambda: CodedIM(Scheme(), CODE).detect(np.ones(448)),
        lambda: Scheme(n=4).demap(np.ones(4), noise=[1, 2, 3]),
        lambda: Scheme(n=4).demap(np.ones(4), noise=[1, 2, 3, 0]),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()

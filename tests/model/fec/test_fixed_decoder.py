"""The decoder's bit-exact model, against its rule written out one check at a time."""

import numpy as np
import pytest

from ofdm_im.errors import InputError
from ofdm_im.model.fec.codes import LENGTHS, RATES, ldpc_code
from ofdm_im.model.fec.decoder import decode
from ofdm_im.model.fec.fixed_decoder import MESSAGES, decode_fixed, quantise

CODE = ldpc_code(648, "3/4")


def noisy(code, sigmas, seed=0):
    rng, sigmas = np.random.default_rng(seed), np.array(sigmas)[:, None]
    words = code.encode(rng.integers(0, 2, (len(sigmas), code.data_bits), np.uint8))
    return words, 2 * (1.0 - 2 * words + sigmas * rng.normal(size=words.shape)) / sigmas**2


def by_the_rule(code, llr, limit):
    beliefs, messages, quiet, z = llr.tolist(), {}, 0, code.z
    for used in range(1, limit + 1):
        row, quiet = (used - 1) % len(code.shifts), quiet + 1
        for check in range(z):
            bits = [c * z + (check + s) % z for c, s in enumerate(code.shifts[row]) if s >= 0]
            others = {bit: beliefs[bit] - messages.get((row, bit), 0) for bit in bits}
            for bit in bits:
                rest = [value for other, value in others.items() if other != bit]
                least = min(map(abs, rest))
                size = MESSAGES[min(least, 24)]
                if size == 15 and (code.shifts[:, bit // z] >= 0).sum() <= 3:
                    size = 31
                messages[row, bit] = size * (-1) ** sum(value < 0 for value in rest)
                before, beliefs[bit] = beliefs[bit], others[bit] + messages[row, bit]
                quiet *= (before < 0) == (beliefs[bit] < 0)
            quiet *= list(others.values()).count(0) < 2
            quiet *= sum(beliefs[bit] < 0 for bit in bits) % 2 == 0
        if quiet == len(code.shifts):
            break
    return [int(belief < 0) for belief in beliefs], quiet == len(code.shifts), used


def test_the_model_follows_the_rule():
    llr = quantise(noisy(CODE, [0.2, 0.5, 0.55, 0.8])[1])
    found = decode_fixed(CODE, llr, 6)
    assert found.ok.tolist() == [True, True, True, False]
    for row, *result in zip(llr, found.words.tolist(), found.ok, found.layers, strict=True):
        assert tuple(result) == by_the_rule(CODE, row, 36)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("rate", RATES)
def test_a_word_that_has_not_failed_is_the_one_sent(length, rate):
    code = ldpc_code(length, rate)
    words, llr = noisy(code, np.linspace(0.4, 1, 12))
    found = decode_fixed(code, quantise(llr), 6)
    assert found.ok[0] and not found.ok[-1]
    assert (found.words == words)[found.ok].all()


def test_it_fails_about_as_often_as_floating_point():
    _, llr = noisy(CODE, [0.6] * 300)
    failures = [
        (~found.ok).sum() for found in (decode(CODE, llr), decode_fixed(CODE, quantise(llr)))
    ]
    assert 20 < failures[0] < 150 and failures[1] < 1.2 * failures[0]


def test_strong_likelihoods_leave_no_floor_of_failures():
    code = ldpc_code(1944, "1/2")
    assert (~decode_fixed(code, quantise(2 * noisy(code, [0.74] * 60)[1])).ok).sum() <= 4


def test_silence_is_not_the_word_of_zeros():
    assert not decode_fixed(CODE, np.zeros((1, 648), int), 2).ok[0]


def test_quick_words_lend_to_slow_ones_within_a_packet():
    llr = quantise(noisy(CODE, [2, 2, 0.2, 2, 0.2, 0.2, 0.2, 2, 2, 2])[1])
    found = decode_fixed(CODE, llr, 5, 2.5, starts=np.arange(10) == 9)
    assert found.layers.tolist() == [30, 15, 6, 24, 6, 6, 6, 30, 15, 30]
    assert found.words[3].tolist() == by_the_rule(CODE, llr[3], 24)[0]


@pytest.mark.parametrize(
    ("llr", "options", "message"),
    [
        (np.zeros((1, 648)), {}, "whole numbers"),
        (np.zeros(648, int), {}, "shaped"),
        (np.full((1, 648), 32), {}, "from -32 to 31"),
        (np.zeros((1, 648), int), {"iterations": 1}, "iterations"),
        (np.zeros((1, 648), int), {"pace": 21}, "pace"),
        (np.zeros((1, 648), int), {"pace": float("nan")}, "pace"),
    ],
)
def test_bad_arguments_are_refused(llr, options, message):
    with pytest.raises(InputError, match=message):
        decode_fixed(CODE, llr, **options)

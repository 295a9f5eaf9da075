import numpy as np
import pytest

from ofdm_im import CodedScheme, FailedWordWarning, IllegalPatternWarning, Scheme
from ofdm_im.model.channel.flat import gaussian

RNG = np.random.default_rng(0)
QUIET = {
    "zeros": lambda shape: np.zeros(shape),
    "a dongle's offset": lambda shape: np.full(shape, -(1 + 1j) / 64),
    "faint noise": lambda shape: gaussian(RNG, shape, 1e-4),
}
PLAIN = [
    Scheme(),
    Scheme(order=256),
    Scheme(subblocks=32, order=4, interleaved=True),
    Scheme(k=64, order=16),
    Scheme(family="dual", order=4),
    Scheme(family="iq", order=64),
    Scheme(family="shaped", order=64),
    Scheme(family="multi", n=16, order=2),
]
CODED = [
    CodedScheme(fec="1/2", order=4, n=324, fec_length=648),
    CodedScheme(fec="5/6", order=16, n=162, fec_length=648, scramble=True),
]


@pytest.mark.parametrize("quiet", QUIET)
@pytest.mark.parametrize("scheme", PLAIN + CODED, ids=str)
def test_near_silence_is_no_good_word(scheme, quiet):
    samples = scheme.map(RNG.integers(0, 2, 3 * scheme.bits_per_word))
    samples[1] = QUIET[quiet]((scheme.n,))
    assert scheme.detect(samples).failed.tolist() == [False, True, False]
    with pytest.warns(FailedWordWarning if scheme.coded else IllegalPatternWarning):
        scheme.demap(samples)
    assert scheme.detect(samples * 1e-4j, 1e-4j).failed.tolist() == [False, True, False]


@pytest.mark.parametrize("k", [1, 2])
def test_silence_at_antennas(k):
    scheme, matrix = Scheme(family="spatial", n=4, k=k), gaussian(RNG, (4, 4), 1)
    samples = scheme.map(RNG.integers(0, 2, 3 * scheme.bits_per_word)) @ matrix.T
    samples[1] = 1e-4
    assert scheme.detect(samples, matrix).failed.tolist() == [False, True, False]


@pytest.mark.parametrize("n", [1, 2, 4, 8])
def test_noise_and_fading_are_not_taken_for_silence(n):
    scheme = Scheme(n=n)
    sent = scheme.map(RNG.integers(0, 2, 50_000 * scheme.bits_per_word))
    for gains in 1, gaussian(RNG, sent.shape, 1):
        assert not scheme.detect(gains * sent + gaussian(RNG, sent.shape, 0.5), gains).failed.any()

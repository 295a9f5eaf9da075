from math import comb

import numpy as np
import pytest

from ofdm_im import InputError, Scheme
from ofdm_im.model.constellation import fixed_points
from ofdm_im.model.fixed_receiver import demap_fixed, quantize

NARROWEST = {2: 2, 4: 3, 16: 4, 64: 5, 256: 6}


def payload(scheme, symbols):
    return np.random.default_rng(1).integers(0, 2, (symbols, scheme.bits_per_symbol), np.uint8)


@pytest.mark.parametrize("order", NARROWEST)
def test_a_clean_signal_comes_back_at_every_width(order):
    scheme = Scheme(n=24, k=5, order=order, subblocks=2, interleaved=True, scramble=True)
    sent = payload(scheme, 300)
    for width in range(NARROWEST[order], 33):
        bits, illegal = demap_fixed(scheme, scheme.map_fixed(sent, width), width)
        assert (bits == sent).all() and not illegal.any()
        assert illegal.shape == (300, 2)


@pytest.mark.parametrize("order", NARROWEST)
def test_noise_gives_what_the_definition_says(order):
    scheme = Scheme(n=7, k=3, order=order)
    samples = np.random.default_rng(2).integers(-32768, 32768, (200, 7, 2)) // 2 * 2 + 1
    points = fixed_points(order, 16).astype(np.int64)
    for block, row, flag in zip(samples, *demap_fixed(scheme, samples), strict=True):
        strength = [min(255, (abs(i) + abs(q) * (order > 2)) // 128) for i, q in block]
        active = sorted(sorted(range(7), key=lambda c: (-strength[c], c))[:3])
        x = sum(comb(c, i) for i, c in enumerate(active, 1))
        text = f"{x % 32:05b}"
        for c in active:
            distance = ((points - block[c] * 1.0000001) ** 2).sum(axis=1)  # a midpoint goes outward
            text += f"{distance.argmin():0{scheme.bits_per_point}b}"
        assert "".join(map(str, row)) == text
        assert flag[0] == (x >= 32)


@pytest.mark.parametrize(
    ("levels", "winner"),
    [((16384, -16384), 0), ((-16384, 16384), 0), ((128, 255), 0), ((255, 256), 1), ((0, 0), 0)],
)
def test_ties_within_a_step_go_to_the_lower_subcarrier(levels, winner):
    bits, _ = demap_fixed(Scheme(n=2), [[(level, 0) for level in levels]])
    assert bits[0, 0] == winner


def test_quantize_rounds_and_saturates():
    assert quantize([1 - 0.26j, 9 - 9j, np.inf], 4).tolist() == [[4, -1], [7, -8], [7, 0]]
    assert quantize([5 - 5j], 32).tolist() == [[2**31 - 1, -(2**31)]]


def test_bad_samples_are_refused():
    with pytest.raises(InputError, match="NaN"):
        quantize([np.nan])
    with pytest.raises(InputError, match="shape"):
        demap_fixed(Scheme(n=4), np.zeros((1, 4), complex))
    with pytest.raises(InputError, match="8 bits"):
        demap_fixed(Scheme(n=4), np.full((1, 4, 2), 128), 8)

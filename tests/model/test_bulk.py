"""The paths that large batches take, against the definitions one block at a time."""

from math import comb

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.model.bits import from_ints, to_ints
from ofdm_im.model.im import search
from ofdm_im.model.im.combinadic import ExactCode
from ofdm_im.model.im.likelihood import Evidence

SIZES = [(2, 1), (16, 8), (17, 1), (33, 20), (64, 3), (64, 32), (64, 63), (65, 3), (65, 64)]
SIZES += [(100, 50), (300, 290), (520, 260), (1024, 2), (1200, 500)]


@pytest.mark.parametrize(("n", "k"), SIZES)
def test_batches_follow_the_sum_of_binomials_at_random_and_on_boundaries(n, k):
    code, rng = ExactCode(n, k), np.random.default_rng(n + k)
    size = 1 << code.index_bits
    xs = to_ints(rng.integers(0, 2, (40, code.index_bits), np.uint8))
    edges = [comb(c, k) for c in (k, (n + k) // 2, n - 3, n - 2, n - 1) if c >= 0]
    xs += [x % size for edge in [*edges, 0, 1 << code.index_bits // 2] for x in (edge - 1, edge)]
    masks = code.select(from_ints(xs, code.index_bits))
    assert [tuple(np.flatnonzero(mask)) for mask in masks] == [code.unrank(x) for x in xs]
    assert xs[0] == sum(comb(int(c), i) for i, c in enumerate(np.flatnonzero(masks[0]), 1))
    masks[0], xs[0] = np.arange(n) >= n - k, (code.size - 1) % size
    rows, legal = code.identify(masks)
    assert to_ints(rows) == xs and legal[1:].all() and legal[0] == (code.size == size)


@pytest.mark.parametrize("order", [2, 4, 16, 256])
@pytest.mark.parametrize("blocks", [{}, {"subblocks": 4, "interleaved": True}])
def test_a_large_batch_maps_as_its_pieces_do(order, blocks):
    scheme = Scheme(n=44, k=5, order=order, **blocks)
    bits = np.random.default_rng(order).integers(0, 2, (400, scheme.bits_per_symbol), np.uint8)
    for call in scheme.map, scheme.map_fixed:
        assert (call(bits) == np.concatenate([call(part) for part in np.split(bits, 20)])).all()


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("n", [8, 300])
def test_single_precision_decides_nothing_that_is_close(order, n):
    rng = np.random.default_rng(n)
    samples = rng.integers(-2, 3, (200, n)) + 1e-9 * rng.normal(size=(200, n)) * (1 + 1j)
    evidence = Evidence.of(order, samples, None)
    masks = evidence.best_k(3)
    assert (masks == search.best_k(evidence.best_merit(), 3)).all()
    assert not Evidence.of(2, np.full((1, 2), -1e-50 + 0j), None).slice(np.ones((1, 2), bool)).any()

import json
from fractions import Fraction
from itertools import combinations
from math import comb, floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ofdm_im import InputError, Scheme
from ofdm_im.model.bits import from_ints, to_ints
from ofdm_im.model.im.compact import VERSION, CompactCode, code, tables, weights
from ofdm_im.model.im.compact.directed import words_read
from support import ROOT, compact_spec
from support.cli import run

PINNED = json.loads((ROOT / "docs" / "formats" / "compact-vectors.json").read_text())


def masks_of(n, patterns):
    masks = np.zeros((len(patterns), n), np.bool_)
    np.put_along_axis(masks, np.array(patterns), True, axis=1)
    return masks


def test_every_table_entry_is_rounded_down_exactly():
    # Coarser tables are these, shifted right.
    assert all(tables.log2(j, 24) == floor(2**24 * compact_spec.log2(j)) for j in range(1, 4097))
    powers = [floor(2**24 * compact_spec.exp2(Fraction(a, 4096))) for a in range(4097)]
    assert tables.exp2(12, 24) == powers


@pytest.mark.parametrize("entry", PINNED["vectors"], ids=lambda entry: f"{entry['n']},{entry['k']}")
def test_the_model_and_the_manual_both_give_the_pinned_vectors(entry):
    n, k = entry["n"], entry["k"]
    model, spec = CompactCode(n, k), compact_spec.Spec(n, k)
    assert PINNED["version"] == VERSION
    assert model.weights.precision == spec.f == entry["precision"]
    assert model.index_bits == spec.p == entry["index_bits"]
    for kind in ("legal", "illegal"):
        for vector in entry[kind]:
            x, mask = int(vector["x"], 16), int(vector["mask"], 16)
            active = tuple(c for c in range(n) if mask >> c & 1)
            rows, legal = model.identify(masks_of(n, [active]))
            assert (*to_ints(rows), *legal) == spec.demap(set(active)) == (x, kind == "legal")
            if kind == "legal":
                assert model.unrank(x) == spec.map(x) == active


@given(st.data())
def test_the_model_follows_the_manual(data):
    n = data.draw(st.integers(1, 200))
    k = data.draw(st.integers(1, n))
    model, spec = CompactCode(n, k), compact_spec.Spec(n, k)
    assert (model.weights.precision, model.index_bits) == (spec.f, spec.p)
    x = data.draw(st.randoms(use_true_random=True)).randrange(model.size)
    assert model.unrank(x) == spec.map(x)


def test_the_example_in_the_manual():
    scheme = Scheme(n=16, code="compact")
    assert scheme.index_code.weights(8, 7) == 5440
    assert scheme.unrank(8000) == (1, 2, 4, 7, 10, 12, 13, 15)
    assert scheme.rank((1, 2, 4, 7, 10, 12, 13, 15)) == 8000
    with pytest.raises(InputError, match="no payload"):
        scheme.rank((0, 1, 2, 10, 11, 12, 13, 14))
    with pytest.raises(InputError, match="8191"):
        scheme.unrank(8192)


@pytest.mark.parametrize("n", range(1, 17))
def test_every_x_round_trips_and_every_other_pattern_is_illegal(n):
    for k in range(1, n + 1):
        model = CompactCode(n, k)
        assert model.index_bits == comb(n, k).bit_length() - 1
        rows = from_ints(range(model.size), model.index_bits)
        masks = model.select(rows)
        assert (masks.sum(axis=1) == k).all()
        back, legal = model.identify(masks)
        assert legal.all()
        assert np.array_equal(back, rows)
        every = masks_of(n, list(combinations(range(n), k)))
        produced = {mask.tobytes() for mask in masks}
        assert model.identify(every)[1].tolist() == [mask.tobytes() in produced for mask in every]


@pytest.mark.parametrize(
    ("n", "k"), [(1, 1), (40, 40), (64, 32), (300, 290), (2048, 1), (1024, 512), (4096, 2048)]
)
@pytest.mark.slow
def test_the_windowed_walks_agree_with_whole_integers(n, k):
    model, rng = CompactCode(n, k), np.random.default_rng(n)
    edges = from_ints([*model.directed_indices()[:4], model.size // 2], model.index_bits)
    rows = np.vstack((edges, rng.integers(0, 2, (8, model.index_bits), np.uint8)))
    masks, spec = model.select(rows), compact_spec.Spec(n, k)
    assert np.array_equal(masks, masks_of(n, [spec.map(x) for x in to_ints(rows)]))
    masks = np.vstack((masks, rng.permuted(masks, axis=1), np.arange(n) >= n - k))
    back, legal = model.identify(masks)
    whole = [spec.demap(set(np.flatnonzero(mask).tolist())) for mask in masks]
    assert list(zip(to_ints(back), legal, strict=True)) == whole
    assert np.array_equal(back[: len(rows)], rows)


@pytest.mark.parametrize("precision", range(8, 25))
def test_the_inequality_holds_at_every_precision(precision):
    n = min(1024, 2 ** (precision - 2) - 1)
    table = weights.Weights(n, precision)
    assert all(table.sound(k) for k in (1, n // 10, n // 2, n - 1))


def test_the_check_refuses_too_small_a_discount(monkeypatch):
    monkeypatch.setattr(weights, "DISCOUNT", 1)
    with pytest.raises(InputError, match="fails its check"):
        code._checked.__wrapped__(64, 32)


@pytest.mark.parametrize("j", [2, 300, 511, 1024])
def test_the_check_finds_one_wrong_logarithm(j):
    table = weights.Weights(1024, 13)
    table.arrays[0][j] += 200
    assert not table.sound(512)


@pytest.mark.parametrize(
    ("n", "k", "index_bits", "lost", "table_bits"),
    [
        (64, 32, 60, 0, 1_248),
        (256, 128, 251, 0, 4_736),
        (1024, 512, 1018, 0, 20_096),
        (4096, 2048, 4089, 0, 83_968),
        (4096, 1, 11, 1, 83_968),
    ],
)
def test_info_gives_the_figures_in_the_manual(capsys, n, k, index_bits, lost, table_bits):
    facts = json.loads(run(capsys, "info", "-n", n, "-k", k, "--code", "compact", "--json").stdout)
    found = facts["index_bits"], facts["index_bits_lost"], facts["table_bits"]
    assert found == (index_bits, lost, table_bits)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (9, 4), (16, 8), (14, 12), (40, 2), (512, 1)])
def test_directed_indices_read_all_that_any_x_reads(n, k):
    model = CompactCode(n, k)

    def read(indices):
        return set().union(*(words_read(model.weights, k, x) for x in indices))

    indices = model.directed_indices()
    assert all(0 <= x < model.size for x in indices)
    assert read(indices) == read(range(model.size))


def test_the_search_alone_finds_every_reachable_word(monkeypatch):
    monkeypatch.setattr("ofdm_im.model.im.compact.directed._DRAWS", 0)
    test_directed_indices_read_all_that_any_x_reads(16, 8)

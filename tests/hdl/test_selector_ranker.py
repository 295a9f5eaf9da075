"""The selector and the ranker alone, against `math.comb` and brute force."""

from itertools import combinations
from math import comb

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.cores.selector import RankerCore, SelectorCore
from ofdm_im.hdl import Ranker, Selector
from ofdm_im.sim.beats import decode, encode
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls
from support import assert_refused, refused
from support.cli import run

LIST = [(0, 1), (2, 3), (0, 2), (1, 3)]


def emitted(core, beats, stalls=None, bench=None):
    parts = []
    bench, stalls = bench or PythonBench(core.create()), stalls or Stalls.random(0.2, 0.3)
    outcome = core.check(bench, beats, stalls, emitted=parts.append)
    assert outcome.first_mismatch is None, outcome.first_mismatch
    return np.concatenate(parts), outcome


def select(core, xs, *more):
    """The hardware's masks, as integers."""
    out, _ = emitted(core, encode(core.takes, x=np.array(xs, object)), *more)
    beats = decode(core.gives, out, "active").reshape(len(xs), -1).tolist()
    return [sum(part << core.lanes * at for at, part in enumerate(mask)) for mask in beats]


def rank(core, masks, *more):
    """The hardware's (X, illegal) for masks given as integers."""
    lows = range(0, core.scheme.n, core.lanes)
    parts = [mask >> low & (1 << core.lanes) - 1 for mask in masks for low in lows]
    out, _ = emitted(core, encode(core.takes, active=np.array(parts, object)), *more)
    return list(
        zip(*(decode(core.gives, out, name).tolist() for name in ("x", "illegal")), strict=True)
    )


@pytest.mark.parametrize(("n", "k", "lanes"), [(6, 3, 1), (6, 2, 3), (7, 5, 7)])
def test_every_x_and_every_word_of_a_small_block(n, k, lanes):
    scheme, ascending = Scheme(n=n, k=k), [m for m in range(1 << n) if m.bit_count() == k]
    legal = 1 << scheme.index_bits
    assert select(SelectorCore(scheme, lanes=lanes), range(legal)) == ascending[:legal]
    known = {mask: (x % legal, x >= legal) for x, mask in enumerate(ascending)}
    expected = [known.get(mask, (0, True)) for mask in range(1 << n)]
    assert rank(RankerCore(scheme, lanes=lanes), range(1 << n)) == expected


@pytest.mark.parametrize("lanes", [1, 2])
def test_a_list_of_patterns(lanes):
    scheme, masks = Scheme(n=4, patterns=LIST), [sum(1 << c for c in each) for each in LIST]
    assert select(SelectorCore(scheme, lanes=lanes), range(4)) == masks
    expected = [(masks.index(mask), 0) if mask in masks else (0, 1) for mask in range(16)]
    assert rank(RankerCore(scheme, lanes=lanes), range(16)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [8, 64])
def test_ranks_of_64_are_sums_of_binomials(lanes):
    rng = np.random.default_rng(lanes)
    sets = [
        range(32),
        range(32, 64),
        *(sorted(rng.permutation(64)[:32].tolist()) for _ in range(20)),
    ]
    ranks = [sum(comb(c, i) for i, c in enumerate(each, 1)) for each in sets]
    got = rank(RankerCore(Scheme(), lanes=lanes), [sum(1 << c for c in each) for each in sets])
    assert got == [(x % 2**60, x >= 2**60) for x in ranks]


@pytest.mark.slow
def test_the_compact_ranker_accepts_just_what_the_selector_gives():
    scheme = Scheme(n=6, code="compact")
    masks = select(SelectorCore(scheme), range(1 << scheme.index_bits))
    assert len(set(masks)) == len(masks) and {mask.bit_count() for mask in masks} == {3}
    got = dict(enumerate(rank(RankerCore(scheme), range(64))))
    assert {mask: x for mask, (x, illegal) in got.items() if not illegal} == {
        mask: x for x, mask in enumerate(masks)
    }


@pytest.mark.parametrize("kind", [SelectorCore, RankerCore])
@pytest.mark.parametrize(
    ("scheme", "lanes"),
    [(Scheme(n=4), 4), (Scheme(n=4), 2), (Scheme(n=3, code="compact"), 1)],
    ids=str,
)
@pytest.mark.slow
def test_rate_latency_a_full_queue_and_a_reset(kind, scheme, lanes):
    core = kind(scheme, lanes=lanes)
    bench, per_mask = PythonBench(core.create()), scheme.n // lanes
    beats = core.stimulus(np.random.default_rng(0).bytes(8 * scheme.index_bits))
    blocked = Stalls(np.ones(1, np.bool_), np.arange(900) >= 200)
    core.check(bench, beats, blocked, limit=200)
    assert bench.sent < len(beats)
    _, outcome = emitted(core, beats, Stalls.random(), bench)
    spare = (
        core.latency + 63 * per_mask + (per_mask if kind is SelectorCore else 1) - outcome.cycles
    )
    assert spare == 0 or (scheme.code == "compact" and 0 < spare < 16)
    emitted(core, beats, blocked, bench)


def test_a_short_mask_is_filled_with_idle_subcarriers():
    core = RankerCore(Scheme(n=6, k=2), lanes=2)
    flags = {"symbol_end": [1, 0, 0, 0, 0, 0], "packet_end": [0, 0, 1, 0, 0, 0]}
    out, _ = emitted(core, encode(core.takes, active=[3, 1, 1, 0, 3, 0], **flags))
    assert decode(core.gives, out, "x").tolist() == [0, 1, 5]
    assert decode(core.gives, out, "last").tolist() == [0, 1, 0]


def test_sim_writes_masks_and_the_payload(capsys, tmp_path):
    (source := tmp_path / "in.bin").write_bytes(b"\x1b")
    for core, expected in (("selector", b"1100\n1010\n0110\n1001\n"), ("ranker", b"\x1b")):
        files = ("--input", source, "--output", tmp_path / core)
        assert run(capsys, "sim", "--core", core, "-n", 4, "--lanes", 2, *files).returncode == 0
        assert (tmp_path / core).read_bytes() == expected
    assert_refused(run(capsys, "sim", "--core", "ranker", "--format", "csv"), "--format")


@pytest.mark.parametrize("kind", [Selector, Ranker])
@pytest.mark.parametrize(
    ("fields", "lanes", "phrase"),
    [
        ({"subblocks": 4}, 1, "-n 16"),
        ({"scramble": True}, 1, "no scrambler"),
        ({"k": 64}, 1, "no index bits"),
        ({}, 3, "must divide"),
        ({"code": "compact"}, 2, "leave --lanes out"),
        ({"n": 1024}, 1, "--code compact"),
        ({"n": 12, "patterns": list(combinations(range(12), 6))[:1]}, 1, "no index bits"),
    ],
)
def test_what_they_cannot_do_is_refused(kind, fields, lanes, phrase):
    with refused(phrase):
        kind(Scheme(**fields), lanes=lanes)

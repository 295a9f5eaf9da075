"""The mapper, demapper, selector and ranker at more sizes and shapes than every run can afford."""

import random
from functools import partial
from itertools import combinations
from math import comb

import numpy as np
import pytest

from ofdm_im import InputError, Scheme
from ofdm_im.cores.demapper import DemapperCore
from ofdm_im.cores.selector import RankerCore, SelectorCore
from ofdm_im.hdl import Demapper, Mapper
from ofdm_im.model.im.directed import directed_indices
from ofdm_im.model.im.families import FAMILIES
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls
from support.compact import edge_indices, round_trip
from support.demapper import hard_gains_packets, hard_packets, run, through_both
from support.families import check_under_stalls, random_design
from support.hardware import check_every_x, packet_of_indices

pytestmark = pytest.mark.sweep

COMPILED = partial(CompiledBench, optimise="-O1")
STALLS = [Stalls.random(), Stalls.random(0.3, 0.0), Stalls.random(0.1, 0.9)]
ORDERS = (2, 4, 16, 64, 256)


def some_patterns(n, count):
    return random.Random(1).sample(list(combinations(range(n), n // 2)), count)


@pytest.mark.parametrize("engine", ["serial", "ring", "unrolled"])
@pytest.mark.parametrize("n", [10, 11, 12])
def test_every_x_at_every_k(n, engine):
    check_every_x(n, engine)


@pytest.mark.parametrize("seed", range(50))
@pytest.mark.parametrize("family", FAMILIES)
def test_random_mappers(family, seed):
    rng = random.Random(f"{seed} {family}")
    check_under_stalls(random_design(rng, family, largest=24), rng)


@pytest.mark.parametrize("n", range(2, 17))
def test_every_x_of_the_compact_code_comes_back(n):
    for k in range(1, n + 1):
        scheme = Scheme(n=n, k=k, order=ORDERS[(n + k) % 4], code="compact")
        size = 1 << scheme.index_bits
        round_trip(scheme, range(size), COMPILED if size * n > 4000 else PythonBench, STALLS[1])


@pytest.mark.parametrize(
    "fields",
    [
        {"n": 2048, "k": 1},  # the highest precision
        {"n": 4096, "k": 377, "order": 256, "scramble": True},  # gives up a bit
        {"n": 4096, "k": 4095, "order": 64},
        {"n": 840, "k": 800, "order": 16},  # a ring of 11
        {"n": 1200, "k": 100, "order": 4, "subblocks": 4, "interleaved": True, "scramble": True},
    ],
    ids=str,
)
def test_edge_x_of_awkward_compact_codes_come_back(fields):
    scheme = Scheme(code="compact", **fields)
    round_trip(scheme, edge_indices(scheme, 16), COMPILED, Stalls.random(0.2, 0.2))


def check_demapper(bench, symbols):
    """The X that reach every table word, then noise, ties and a short symbol."""
    scheme = bench.core.scheme
    payload = packet_of_indices(scheme, directed_indices(scheme)).data
    clean = scheme.map_fixed(np.unpackbits(np.frombuffer(payload, np.uint8)), bench.core.width)
    packets = [clean.reshape(-1, 2), *hard_packets(bench.core, symbols)]
    for stalls in STALLS:
        assert run(bench, packets, stalls).first_mismatch is None, scheme


def check_with_gains(scheme, seed):
    bench = PythonBench(Demapper(scheme, width=6 + 7 * seed % 27, gains=True))
    packets = hard_gains_packets(bench.core, max(2, 150 // scheme.n), seed)
    assert run(bench, packets, STALLS[seed % 2]).first_mismatch is None, scheme


@pytest.mark.parametrize("n", range(1, 17))
def test_the_demapper_at_every_k(n):
    for k in range(1, n + 1):
        scheme = Scheme(n=n, k=k, order=ORDERS[(n + k) % 5], scramble=n % 2)
        check_demapper(PythonBench(Demapper(scheme)), 3)
        if n <= 10:
            check_with_gains(scheme, n * n + k)


@pytest.mark.parametrize(
    "scheme",
    [
        Scheme(n=64),
        Scheme(n=127, k=100, order=64, scramble=True),
        Scheme(n=256, order=4),
        Scheme(n=1024, k=1023, order=256, scramble=True),
        Scheme(n=1200, k=6, order=16, subblocks=100, interleaved=True),
        Scheme(n=4096, k=1),
        Scheme(n=16, patterns=some_patterns(16, 4096)),
    ],
    ids=str,
)
def test_large_demappers(scheme):
    check_demapper(COMPILED(Demapper(scheme)), 50_000 // scheme.n)


@pytest.mark.parametrize(
    "scheme",
    [
        Scheme(n=64, order=16),
        Scheme(n=40, k=16, order=256),
        Scheme(n=19, k=18),
        Scheme(n=300, k=2, order=4),
        Scheme(n=128, code="compact", order=64, scramble=True),
        Scheme(n=8, patterns=some_patterns(8, 32)),
    ],
    ids=str,
)
def test_large_demappers_with_gains(scheme):
    check_with_gains(scheme, scheme.n)


def test_ten_thousand_symbols_cross_both_cores_and_noise():
    scheme = Scheme(n=64)
    benches = CompiledBench(Mapper(scheme)), CompiledBench(Demapper(scheme))
    payload = random.Random(1).randbytes(10_000 * scheme.bits_per_symbol // 8)
    assert through_both(*benches, payload, 9) != payload == through_both(*benches, payload, 14)


def random_block(rng, subblocks, positions_each=1, spare=0):
    """A block's size, its k, and sometimes a list of patterns. `spare` positions stay idle."""
    block = int(rng.integers(1 + spare, rng.choice([5, 25 // subblocks])))
    k, patterns = int(rng.integers(1, block * positions_each + 1 - spare)), None
    if positions_each == 1 and block < 9 and rng.random() < 0.25:
        count = 1 << int(rng.integers(spare, comb(block, k).bit_length()))
        patterns = rng.permutation(list(combinations(range(block), k)))[:count].tolist()
    return {"n": block * subblocks, "k": k, "subblocks": subblocks, "patterns": patterns}


def random_lanes(rng, n):
    return int(rng.choice([d for d in range(1, n + 1) if n % d == 0][n > 1 :]))


def random_demapper(rng, family):
    fields = random_block(rng, int(rng.choice([1, 1, 2, 3, 4])), 1 + (family == "shaped"))
    form = rng.choice(["plain", "gains", "wide", "wide"])
    compact = form != "wide" and fields["patterns"] is None and rng.random() < 0.3
    scheme = Scheme(
        **fields,
        family=family,
        order=int(rng.choice(ORDERS[{"iq": 1, "shaped": 2}.get(family, 0) :])),
        interleaved=rng.random() < 0.4,
        scramble=rng.random() < 0.4,
        code="compact" if compact else "exact",
    )
    lanes = random_lanes(rng, scheme.n) if form == "wide" else 1
    try:
        width = int(rng.choice([3, 4, 5, 7, 9, 10, 14, 16, 32]))
        return DemapperCore(scheme, lanes=lanes, width=width, gains=bool(form == "gains"))
    except InputError as error:
        assert "width" in str(error) or "level" in str(error)
        return random_demapper(rng, family)


def check_after_a_reset(core, beats, rng):
    bench = PythonBench(core.create())
    stalls = Stalls.random(rng.choice([0, 0.3]), rng.choice([0, 0.8]), int(rng.integers(999)))
    core.check(bench, beats, stalls, limit=int(rng.integers(1, core.latency + 9)))
    assert core.check(bench, beats, stalls).first_mismatch is None, core


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.parametrize("family", ["onoff", "dual", "iq", "shaped"])
def test_random_demappers(family, seed):
    rng = np.random.default_rng([seed, *family.encode()])
    core = random_demapper(rng, family)
    hard = hard_gains_packets if core.gains else hard_packets
    packets = hard(core.specimen, max(3, 40 // core.scheme.n), seed)
    check_after_a_reset(core, core.beats_of(packets), rng)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("kind", [SelectorCore, RankerCore])
def test_random_selectors_and_rankers(kind, seed):
    rng = np.random.default_rng(seed)
    fields = random_block(rng, 1, spare=1)
    lanes = 1 if rng.random() < 0.4 else random_lanes(rng, fields["n"])
    compact = lanes == 1 and fields["patterns"] is None and rng.random() < 0.6
    core = kind(Scheme(**fields, code="compact" if compact else "exact"), lanes=lanes)
    check_after_a_reset(core, core.directed(), rng)

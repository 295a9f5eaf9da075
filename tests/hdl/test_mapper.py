"""The whole mapper against the cycle model and the golden model."""

import random
from math import gcd

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ofdm_im import Scheme
from ofdm_im.hdl import Mapper
from ofdm_im.hdl.im.mapper_pipeline import credit_clocks
from ofdm_im.model.im.directed import directed_indices
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.samples import beat_samples
from ofdm_im.sim.stimulus import Packet, Stalls
from support import require, vectors
from support.hardware import (
    check_every_x,
    check_mapper,
    packet_of_indices,
    random_packet,
    run_mapper,
)

ENGINES = [("serial", 1), ("ring", 1), ("ring", 2), ("ring", 4), ("ring", 8)]
BASELINES = [("table", 1), ("online", 1), ("lut", 1), ("lut", 4)]


def bench_of(scheme, **options):
    return PythonBench(Mapper(scheme, **options))


@pytest.mark.parametrize("engine", ["serial", "ring", "unrolled"])
@pytest.mark.parametrize("n", range(1, 10))
@pytest.mark.slow
def test_every_x_at_every_k(n, engine):
    check_every_x(n, engine)


@pytest.mark.parametrize("engine", ["serial", "ring"])
@pytest.mark.parametrize("n", [52, 128, 256])
@pytest.mark.slow
def test_random_and_directed_x_at_full_size(n, engine):
    require("g++")
    scheme = Scheme(n=n)
    bench = CompiledBench(Mapper(scheme, engine=engine), optimise="-O0")
    packets = [packet_of_indices(scheme, directed_indices(scheme)), random_packet(scheme, 100)]
    check_mapper(bench, packets)
    check_mapper(bench, packets, Stalls.random(0.3, 0.5))


@pytest.mark.parametrize(
    ("n", "lanes"),
    [*((64, 2**power) for power in range(1, 7)), (128, 8), (52, 13), (30, 5), (70, 70), (70, 35)],
)
@pytest.mark.slow
def test_lane_counts_under_back_pressure(n, lanes):
    scheme = Scheme(n=n)
    packet = packet_of_indices(scheme, directed_indices(scheme))
    check_mapper(bench_of(scheme, lanes=lanes), [packet], Stalls.random(0.2, 0.4))


@pytest.mark.parametrize("engine", ["serial", "ring"])
@pytest.mark.parametrize(("n", "k"), [(255, 1), (256, 255), (256, 256), (101, 37), (67, 60)])
@pytest.mark.slow
def test_lopsided_blocks(n, k, engine):
    scheme = Scheme(n=n, k=k)
    top = (1 << scheme.index_bits) - 1
    packet = packet_of_indices(scheme, [0, top, top // 3])
    check_mapper(bench_of(scheme, engine=engine), [packet])


@pytest.mark.parametrize("engine", ["serial", "ring"])
@pytest.mark.slow
def test_the_authors_library(engine):
    rows = vectors("lib-ofdmim.csv")
    for n, k, order in sorted({(row["n"], row["k"], row["m"]) for row in rows}):
        chosen = [row for row in rows if (row["n"], row["k"], row["m"]) == (n, k, order)]
        bits = [int(bit) for row in chosen for bit in row["bits"]]
        bench = bench_of(Scheme(n=int(n), k=int(k), order=int(order)), engine=engine)
        beats = []
        run_mapper(bench, [Packet(np.packbits(bits).tobytes())], emitted=beats.append)
        signs = np.sign(beat_samples(np.concatenate(beats), 1, 16))[: len(chosen) * int(n)]
        for axis, column in enumerate(("i_signs", "q_signs")):
            letters = "".join("zpn"[sign] for sign in signs[:, axis])
            assert letters == "".join(row[column] for row in chosen)


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        *((Scheme(n=8), {"engine": e, "lanes": lanes}) for e, lanes in ENGINES + BASELINES[2:]),
        (Scheme(n=16, k=16), {"lanes": 8}),  # the input is exactly as fast as the output
        (Scheme(n=16, order=256), {}),
        (Scheme(n=2), {}),
        (Scheme(n=12, subblocks=3), {"lanes": 6}),
        (Scheme(n=16, subblocks=4, interleaved=True), {"engine": "ring"}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_there_is_no_gap_between_symbols(scheme, options):
    bench = bench_of(scheme, **options)
    beats = scheme.n // bench.core.design.lanes
    short, long = (check_mapper(bench, [random_packet(scheme, count)]) for count in (40, 120))
    assert long.cycles - short.cycles == 80 * beats


@pytest.mark.parametrize(("engine", "lanes"), [*ENGINES[:3], ("ring", 6), ("lut", 1)])
@pytest.mark.slow
def test_a_reset_on_any_clock_leaves_nothing_behind(engine, lanes):
    scheme = Scheme(n=6, scramble=True)
    bench, stalls = bench_of(scheme, engine=engine, lanes=lanes), Stalls.random(0.1, 0.3)
    interrupted, fresh = [random_packet(scheme, 5, seed=1)], [random_packet(scheme, 2, seed=2)]
    for clocks in range(1, check_mapper(bench, interrupted, stalls).cycles + 3):
        run_mapper(bench, interrupted, stalls, limit=clocks)
        check_mapper(bench, fresh)


@pytest.mark.parametrize(("engine", "lanes"), ENGINES + BASELINES)
@pytest.mark.slow
def test_a_long_stall_loses_nothing(engine, lanes):
    scheme = Scheme(n=8)
    stalls = Stalls(np.ones(1, bool), np.arange(700) >= 400)
    check_mapper(bench_of(scheme, engine=engine, lanes=lanes), [random_packet(scheme, 60)], stalls)


@pytest.mark.slow
def test_the_widest_run_out_of_credits_and_regain_their_full_rate():
    scheme = Scheme(n=24)
    bench, packets = bench_of(scheme, lanes=24), [random_packet(scheme, 240)]
    assert credit_clocks(bench.core.parts["core"].timing.capacity) == 3
    stalls = Stalls(np.ones(1, bool), np.arange(700) >= 200)
    run_mapper(bench, packets, stalls, limit=205)  # a reset comes while credits are on their way
    assert check_mapper(bench, packets, stalls).cycles == 200 + 240


@pytest.mark.parametrize("input_bytes", [1, 2, 3, 8, 16])
@pytest.mark.parametrize("n", [4, 12, 17])  # 4, 15 and 22 bits a symbol
@pytest.mark.slow
def test_packets_of_every_length(n, input_bytes):
    rng = random.Random(n)
    packets = [Packet(rng.randbytes(size), empty) for size in range(18) for empty in (False, True)]
    check_mapper(bench_of(Scheme(n=n), lanes=n, input_bytes=input_bytes), packets)


@pytest.mark.parametrize(("k", "order"), [(5, 4), (9, 256)])  # 17 and 75 bits a symbol
@pytest.mark.slow
def test_a_wide_input_stalls_a_clock_late_and_loses_nothing(k, order):
    scheme, rng = Scheme(n=10, k=k, order=order, scramble=True), random.Random(k)
    bench = bench_of(scheme, lanes=10, input_bytes=8)
    assert bench.core.parts["gearbox"].skid
    packets = [Packet(rng.randbytes(size), size % 16 == 0) for size in (40, 0, 9, 64, 1, 48, 11)]
    stalls = Stalls.random(0.2, 0.7)
    run_mapper(bench, packets * 4, stalls, limit=100)  # a reset comes while it is backed up
    check_mapper(bench, packets * 4, stalls)


@pytest.mark.parametrize("n", [4, 8])  # two symbols a beat, and one
def test_a_wide_input_of_whole_symbols(n):
    packets = [Packet(bytes(range(size))) for size in (8, 1, 16, 0, 13, 24)]
    check_mapper(bench_of(Scheme(n=n, k=n, order=256), lanes=n, input_bytes=8), packets)


def test_declared_latency():
    mapper = Mapper(Scheme(n=64))
    outcome = check_mapper(PythonBench(mapper), [Packet(bytes(12))])
    # Twelve bytes end 4 bits into a second symbol, and the 12th arrives on clock 11.
    assert outcome.cycles == 11 + mapper.latency + 2 * 64
    assert mapper.latency == 78


@st.composite
def mappers(draw):
    subblocks = draw(st.sampled_from([1, 1, 2, 3, 4]))
    block = draw(st.integers(1, 14 if subblocks == 1 else 6))
    n, k = subblocks * block, draw(st.integers(1, block))
    lanes = draw(st.sampled_from([d for d in range(1, n + 1) if n % d == 0]))
    engines = [None, "ring", "lut"] + ["table", "online"] * (gcd(lanes, block) == 1)
    engine, patterns = draw(st.sampled_from(engines)), None
    if engine == "lut" and draw(st.booleans()):
        sets = st.frozensets(st.integers(0, block - 1), min_size=k, max_size=k)
        listed = draw(st.lists(sets, min_size=1, max_size=8, unique=True))
        patterns = listed[: 1 << len(listed).bit_length() - 1]
    scheme = Scheme(
        n=n,
        k=k,
        order=draw(st.sampled_from([2, 4, 16, 64, 256])),
        subblocks=subblocks,
        interleaved=draw(st.booleans()),
        patterns=patterns,
        scramble=draw(st.booleans()),
    )
    width = draw(st.sampled_from([7, 12, 16, 32]))
    input_bytes = draw(st.sampled_from([None, 1, 3, 4, 8]))
    return {
        "scheme": scheme,
        "engine": engine,
        "lanes": lanes,
        "width": width,
        "input_bytes": input_bytes,
    }


@settings(max_examples=60)
@given(mappers(), st.integers(0, 999))
@pytest.mark.slow
def test_any_design_under_any_stalls(options, seed):
    bench, rng = bench_of(**options), random.Random(seed)
    most = options["scheme"].bits_per_symbol // 2 + 4
    packets = [Packet(rng.randbytes(rng.randint(0, most)), rng.random() < 0.5) for _ in range(3)]
    stalls = Stalls.random(0.7 * rng.random(), 0.8 * rng.random(), seed)
    run_mapper(bench, packets, stalls, limit=rng.randint(1, 60))
    check_mapper(bench, packets, stalls)

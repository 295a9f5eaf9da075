# amaranth: UnusedElaboratable=no
import re
from itertools import combinations
from math import comb

import numpy as np
import pytest
from amaranth.back import rtlil

from ofdm_im import Scheme
from ofdm_im.hdl import Demapper
from ofdm_im.hdl.im.rankers import exact
from ofdm_im.model.constellation import fixed_points
from ofdm_im.sim.harness import compare
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls, unpack
from ofdm_im.sim.timing.demapper import beat_bytes, demapper_model, input_beats
from support import refused
from support.demapper import hard_packets, run

PAIRS = [(0, 1), (1, 2), (2, 3), (0, 3)]
CASES = [
    (Scheme(n=1), 2),
    (Scheme(n=2, order=4), 3),
    (Scheme(n=7, k=1, order=16), 4),
    (Scheme(n=9, k=8, order=256, scramble=True), 32),
    (Scheme(n=4, k=4, order=256), 6),
    (Scheme(n=6, k=3, order=64, subblocks=2, interleaved=True, scramble=True), 12),
    (Scheme(n=10, k=9), 9),
    (Scheme(n=19, k=9, order=16, scramble=True), 16),
    (Scheme(n=12, order=64, subblocks=3, interleaved=True), 10),
    (Scheme(n=8, subblocks=4), 8),
    (Scheme(n=8, subblocks=2, patterns=PAIRS), 16),
    (Scheme(n=3, patterns=[(0, 2)], order=4), 16),
    pytest.param(Scheme(n=64), 16, marks=pytest.mark.slow),
]
STEADY = Stalls.random()


def emitted_by(bench, packets, stalls=STEADY):
    beats = []
    outcome = run(bench, packets, stalls, emitted=beats.append)
    assert outcome.mismatches == 0, outcome.first_mismatch
    return np.concatenate(beats)


@pytest.mark.parametrize(("scheme", "width"), CASES, ids=str)
@pytest.mark.slow
def test_every_clock_matches_the_model_and_single_symbols_keep_the_rate(scheme, width):
    bench = PythonBench(Demapper(scheme, width=width))
    packets = hard_packets(bench.core, max(2, 60 // scheme.n))
    for stalls in (STEADY, Stalls.random(0.3, 0.9)):
        assert len(emitted_by(bench, packets, stalls))
    outcome = run(bench, [np.ones((scheme.n, 2), np.int32)] * 4, STEADY)
    assert (outcome.mismatches, outcome.cycles) == (0, 4 * scheme.n + bench.core.latency)


@pytest.mark.slow
def test_the_ranker_that_an_ice40_gets_has_the_same_timing(monkeypatch):
    monkeypatch.setattr(exact, "SiliconBluePlatform", type(None))  # a simulation's platform
    bench = PythonBench(Demapper(Scheme(n=20)))
    emitted_by(bench, hard_packets(bench.core, 2), Stalls.random(0.2, 0.8))


def test_the_latencies_in_the_manual():
    schemes = Scheme(n=64), Scheme(n=64, subblocks=16), Scheme(n=64, k=64)
    assert [Demapper(scheme).latency for scheme in schemes] == [215, 26, 7]


@pytest.mark.parametrize(("n", "k"), [(6, 3), (7, 2), (7, 5), (11, 9)])
def test_every_pattern_gets_its_rank_and_its_verdict(n, k):
    scheme = Scheme(n=n, k=k)
    patterns = list(combinations(range(n), k))
    packets = [np.array([(16384 * (c in active), 0) for c in range(n)]) for active in patterns]
    beats = emitted_by(PythonBench(Demapper(scheme)), packets).reshape(len(patterns), -1, 1)
    for active, packet in zip(patterns, beats, strict=True):
        illegal, x = divmod(sum(comb(c, i) for i, c in enumerate(active, 1)), 2**scheme.index_bits)
        bits = "".join(f"{byte:08b}" for byte in beat_bytes(packet, 1))
        assert bits == (f"{x:0{scheme.index_bits}b}" + "1" * k).ljust(len(bits), "0")
        assert (unpack(packet, 10, 1) == illegal).all()


def test_a_flag_marks_only_the_bytes_that_an_illegal_block_touches():
    # Five bits a block, so the second block lies in bytes 0 and 1, and byte 2 is clean.
    legal, illegal = [1, 1, 0, 0, 0], [0, 0, 0, 1, 1]
    samples = np.array([(16384 * on, 0) for on in legal + illegal + legal + legal])
    beats = emitted_by(PythonBench(Demapper(Scheme(n=20, k=2, subblocks=4))), [samples])
    assert unpack(beats, 10, 1).tolist() == [1, 1, 0]


@pytest.mark.parametrize("order", [16, 64, 256])
def test_every_value_of_an_axis_is_sliced_to_a_nearest_level(order):
    values = np.arange(-64, 64)
    samples = np.stack((values, values[::-1]), axis=1)
    beats = emitted_by(PythonBench(Demapper(Scheme(n=1, order=order), width=7)), [samples])
    bits = np.unpackbits(np.frombuffer(beat_bytes(beats, 1), np.uint8)).reshape(len(values), -1)
    labels = bits @ (1 << np.arange(bits.shape[1])[::-1])
    distances = ((samples[:, None] - fixed_points(order, 7)) ** 2).sum(axis=2)
    assert (distances[np.arange(len(values)), labels] == distances.min(axis=1)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme",
    [
        Scheme(n=10, k=9, scramble=True),
        Scheme(n=8, subblocks=2, interleaved=True, patterns=PAIRS, order=16),
    ],
    ids=str,
)
def test_a_reset_on_any_clock_leaves_nothing_behind(scheme):
    bench = PythonBench(Demapper(scheme))
    long, short = hard_packets(bench.core, 3)[::-1], hard_packets(bench.core, 1, seed=1)[:1]
    for clock in range(1, bench.core.latency + 3 * scheme.n):
        run(bench, long, Stalls.random(0, 0.9), limit=clock)
        emitted_by(bench, short)


def test_symbols_are_counted_without_flags_and_filled_after_an_early_one():
    bench = PythonBench(Demapper(Scheme(n=6, order=4), width=8))
    samples = hard_packets(bench.core, 3)[0]
    samples[8:12] = 0
    wanted = beat_bytes(emitted_by(bench, [samples]), 1)

    beats = input_beats(bench.core, [samples]) & ~np.uint32(1 << 16)  # no symbol_end
    beats[7] |= 1 << 16
    bench.start(np.delete(beats, range(8, 12), axis=0), STEADY)
    trace = bench.run(len(samples) + bench.core.latency)
    assert beat_bytes(trace.payload[trace.valid], 1) == wanted


def test_the_cycle_model_notices_a_late_beat_and_a_wrong_sample():
    bench = PythonBench(Demapper(Scheme(n=8)))
    packets = hard_packets(bench.core, 2)
    model = demapper_model(bench.core, [-packets[0], *packets[1:]], STEADY)
    outcome = compare(bench, model, input_beats(bench.core, packets), STEADY)
    assert outcome.first_mismatch.signal == "o.payload.data"
    bench.core.latency -= 1
    assert run(bench, packets, STEADY).first_mismatch.signal == "o.valid"


def test_a_table_too_large_and_a_width_too_small_are_refused():
    with refused("--subblocks"):
        Demapper(Scheme(n=1024))
    with refused("width"):
        Demapper(Scheme(n=8, order=256), width=5)


@pytest.mark.slow
def test_flip_flops_grow_only_with_the_width_of_counters():
    def flip_flops(n):
        text = rtlil.convert(Demapper(Scheme(n=n, code="compact")))
        return sum(map(int, re.findall(r"cell \$dff .*\n\s+parameter \\WIDTH (\d+)", text)))

    assert 0 < flip_flops(1024) < 2 * flip_flops(64)

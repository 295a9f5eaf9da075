# amaranth: UnusedElaboratable=no
import random
from dataclasses import replace

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.hdl import Mapper, SymbolMapper
from ofdm_im.model.bits import to_ints
from ofdm_im.model.im.compact.roms import Roms
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.samples import sample_beats
from ofdm_im.sim.stimulus import Packet, Stalls, byte_beats, from_ints, window
from support import refused
from support.hardware import NO_STALLS, check_mapper, random_packet, run_mapper


def compact(**fields):
    return Scheme(code="compact", **fields)


CASES = [
    (compact(n=2), 1),
    (compact(n=8, scramble=True), 1),
    (compact(n=8, k=7, order=256, scramble=True), 2),
    (compact(n=10, k=5, order=64, scramble=True), 3),  # a ring of 7
    (compact(n=12, k=2, order=4, subblocks=3, interleaved=True), 1),
    (compact(n=15, k=3, order=16, subblocks=3, scramble=True), 8),
    (compact(n=36, k=17, order=4), 1),  # a word of X in RAM
]


def ragged_packets(scheme, count, seed):
    """Empty packets, exact fits and every kind of tail."""
    rng, bits = random.Random(seed), scheme.bits_per_symbol
    exact = bits // np.gcd(bits, 8)
    lengths = [0, exact, 0, 0, 1, *(rng.randrange(bits // 3 + 3) for _ in range(count))]
    return [Packet(rng.randbytes(length), rng.random() < 0.5) for length in lengths]


@pytest.mark.parametrize(("scheme", "input_bytes"), CASES, ids=str)
@pytest.mark.slow
def test_every_clock_matches_the_model(scheme, input_bytes):
    bench = PythonBench(Mapper(scheme, input_bytes=input_bytes))
    for seed, chances in enumerate([(0, 0), (0.85, 0.2), (0.1, 0.6)]):
        check_mapper(bench, ragged_packets(scheme, 6, seed), Stalls.random(*chances, seed))


@pytest.mark.parametrize(("scheme", "input_bytes"), CASES, ids=str)
@pytest.mark.slow
def test_a_subcarrier_leaves_on_every_clock_even_after_the_ram_has_filled(scheme, input_bytes):
    mapper = Mapper(scheme, input_bytes=input_bytes)
    plan, bench = mapper.parts["core"].plan, PythonBench(mapper)
    packet = random_packet(scheme, 2 * plan.slots // scheme.subblocks + 2)
    blocked = mapper.latency + plan.slots * plan.n + 50
    stalls = Stalls(NO_STALLS.offer, np.arange(9000) >= blocked)
    bench.start(byte_beats([packet], input_bytes), stalls)
    samples = scheme.map_fixed(np.unpackbits(np.frombuffer(packet.data, np.uint8)))
    trace = bench.run(blocked + len(samples) * scheme.n)
    assert trace.valid[blocked:].all()
    assert np.array_equal(trace.payload[blocked:], sample_beats(samples, 1, 16, True))


def test_the_declared_latency_is_the_least_that_occurs():
    mapper = Mapper(compact(n=8))  # its X lies in the first byte
    bench, taken = PythonBench(mapper), []
    for delay in range(mapper.parts["core"].plan.ring):
        stalls = Stalls(np.arange(500) >= delay, NO_STALLS.accept)
        taken.append(check_mapper(bench, [Packet(b"\x5a")], stalls).cycles - 8)
    assert min(taken) == mapper.latency


def test_a_symbol_that_uses_every_byte_waits_for_the_next_beat():
    bench = PythonBench(Mapper(compact(n=4, k=3, order=4)))  # a byte a symbol
    bench.start(from_ints([0x1A5, 0x15A], 10), NO_STALLS)
    assert bench.run(200).valid.sum() == 4


@pytest.mark.slow
def test_a_reset_on_any_clock_leaves_no_trace():
    scheme = compact(n=6, k=2, order=4, subblocks=2, interleaved=True, scramble=True)
    bench, stalls = PythonBench(Mapper(scheme, input_bytes=2)), Stalls.random(0.2, 0.3)
    before = [random_packet(scheme, 2, seed) for seed in range(9)]
    for clocks in range(1, bench.core.latency + 25):
        run_mapper(bench, before, stalls, limit=clocks)
        check_mapper(bench, [random_packet(scheme, 1, clocks)])


@pytest.mark.parametrize("scheme", [CASES[0][0], CASES[3][0], CASES[5][0], CASES[6][0]], ids=str)
@pytest.mark.slow
def test_the_symbol_wide_core(scheme):
    bits = np.random.default_rng(0).integers(0, 2, (2, 3, scheme.bits_per_symbol), np.uint8)
    beats = [
        x | (place == 2) << scheme.bits_per_symbol
        for packet in bits
        for place, x in enumerate(to_ints(packet))
    ]
    expected = np.vstack([sample_beats(scheme.map_fixed(packet), 1, 16, True) for packet in bits])
    bench, clocks = PythonBench(SymbolMapper(scheme)), 30 * scheme.n + 80
    for stalls in (Stalls.random(0.7, 0.4), NO_STALLS):
        bench.start(from_ints(beats, scheme.bits_per_symbol + 1), stalls)
        trace = bench.run(clocks)
        sent = np.flatnonzero(trace.valid & window(stalls.accept, 0, clocks))
        assert np.array_equal(trace.payload[sent], expected)
    assert sent[-1] - sent[0] == len(sent) - 1


@pytest.mark.parametrize("table", ["logs", "segments"])
def test_a_wrong_table_shows(monkeypatch, table):
    mapper = Mapper(compact(n=24))
    roms = mapper.parts["core"].plan.code.roms
    wrong = replace(roms, **{table: [word ^ 1 for word in getattr(roms, table)]})
    monkeypatch.setattr(Roms, "of", lambda weights: wrong)
    assert run_mapper(PythonBench(mapper), [random_packet(mapper.design.scheme, 6)]).mismatches


@pytest.mark.parametrize(
    ("scheme", "options", "phrase"),
    [
        (compact(n=64), {"lanes": 2}, "one lane"),
        (compact(n=64, subblocks=2), {"lanes": 2}, "one lane"),
        *(
            (compact(n=8), {"engine": e}, "engine out")
            for e in ("serial", "table", "online", "lut")
        ),
        (compact(n=512, k=511, order=256), {}, "8 bits a clock"),
    ],
)
def test_what_the_hardware_cannot_do_is_refused(scheme, options, phrase):
    with refused(phrase):
        Mapper(scheme, **options)


def test_with_every_subcarrier_active_it_is_classic_ofdm():
    scheme = compact(n=8, k=8)
    check_mapper(PythonBench(Mapper(scheme, lanes=2)), [random_packet(scheme, 3)])

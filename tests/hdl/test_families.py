"""The mapper of the other families, against the cycle model and the golden model."""

import random
from math import comb, prod

import numpy as np
import pytest

from ofdm_im import Scheme, testing
from ofdm_im.hdl import Mapper, SymbolMapper
from ofdm_im.hdl.im.design import Design
from ofdm_im.hdl.im.families import digits, points
from ofdm_im.model.im.directed import directed_indices
from ofdm_im.model.im.families import FAMILIES
from ofdm_im.sim.python_bench import PythonBench
from support import refused
from support.export import export, run_testbench, tool
from support.families import check_under_stalls, random_design
from support.hardware import check_mapper, packet_of_indices, random_packet, run_mapper


def label(value):
    return str(value).replace(" ", "")


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        (Scheme(family="dual", n=6, order=4), {}),
        (Scheme(family="dual", n=4, k=4, order=8, psk=True), {}),
        (Scheme(family="iq", n=4, order=64), {"lanes": 2}),
        (Scheme(family="iq", n=2, k=2, order=16), {}),
        (Scheme(family="shaped", n=3, k=2, order=64), {}),
        (Scheme(family="multi", n=4, modes=4, order=4), {}),
        (Scheme(family="spatial", n=4, k=1, order=64, psk=True), {}),
    ],
    ids=label,
)
def test_every_x(scheme, options):
    packet = packet_of_indices(scheme, [*range(1 << scheme.index_bits)] * 2)
    check_mapper(PythonBench(Mapper(scheme, **options)), [packet])


def test_a_wrong_point_is_caught(monkeypatch):
    by_label = points._by_label
    monkeypatch.setattr(points, "_by_label", lambda *given: by_label(*given)[:, ::-1])
    scheme = Scheme(family="dual", n=4)
    assert run_mapper(PythonBench(Mapper(scheme)), [random_packet(scheme, 2)]).first_mismatch


def test_symbols_by_hand():
    """From the wire format alone. In the first, X = 3 marks subcarriers 0 and 3."""
    one, third = 1 << 14, round((1 << 14) * 3**0.5 / 2)

    def mapped(bits, **fields):
        core = SymbolMapper(Scheme(**fields))

        async def source(ctx):
            await testing.send(ctx, core.i, [{"bits": bits, "last": 1}])

        async def sink(ctx):
            return (await testing.receive_packet(ctx, core.o)).tolist()

        return testing.simulate(core, source, sink)[1]

    assert mapped(0b11_1100, family="dual", n=4) == [[0, one], [one, 0], [-one, 0], [0, -one]]
    # X = 3 is the digits 1 and 1: mode 2 on subcarrier 1, and mode 1 on the upper of the others.
    turned = [[one, 0], [-one // 2, third], [one // 2, third]]
    assert mapped(0b11_111, family="multi", n=3, modes=3) == turned


@pytest.mark.parametrize(
    ("radices", "period"), [((2, 3, 4), 2), ((70, 495, 1820), 11), ((6, 15, 28, 45, 66), 7)]
)
def test_digits_are_those_of_divmod(radices, period):
    bits, rng = prod(radices).bit_length() - 1, random.Random(period)
    numbers = [0, (1 << bits) - 1, *(rng.getrandbits(bits) for _ in range(12))]
    splitter = digits.DigitSplitter(bits, radices, period)

    async def source(ctx):
        for x in numbers:
            for clock in range(period + rng.choice([0, 0, 1, period])):
                ctx.set(splitter.i.payload, rng.getrandbits(bits) if clock else x)
                ctx.set(splitter.i.valid, clock == 0)
                ctx.set(splitter.free, not 0 < clock < period)
                await ctx.tick()

    sinks = [lambda ctx, o=o: testing.receive(ctx, o, len(numbers)) for o in splitter.digits]
    assert testing.simulate(splitter, source, *sinks)[1:] == [
        [x // prod(radices[:j]) % radix for x in numbers] for j, radix in enumerate(radices)
    ]


def test_directed_x_reach_both_ends_of_every_digit():
    scheme, weight = Scheme(family="multi", modes=8), 1
    indices = directed_indices(scheme)
    assert max(indices) == (1 << scheme.index_bits) - 1
    for size in range(16, 64, 8):
        assert {0, comb(size, 8) - 1} <= {x // weight % comb(size, 8) for x in indices}
        weight *= comb(size, 8)


@pytest.mark.parametrize(
    ("fields", "options", "phrase"),
    [
        ({"family": "multi", "modes": 16}, {}, "up to 8 modes"),
        ({"family": "multi", "n": 128}, {}, "up to 64 subcarriers"),
        ({"family": "multi"}, {"lanes": 2}, "multiple of 2 subblocks"),
        ({"family": "multi"}, {"engine": "classic"}, "no index"),
        ({"family": "multi"}, {"engine": "lut"}, "entries of 64 bits"),
        ({"family": "shaped", "order": 16}, {"engine": "serial"}, "one for each axis"),
        ({"family": "shaped", "order": 16, "n": 4096}, {}, "4096 axes"),
        ({"family": "shaped", "order": 16, "n": 512}, {}, "--code compact"),
        ({"family": "shaped", "order": 64, "k": 1}, {}, "short of 2"),
        ({"family": "dual", "order": 256, "code": "compact"}, {}, "under 8 bits a clock"),
        ({"order": 64, "psk": True}, {"width": 5}, "width for these points"),
    ],
    ids=label,
)
def test_refusals(fields, options, phrase):
    with refused(phrase):
        Design(Scheme(**fields), **options)


@pytest.mark.parametrize(
    ("scheme", "options", "clocks"),
    [
        (Scheme(family="dual", n=8, order=4), {"lanes": 8}, 1),
        (Scheme(family="iq", n=8, order=4), {"lanes": 8}, 1),
        (Scheme(family="shaped", n=4, order=16), {"lanes": 4}, 1),
        (Scheme(family="multi", n=8, modes=2), {"lanes": 8}, 1),
        (Scheme(family="multi", n=8), {"engine": "ring"}, 8),
        (Scheme(family="dual", n=8, code="compact"), {}, 8),
        (Scheme(family="iq", n=8, order=16, subblocks=2, interleaved=True, code="compact"), {}, 16),
        (Scheme(family="shaped", n=6, order=64, code="compact"), {}, 12),
    ],
    ids=label,
)
@pytest.mark.slow
def test_the_declared_rate_is_sustained(scheme, options, clocks):
    bench = PythonBench(Mapper(scheme, **options))
    assert bench.core.clocks_per_symbol == clocks
    short, long = (check_mapper(bench, [random_packet(scheme, count)]) for count in (16, 48))
    assert long.cycles - short.cycles == 32 * clocks


@pytest.mark.parametrize(
    "scheme", [Scheme(family="multi", modes=8), Scheme(family="shaped", order=64)], ids=label
)
@pytest.mark.slow
def test_full_size(scheme):
    indices = directed_indices(scheme)
    packet = packet_of_indices(scheme, [indices[1], *indices[-5:]])
    check_mapper(PythonBench(Mapper(scheme)), [packet])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_random_designs_under_stalls_and_a_reset(family, seed):
    rng = random.Random(f"{family} {seed}")
    check_under_stalls(random_design(rng, family, largest=8), rng)


@pytest.mark.parametrize(
    "flags",
    [
        "--family iq -n 6 -k 2 -M 16",
        "--family multi -n 6 --modes 3 --engine ring",
        "--family spatial -n 4 -k 1 --points line.csv",
    ],
)
@pytest.mark.slow
def test_an_export_passes_its_testbench_and_the_linter(flags, tmp_path, monkeypatch):
    """Registers start as X there, and must not reach the samples of idle positions."""
    monkeypatch.chdir(tmp_path)
    np.savetxt("line.csv", np.arange(-63, 64, 2))
    verilog = export(tmp_path, *flags.split())
    assert run_testbench(verilog).stdout.startswith("PASS")
    lint = tool("verilator", "--lint-only", verilog.name, cwd=tmp_path)
    assert (lint.returncode, lint.stderr) == (0, "")


def test_bytes_through_the_testing_drivers():
    scheme = Scheme(family="iq", n=4, order=16, scramble=True)
    (samples,) = testing.exchange(Mapper(scheme), [b"axes"], stall=0.3)
    bits = np.unpackbits(np.frombuffer(b"axes", np.uint8))
    assert np.array_equal(samples, scheme.map_fixed(bits).reshape(-1, 2))

"""The parts that have a contract of their own."""

from math import comb

import pytest

from ofdm_im import Scheme
from ofdm_im.hdl import SymbolMapper
from ofdm_im.hdl.im.design import Design
from ofdm_im.hdl.im.engines import ENGINES
from ofdm_im.hdl.im.modulator import axis_levels
from ofdm_im.hdl.im.pascal_rom import PascalRom
from ofdm_im.hdl.im.selectors.ring_rom import RingRom
from ofdm_im.model import constellation
from ofdm_im.model.im.pascal import PascalTable
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import from_ints
from ofdm_im.testing import receive_packet, send, simulate
from support import refused
from support.hardware import NO_STALLS


@pytest.mark.parametrize(("n", "k", "latency"), [(64, 32, 1), (45, 30, 2), (70, 4, 1), (96, 40, 4)])
def test_the_rom_gives_math_comb_in_every_state(n, k, latency):
    rom = PascalRom(PascalTable(n, k), range(n - 1), latency=latency)

    async def testbench(ctx):
        for c in range(n - 1):
            for ones in range(max(0, c + 2 - (n - k)), min(k, c + 2) + 1):
                ctx.set(rom.row, c)
                ctx.set(rom.ones, ones)
                ctx.set(rom.zeros, c + 2 - ones)
                await ctx.tick().repeat(latency)
                assert ctx.get(rom.word) == (comb(c, ones - 1) if ones else 0)

    simulate(rom, testbench)


@pytest.mark.parametrize(
    ("n", "k", "rows", "latency"),
    [(64, 32, [33, 35, 32, 34], 1), (40, 3, [20, 22, 21], 1), (45, 30, range(20, 32), 3)],
)
def test_a_rings_rom_gives_math_comb_by_the_gap(n, k, rows, latency):
    rom = RingRom(PascalTable(n, k), rows)
    assert rom.latency == latency

    async def testbench(ctx):
        due = [None] * (latency - 1)
        for ones in range(-1, k + 2):  # a turn of the rows before the first word, and one after
            for row, c in enumerate(rows):
                reachable = 0 <= ones <= k and 0 <= c + 2 - ones <= n - k
                due.append((comb(c, ones - 1) if ones else 0) if reachable else None)
                ctx.set(rom.row, row)
                ctx.set(rom.gap, abs(2 * ones - c - 2))
                await ctx.tick()
                assert due.pop(0) in (None, ctx.get(rom.word))

    simulate(rom, testbench)


@pytest.mark.parametrize(
    ("engine", "lanes"),
    [("serial", 1), ("table", 1), ("online", 1), ("lut", 3), ("ring", 1), ("ring", 3), ("ring", 9)],
)
def test_a_selector_takes_the_same_time_for_every_x(engine, lanes):
    scheme, count, beats = Scheme(n=9), 64, 9 // lanes
    selector = ENGINES[engine].selector(scheme, lanes)
    bench = PythonBench(selector)
    bench.start(from_ints(range(count), 6), NO_STALLS)
    trace = bench.run(selector.latency + (count + 1) * selector.interval)
    starts = [selector.latency + x * selector.interval for x in range(count)]
    assert trace.valid.nonzero()[0].tolist() == [t + b for t in starts for b in range(beats)]
    for x, start in enumerate(starts):
        words = trace.payload[start : start + beats, 0].tolist()
        mask = sum((word & (1 << lanes) - 1) << b * lanes for b, word in enumerate(words))
        assert mask == sum(1 << c for c in scheme.unrank(x))


@pytest.mark.parametrize(("engine", "lanes"), [("serial", 1), ("ring", 1), ("ring", 8)])
def test_a_lone_symbol_does_not_wait_for_another(engine, lanes):
    mapper = SymbolMapper(Scheme(n=8), engine=engine, lanes=lanes)
    _, samples = simulate(
        mapper,
        lambda ctx: send(ctx, mapper.i, [{"bits": 0b111111_1001, "last": 0}]),  # X = 63
        lambda ctx: receive_packet(ctx, mapper.o, 8 // lanes),
    )
    assert (samples[:, 0] // 16384).tolist() == [0, 0, 1, 0, -1, 0, -1, 1]


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_integer_levels_equal_the_rounded_constellation(order):
    for width in range(6, 33):
        points = constellation.fixed_points(order, width)
        levels = axis_levels(order, width)
        assert levels == points[: len(levels), 1].tolist()


def test_designs_complete_themselves():
    assert Design(Scheme()).engine == "serial"
    assert Design(Scheme(), lanes=2).engine == "ring"
    assert Design(Scheme(k=64)).engine == "classic"
    assert Design(Scheme(n=4, patterns=[(0, 1), (2, 3)])).engine == "lut"
    widths = [Design(Scheme(), lanes=lanes).input_bytes for lanes in (1, 4, 8, 16, 32, 64)]
    assert widths == [1, 1, 2, 4, 8, 16]


@pytest.mark.parametrize(
    ("scheme", "options", "phrase"),
    [
        (Scheme(), {"lanes": 3}, "1, 2, 4, 8, 16, 32, 64"),
        (Scheme(), {"lanes": 2, "engine": "serial"}, "one lane"),
        (Scheme(), {"engine": "lut"}, r"2\^60 entries"),
        (Scheme(), {"engine": "classic"}, "set k to 64"),
        (Scheme(n=1024), {}, "--code compact"),
        (Scheme(n=1024), {"engine": "online"}, "up to 512"),
        (Scheme(order=256), {"width": 5}, "width"),
    ],
)
def test_impossible_designs_name_the_way_out(scheme, options, phrase):
    with refused(phrase):
        Design(scheme, **options)

"""The mapper and the demapper with k and M chosen by each packet, checked on every clock."""

import json
import random

import numpy as np
import pytest

from ofdm_im import CodedScheme, Scheme
from ofdm_im.cores.demapper import DemapperCore
from ofdm_im.cores.mapper import MapperCore
from ofdm_im.hdl import Demapper, Mapper, SymbolMapper
from ofdm_im.hdl.im import cutter
from ofdm_im.model.im.directed import directed_indices
from ofdm_im.model.paper import bpsk_symbol
from ofdm_im.sim.beats import decode, encode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Packet, Stalls, byte_beats
from ofdm_im.sim.timing.demapper import beat_bytes
from ofdm_im.testing import exchange, simulate
from support import refused, require
from support.cli import run
from support.demapper import Chain, emitted, hard_packets
from support.export import export, run_testbench, tool
from support.hardware import packet_of_indices, random_packet

ORDERS = (2, 4, 16, 64, 256)
SMALL = [Scheme(n=6, k=2, order=4), Scheme(n=6, scramble=True), Scheme(n=6, k=6, order=256)]
SEEDS = [pytest.param(seed, marks=[pytest.mark.sweep] * (seed >= 6)) for seed in range(150)]
FLAGS = ["-n", 8, "--mcs", "k=2,M=qpsk", "--mcs", "k=8,M=64,scramble"]


def random_list(rng):
    n = rng.choice([4, 5, 6, 8, 9, 12, 16, 20, 33])
    return [
        Scheme(
            n=n,
            k=rng.choice([1, n, rng.randint(1, n), rng.randint(1, n)]),
            order=rng.choice(ORDERS),
            scramble=rng.random() < 0.3,
        )
        for _ in range(rng.choice([1, 2, 3, 5, 8]))
    ]


def stalled_and_reset(core, beats, rng):
    bench = PythonBench(core.create())
    stalls = Stalls.random(rng.choice([0, 0.3, 0.8]), rng.choice([0, 0.3, 0.8]), rng.randrange(99))
    core.check(bench, beats, stalls, limit=rng.randint(1, 100))
    assert len(emitted(core, beats, stalls, bench)[0]) == len(core.expected(beats)) > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_any_list_in_the_mapper(seed):
    rng = random.Random(seed)
    schemes = random_list(rng)
    sizes, places = [0, 1, 2, 3, schemes[0].n, 11], [*range(len(schemes) + 1), 63]
    packets = [
        Packet(rng.randbytes(rng.choice(sizes)), rng.random() < 0.5, rng.choice(places))
        for _ in range(12)
    ]
    core = MapperCore(schemes, engine=("serial", "ring")[seed % 2], width=rng.choice([7, 16, 32]))
    stalled_and_reset(core, byte_beats([*packets, Packet(b"end", mcs=0)], 1), rng)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_list_in_the_demapper(seed):
    rng = random.Random(seed)
    core = DemapperCore(random_list(rng), width=rng.choice([9, 16, 32]))
    packets = hard_packets(core.specimen, 2, seed) * 2
    places = [rng.choice([*range(len(core.mcs) + 1), 63]) for _ in packets[1:]]
    stalled_and_reset(core, core.beats_of(packets, [*places, 0]), rng)


@pytest.mark.slow
@pytest.mark.parametrize(
    "core", [MapperCore(SMALL), MapperCore(SMALL, engine="ring"), DemapperCore(SMALL)], ids=str
)
def test_a_reset_on_any_clock_and_a_long_stall_leave_nothing_wrong(core):
    bench, stalls, short = PythonBench(core.create()), Stalls.random(0.1, 0.3), core.stimulus(b"x")
    for clocks in range(1, emitted(core, short, stalls, bench)[1].cycles + 8):
        core.check(bench, short, stalls, limit=clocks)
        emitted(core, short, bench=bench)
    blocked = Stalls(np.ones(1, bool), np.arange(900) >= 400)
    emitted(core, core.stimulus(bytes(range(60))), blocked, bench)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "engine"),
    [(64, "ring"), *(pytest.param(n, "serial", marks=pytest.mark.sweep) for n in (64, 256))],
)
def test_one_table_holds_every_word_of_64_schemes(n, engine):
    """The hardware's samples go into the hardware demapper, and BPSK's are held to the paper."""
    require("g++")
    schemes = [Scheme(n=n, k=n - n // 64 * at, order=ORDERS[-at % 5 - 1]) for at in range(64)]
    packets = [
        packet_of_indices(scheme, directed_indices(scheme))._replace(mcs=place)
        for place, scheme in enumerate(schemes)
    ]
    random.Random(1).shuffle(packets)
    mapper, demapper = MapperCore(schemes, engine=engine), DemapperCore(schemes)
    benches = [CompiledBench(core.create(), optimise="-O0") for core in (mapper, demapper)]
    sent, _ = emitted(mapper, byte_beats(packets, 1), Stalls.random(0.1, 0.1), benches[0])
    received, _ = emitted(demapper, sent, Stalls.random(0.1, 0.1), benches[1])
    levels, places = decode(mapper.gives, sent, "samples"), decode(mapper.gives, sent, "mcs")
    for data, _, place in packets:
        own = received[decode(demapper.gives, received, "mcs") == place]
        assert beat_bytes(own, 1).startswith(data)
        if (scheme := schemes[place]).order == 2:
            bits = np.unpackbits(np.frombuffer(data, np.uint8))[: scheme.bits_per_symbol]
            assert list(levels[places == place][:n, 0] >> 14) == bpsk_symbol(bits, scheme.k, n)


@pytest.mark.parametrize("engine", ["serial", "ring"])
@pytest.mark.parametrize("n", [4, 9])
def test_there_is_no_gap_within_a_packet_even_at_eight_bits_a_clock(n, engine):
    schemes = [Scheme(n=n, k=k, order=256) for k in (n, n - 1, 1)]
    core = MapperCore(schemes, engine=engine)
    bench = PythonBench(core.create())
    for place, scheme in enumerate(schemes):
        runs = (random_packet(scheme, count)._replace(mcs=place) for count in (8, 24))
        short, long = (emitted(core, byte_beats([each], 1), bench=bench)[1] for each in runs)
        assert long.cycles - short.cycles == 16 * n


@pytest.mark.parametrize("kind", [MapperCore, DemapperCore])
def test_a_place_beyond_the_list_is_flagged_once_and_only_the_first_beat_s_counts(kind):
    core, flagged = kind(SMALL), []
    if kind is MapperCore:
        fields = {"data": np.arange(24), "keep": 1, "last": np.arange(24) % 6 == 5}
    else:
        fields = {"samples": np.arange(48) * 999, "packet_end": np.arange(24) % 6 == 5}
        fields["samples"] = fields["samples"].reshape(24, 2)
    firsts = np.repeat([3, 1, 63, 2], 6)
    steady = encode(core.takes, **fields, mcs=firsts)
    wandering = encode(core.takes, **fields, mcs=np.where(np.arange(24) % 6, ~firsts & 63, firsts))
    component = core.create()
    bench = PythonBench(component, lambda get: flagged.append(get(component.dropped)))
    out, _ = emitted(core, wandering, Stalls.random(0.2, 0.8), bench)
    assert np.array_equal(out, core.expected(steady)) and sum(flagged) == 2
    assert set(decode(core.gives, out, "mcs")) == {1, 2}


def test_a_wrong_setting_is_caught(monkeypatch):
    monkeypatch.setattr(cutter, "leading_bits", lambda scheme: 4)
    core = MapperCore(SMALL)
    assert core.check(PythonBench(core.create()), core.directed(), Stalls.random()).mismatches


def test_the_two_connect_in_a_user_s_testbench():
    (answer,) = exchange(Chain(Mapper(SMALL), Demapper(SMALL)), [b"any rate"], mcs=1, stall=0.2)
    assert answer.startswith(b"any rate")


@pytest.mark.slow
@pytest.mark.parametrize("kind", [MapperCore, DemapperCore])
def test_its_self_test_passes(kind):
    test = kind(SMALL).self_test()

    async def verdict(ctx):
        await ctx.tick().repeat(1500)
        return ctx.get(test.passed)

    assert simulate(test, verdict) == [1]


@pytest.mark.parametrize("kind", [Mapper, Demapper])
@pytest.mark.parametrize(
    ("schemes", "options", "phrase"),
    [
        ([], {}, "from 1 to 64"),
        ([Scheme()] * 65, {}, "not 65"),
        ([Scheme(), "qpsk"], {}, "place 1 of the list must be"),
        ([Scheme(), Scheme(n=32)], {}, "share one N"),
        ([Scheme(), Scheme(subblocks=2)], {}, "place 1 cannot be"),
        ([Scheme(family="dual")], {}, "place 0 cannot be"),
        ([Scheme(code="compact")], {}, "place 0 cannot be"),
        ([Scheme(), CodedScheme(n=64, fec="1/2")], {}, "is coded"),
        ([Scheme(n=3)], {}, "N from 4 to 256"),
        ([Scheme(n=257, k=1)], {}, "N from 4 to 256"),
        ([Scheme()], {"lanes": 2}, "leave out .*--lanes"),
        ([Scheme(), Scheme(order=256)], {"width": 3}, "width"),
    ],
)
def test_what_a_list_cannot_be_is_refused(kind, schemes, options, phrase):
    with refused(phrase):
        kind(schemes, **options)


def test_hardware_that_takes_no_list_says_so():
    for make, phrase in (
        (lambda: Mapper(SMALL, engine="table"), "serial or ring"),
        (lambda: Mapper(SMALL, input_bytes=2), "--input-bytes"),
        (lambda: Demapper(SMALL, gains=True), "--gains"),
        (lambda: SymbolMapper(SMALL), "one scheme"),
    ):
        with refused(phrase):
            make()


def test_sim_sends_a_file_in_each_scheme_and_shows_k(capsys, tmp_path):
    (tmp_path / "in").write_bytes(b"abcde")
    bits = np.unpackbits(np.frombuffer(b"abcde", np.uint8))
    schemes = [Scheme(n=8), Scheme(n=8, k=2, order=4), Scheme(n=8, k=8, order=64, scramble=True)]
    files = ["--input", tmp_path / "in", "--vcd", tmp_path / "run.vcd", "--json", "--output"]
    facts = json.loads(run(capsys, "sim", *FLAGS, *files, tmp_path / "out.ci16").stdout)
    assert (facts["symbols"], facts["mismatches"]) == (4 + 5 + 1, 0)
    expected = np.concatenate([scheme.map_fixed(bits).ravel() for scheme in schemes])
    assert np.array_equal(np.fromfile(tmp_path / "out.ci16", "<i2"), expected)
    assert "view.Bits.k" in (tmp_path / "run.gtkw").read_text()
    run(capsys, "sim", "--core", "demapper", *FLAGS, *files, tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == b"abcde" * 3 + b"\0"
    assert "view.Detector.k" in (tmp_path / "run.gtkw").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("more", [["--engine", "ring"], ["--core", "demapper"]], ids=str)
def test_an_export_passes_its_testbench_and_the_linter(more, tmp_path):
    verilog = export(tmp_path, *FLAGS, *more)
    assert run_testbench(verilog).stdout.startswith("PASS")
    lint = tool("verilator", "--lint-only", verilog.name, cwd=tmp_path)
    assert (lint.returncode, lint.stderr) == (0, "")
    sheet = (tmp_path / "core_datasheet.md").read_text()
    assert "--mcs k=2,M=4 --mcs k=8,M=64,scramble=yes" in sheet and "| `dropped` | out |" in sheet

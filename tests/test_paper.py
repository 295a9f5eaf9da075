"""The fast model and every engine, against Algorithm 1 as printed."""

import inspect
from itertools import combinations
from math import comb

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.hdl import Mapper
from ofdm_im.hdl.im import pascal_rom
from ofdm_im.hdl.im.engines import ENGINES
from ofdm_im.model.im.directed import directed_indices
from ofdm_im.model.paper import bpsk_symbol, index_selector
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.samples import beat_samples
from support import ROOT, require, vectors
from support.hardware import packet_of_indices, random_packet, run_mapper

# The compact code is another rule, and `classic` is what each of these becomes at k = N.
EXACT = [
    (engine.name, lanes)
    for engine in ENGINES.values()
    if "exact" in engine.follows
    for lanes in ((1, 2, 4, 8) if engine.has_lanes else (1,))
]


def as_printed(scheme, packet):
    """The packet's bits, and the paper's values for them."""
    bits = np.unpackbits(np.frombuffer(packet.data, np.uint8))
    rows = np.pad(bits, (0, -len(bits) % scheme.bits_per_symbol))
    rows = rows.reshape(-1, scheme.bits_per_symbol)
    return bits, [bpsk_symbol(row, scheme.k, scheme.n) for row in rows]


def follows_the_paper(bench, packet):
    design, beats = bench.core.design, []
    on_time = run_mapper(bench, [packet], emitted=beats.append).first_mismatch is None
    samples = beat_samples(np.concatenate(beats), design.lanes, 16) @ [1, 1j] / 2**14
    wanted = np.ravel(as_printed(design.scheme, packet)[1])
    return np.array_equal(samples, wanted), on_time


@pytest.mark.parametrize("n", range(1, 9))
def test_it_lists_every_set_in_colexicographic_order(n):
    for k in range(1, n + 1):
        sets = sorted(list(reversed(active)) for active in combinations(range(n), k))
        assert [index_selector(x, k, n) for x in range(comb(n, k))] == sets


def test_it_agrees_with_the_authors_library():
    rows = [row for row in vectors("lib-ofdmim.csv") if row["m"] == "2"]
    assert rows
    for row in rows:
        symbol = bpsk_symbol([int(bit) for bit in row["bits"]], int(row["k"]), int(row["n"]))
        assert "".join("zpn"[value] for value in symbol) == row["i_signs"]


@pytest.mark.parametrize(("n", "k"), [(1, 1), (8, 4), (8, 8), (64, 32), (65, 3), (200, 100)])
def test_the_fast_model(n, k):
    """One block is walked in whole integers, and a batch in one limb or in several."""
    scheme = Scheme(n=n, k=k)
    corners = directed_indices(scheme)
    for x in corners:
        assert list(scheme.unrank(x)) == index_selector(x, k, n)[::-1]
    for packet in (packet_of_indices(scheme, corners), *map(random_packet, [scheme] * 2, (3, 64))):
        bits, symbols = as_printed(scheme, packet)
        assert scheme.map(bits).tolist() == symbols


@pytest.mark.parametrize(("engine", "lanes"), EXACT)
def test_every_x_on_every_engine(engine, lanes):
    for k in (1, 3, 4, 7, 8):
        scheme = Scheme(n=8, k=k)
        bench = PythonBench(Mapper(scheme, engine=engine, lanes=lanes))
        packet = packet_of_indices(scheme, range(1 << scheme.index_bits))
        assert follows_the_paper(bench, packet) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("engine", [name for name, lanes in EXACT if lanes == 1 and name != "lut"])
def test_the_engines_at_the_paper_s_size(engine):
    require("g++")
    scheme = Scheme(n=64)
    bench = CompiledBench(Mapper(scheme, engine=engine), optimise="-O0")
    for packet in (packet_of_indices(scheme, directed_indices(scheme)), random_packet(scheme, 100)):
        assert follows_the_paper(bench, packet) == (True, True)


def test_a_wrong_word_in_the_table_is_caught(monkeypatch):
    scheme, sound = Scheme(n=8), pascal_rom.folded_rows
    monkeypatch.setattr(pascal_rom, "folded_rows", lambda table: sound(table) | {4: [4, 7]})
    assert sound(pascal_rom.PascalTable(8, 4))[4] == [4, 6]
    equal, _ = follows_the_paper(PythonBench(Mapper(scheme)), packet_of_indices(scheme, range(64)))
    assert not equal


def test_the_manual_prints_it_and_walks_through_it():
    page = (ROOT / "docs" / "paper.md").read_text("utf-8")
    assert inspect.getsource(index_selector) in page
    active = index_selector(63, 4, 8)
    margins = [
        sum(comb(low, i) for i, low in enumerate(left, 1)) - comb(c, len(left))
        for c in range(7, -1, -1)
        for left in [[low for low in active[::-1] if low <= c]]
    ]
    assert f"| `margin` | {' | '.join(map(str, margins))} |".replace("-", "−") in page

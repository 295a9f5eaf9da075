import json
import runpy
import shlex

import pytest

from ofdm_im import Scheme
from ofdm_im.bench import results
from ofdm_im.bench.measure import clocks_per_symbol
from ofdm_im.bench.point import Point
from ofdm_im.bench.studies import points
from ofdm_im.boards.catalogue.boards import find_board
from ofdm_im.boards.flow import steps
from ofdm_im.boards.top.copies import replicate
from ofdm_im.cli import bench, main
from ofdm_im.cores import MapperCore
from support import ROOT, assert_refused
from support.cli import run

SMALL = ["bench", "--board", "hx8k", "--study", "paper", "--engines", "lut", "--sizes", "4,64"]


@pytest.mark.slow
def test_cycle_counts_grow_as_the_paper_says():
    def clocks(n, **options):
        return clocks_per_symbol(MapperCore(Scheme(n=n), **options))

    assert [clocks(n) for n in (4, 8, 16)] == [4, 8, 16]
    assert clocks(16, lanes=16) == 1
    assert clocks_per_symbol(Point("hx8k", 32, 2, "compact", 1).create()) == 32
    assert clocks_per_symbol(Point("hx8k", 48, 4, "", 1, "transmitter").create()) == 80
    for n in (8, 16):
        factors = sum(c // 2 for c in range(n))
        assert clocks(n, engine="online") == factors + 5 * n + 1


@pytest.mark.slow
def test_an_interrupted_run_carries_on(tmp_path, monkeypatch, capsys):
    placed, place = [], steps.Synthesised.place

    def place_until_interrupted(netlist, seed, **options):
        placed.append(netlist.top.core.scheme.order)
        if len(placed) == 2:
            raise KeyboardInterrupt
        return place(netlist, seed, **options)

    monkeypatch.setattr(steps.Synthesised, "place", place_until_interrupted)
    words = [*SMALL, "--seeds", "1", "--out", str(tmp_path), "--json"]
    assert main(words) == 130
    assert main(words) == 0
    assert placed == [2, 4, 4]

    report = json.loads(capsys.readouterr().out)
    assert report == json.loads((tmp_path / "results.json").read_text())
    bpsk, qpsk, *too_large = report["results"]
    assert bpsk["megabits_per_second"] == pytest.approx(bpsk["fmax_mhz"])  # 4 bits in 4 clocks
    assert qpsk["megabits_per_second"] == pytest.approx(1.5 * qpsk["fmax_mhz"])
    assert [("2^60" in row["refused"]) for row in too_large] == [True, True]
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("board", ["hx8k", "ulx3s-25f"])
def test_copies_multiply_the_size_and_the_rate(board, tmp_path, capsys):
    def measured(copies):
        words = ["--design", "ranker -n 8 --lanes 8", "--board", board, "--seeds", 1, "--json"]
        return run(capsys, "bench", *words, "--copies", copies, "--out", tmp_path)

    (one,), (three,) = (json.loads(measured(copies).stdout)["results"] for copies in (1, 3))
    assert three["megabits_per_second"] == pytest.approx(3 * 6 * three["fmax_mhz"])
    assert three["placements"][0]["bits_per_clock"] == 3 * 6
    for figure in ("flipflops", "luts"):  # nextpnr adds a LUT for each constant, once
        assert three["placements"][0][figure] == pytest.approx(
            3 * one["placements"][0][figure], abs=4
        )
    too_many = measured(1024)
    assert too_many.returncode and "fewer --copies" in too_many.stderr.splitlines()[-1]


@pytest.mark.slow
def test_another_placer_and_router_are_used_and_stored(tmp_path, capsys):
    words = ["--design", "ranker -n 8", "--board", "hx8k", "--seeds", 1, "--logs", tmp_path]
    words += ["--placer", "static", "--router", "router2", "--out", tmp_path]
    assert run(capsys, "bench", *words).returncode == 0
    (point,) = results.load(tmp_path / "results.json")
    assert (point.placer, point.router) == ("static", "router2")
    (log,) = (path.read_text("utf-8") for path in tmp_path.glob("*/nextpnr-1.log"))
    assert "Router2 time" in log and "HeAP Placer Time" not in log


def test_copies_share_their_pins_and_nothing_else():
    def cell(kind, **connections):
        return {"type": kind, "connections": connections}

    cells = {"pad": cell("IO", B=[2], O=[3]), "a": cell("FF", C=[3], D=["1"], Q=[4])}
    cells["b"] = cell("LUT4", A=[4], Z=[5])
    top = {"ports": {"clk": {"bits": [2]}}, "cells": cells, "netnames": {"q": {"bits": [4]}}}
    replicate(top, 3, find_board("hx8k"))
    pad, *rest = (cell["connections"] for cell in cells.values())
    assert len(rest) == 6 and pad == {"B": [2], "O": [3]}
    for register, lut, net in zip(rest[::2], rest[1::2], top["netnames"].values(), strict=True):
        assert (register["C"], register["D"]) == ([3], ["1"])
        assert register["Q"] == lut["A"] == net["bits"]
    driven = [bit for ports in (pad, *rest) for port in "OQZ" for bit in ports.get(port, ())]
    assert len(set(driven)) == 7


@pytest.mark.slow
def test_the_manual_s_tables_are_those_of_the_results(tmp_path):
    script = runpy.run_path(ROOT / "scripts" / "performance_tables.py")
    page, known = script["PAGE"].read_text("utf-8"), results.load(script["RESULTS"])
    assert script["with_tables"](page, known) == page, "run scripts/performance_tables.py"
    designs, figure = script["published"]()
    assert known.keys() <= {*designs, *figure}
    results.save(tmp_path / "copy.json", known)
    assert (tmp_path / "copy.json").read_text() == script["RESULTS"].read_text()
    known[designs[0]].placements[:] = known[designs[1]].placements
    assert script["with_tables"](page, known) != page


def test_stored_spellings_of_one_design_all_open(tmp_path):
    spellings = [
        Point("icebreaker", 1024, 2, "ring", 1, options='{"code": "compact"}'),
        Point("hx8k", 64, 2, "classic", 1, options='{"k": 64}'),
        Point("hx8k", 64, 2, "classic", 1),
        Point("hx8k", 64, 2, "ring", 64, "selector"),
    ]
    results.save(tmp_path / "r", {p: results.Result(p, str(n)) for n, p in enumerate(spellings)})
    assert {point: result.hardware for point, result in results.load(tmp_path / "r").items()} == {
        Point("icebreaker", 1024, 2, "compact", 1): "0",
        spellings[1]: "1",
        spellings[2]: "2",
        Point("hx8k", 64, 2, "", 64, "selector"): "3",
    }


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("{", "not a whole"),
        ("[]", "not a whole"),
        ('{"format": "ofdm-im-bench", "version": 9}', "9"),
    ],
)
def test_another_file_is_not_overwritten(tmp_path, content, phrase, capsys):
    (tmp_path / "results.json").write_text(content)
    assert_refused(run(capsys, *SMALL, "--out", tmp_path), phrase)
    assert (tmp_path / "results.json").read_text() == content


@pytest.fixture
def wanted(tmp_path, monkeypatch, capsys):
    """The points that a command asks for."""

    def ask(words):
        monkeypatch.setattr(bench, "measure", lambda point, *_: [results.Result(point, "", "no")])
        assert run(capsys, "bench", "--out", tmp_path, *shlex.split(words)).returncode == 0
        return list(results.load(tmp_path / "results.json"))

    return ask


@pytest.mark.parametrize(
    "designs",
    [
        ["mapper --engine classic", "mapper --engine classic -k 64", "mapper -k 64 --engine ring"],
        ["mapper", "mapper -n 64 -k 32 -M bpsk --engine serial --width 16 --input-bytes 1"],
        ["mapper --code compact", "mapper --code compact --engine ring --subblocks 1"],
        ["selector --lanes 8", "selector --lanes 8 --engine ring --code exact"],
        ["encoder --fec 1/2", "encoder --fec 1/2 --fec-length 1944 --family uniform --lanes 1"],
    ],
)
def test_a_design_has_one_row_however_it_is_spelled(wanted, designs):
    assert len(wanted(" ".join(f"--design '{design}'" for design in designs))) == 1


def test_a_core_with_no_published_design_is_measured_when_named(wanted):
    assert [point.create().name for point in wanted("--cores encoder")] == ["encoder"]


def test_a_design_is_stored_as_the_core_that_its_flags_make(wanted):
    (point,) = wanted("--design 'demapper -n 8 --subblocks 2 --patterns 01,23 -M 16 --width 9'")
    core = point.create()
    assert core.scheme == Scheme(n=8, order=16, subblocks=2, patterns=[(0, 1), (2, 3)])
    assert (core.name, core.width, point.alone) == ("demapper", 9, True)


def test_a_design_shares_its_result_with_a_study(wanted):
    assert set(wanted("--design 'mapper -n 8 --lanes 4' --self-test")) < set(
        points("lanes", "ulx3s-25f", [8])
    )


def test_the_ecp5_flow_leaves_other_parts_out(wanted):
    asked = {(p.board, p.flow) for p in wanted("--cores mapper --flow portable,ecp5")}
    assert {("icebreaker", "portable"), ("ulx3s-25f", "ecp5")} < asked
    assert ("icebreaker", "ecp5") not in asked


@pytest.mark.parametrize(
    "words",
    [
        *("--sizes 1", "--sizes 512", "--sizes x", "--study all", "--board nothing"),
        *("--cores nothing", "--self-test", "--study paper --flow ecp5", "--design ''"),
        *("--design 'mapper --nothing'", '--design "mapper \'"', "--design 'ranker --gains'"),
        "--design ranker --flow ecp5 --board hx8k",
        *("--copies 2", "--design ranker --copies 0", "--design mapper --self-test --copies 2"),
    ],
)
def test_bad_flags_are_refused(tmp_path, words, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_refused(run(capsys, "bench", *shlex.split(words)))
    assert not list(tmp_path.iterdir())

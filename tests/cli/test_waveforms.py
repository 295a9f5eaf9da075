"""What `sim --vcd` shows, read back from the dump and held against the mathematics."""

import re
import shutil
import subprocess
from collections import defaultdict
from itertools import groupby
from math import comb

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.cli import main
from ofdm_im.cores import CORES
from ofdm_im.hdl.im import modulator
from ofdm_im.hdl.im.selectors import serial
from ofdm_im.sim import run
from ofdm_im.sim.stimulus import Stalls
from ofdm_im.sim.waveform.opening import WAVE_PIXELS
from ofdm_im.sim.waveform.recorder import recording
from ofdm_im.sim.waveform.rigs import python_rig

PAYLOAD = np.random.default_rng(5).bytes(64)
WALK = ("symbol", "c", "i", "X", "C(c,i)", "decision")


class Dump:
    """A VCD's value on each clock. A blank is None."""

    def __init__(self, text, layout=""):
        self.layout, self.codes, scope = layout, {}, []
        head, body = text.split("$enddefinitions $end")
        for words in map(str.split, head.splitlines()):
            if words[:1] == ["$scope"]:
                scope.append(words[2])
            elif words[:1] == ["$upscope"]:
                scope.pop()
            elif words[:1] == ["$var"]:
                self.codes[".".join([*scope, words[4]])] = words[3]
        self.changes, times = defaultdict(dict), []
        for line in body.splitlines():
            if line.startswith("#"):
                times.append(int(line[1:]))
            elif line and line[0] != "$":
                value, code = line[1:].split() if line[0] in "bs" else (line[0], line[1:])
                blank = value == r"\040" or set(value) <= set("xz")
                value = None if blank else value if line[0] == "s" else int(value, 2)
                self.changes[code][times[-1]] = value
        self.clocks = range(max(0, times[0] // 10 - 1), times[-1] // 10 - 1)

    def __getitem__(self, name):
        changes, values = self.changes[self.codes[name]], []
        value = changes.get(0)
        for clock in self.clocks:
            values.append(value := changes.get(10 * clock + 10, value))
        return values

    def rows(self, group, *names):
        return list(zip(*(self[f"view.{group}.{name}"] for name in names), strict=True))

    def seen(self, group, *names):
        """Each combination of values in which none is blank, in order of first appearance."""
        return list(dict.fromkeys(row for row in self.rows(group, *names) if None not in row))

    def markers(self):
        times = re.search(r"^\*\S+ \S+ (.*)", self.layout, re.M)[1].split()
        names = re.findall(r"^\[markername\] (.) *(.*)", self.layout, re.M)
        return [(name, int(times[ord(key) - ord("A")]) // 10 - 1) for key, name in names]

    def on_screen(self):
        start = int(re.search(r"^\[timestart\] (\d+)", self.layout, re.M)[1])
        span = WAVE_PIXELS * 2 ** -float(re.search(r"^\*(\S+)", self.layout, re.M)[1]) / 200
        return range(start // 10 - 1, int(start + span) // 10 - 1)

    def opens_on(self, group, *names):
        """As `seen`, of the clocks that are on the screen."""
        rows, clocks = self.rows(group, *names), self.on_screen()
        shown = rows[max(0, clocks.start) : clocks.stop]
        return list(dict.fromkeys(row for row in shown if None not in row))

    def at_cursor(self, name):
        return self[name][int(re.search(r"^\*\S+ (\d+)", self.layout, re.M)[1]) // 10 - 1]


@pytest.fixture
def record(tmp_path):
    def record(words, size=None, status=0, name="a run.vcd", backend="python"):
        vcd, extra = tmp_path / name, []
        if size is not None:
            (tmp_path / "in.bin").write_bytes(PAYLOAD[:size])
            extra = ["--input", str(tmp_path / "in.bin")]
        words = ["sim", *words.split(), *extra, "--backend", backend, "--vcd", str(vcd)]
        assert main(words) == status
        text = vcd.read_text() if name.endswith("vcd") else subprocess.getoutput(f"fst2vcd {vcd}")
        dump = Dump(text, vcd.with_suffix(".gtkw").read_text())
        traces = re.findall(r"^\+\{.*\} ([^\[\n]+)", dump.layout, re.M)
        assert "view.rst" in traces and set(traces) <= dump.codes.keys()
        if status == 0:  # GTKWave's bars take 165 pixels of the height, and a line takes 21
            width, height = map(int, re.search(r"\[size\] (\d+) (\d+)", dump.layout).groups())
            lines = re.findall(r"^[+-]", dump.layout.partition("@c00200")[0], re.M)
            assert width <= 1600 and 21 * len(lines) + 165 <= height + 50 <= 1000
        return dump

    return record


def indices(scheme, size):
    """Each block's X, read from the payload and its padding."""
    bits = "".join(f"{byte:08b}" for byte in PAYLOAD[:size])
    bits += "0" * (-len(bits) % scheme.bits_per_symbol)
    starts = range(0, len(bits), scheme.bits_per_block)
    return [int(bits[at : at + scheme.index_bits], 2) for at in starts]


def algorithm_1(scheme, xs):
    for symbol, x in enumerate(xs):
        i = scheme.k
        for c in reversed(range(scheme.n)):
            yield symbol, c, i, x, comb(c, i), "on" if comb(c, i) <= x else "off"
            if comb(c, i) <= x:
                x, i = x - comb(c, i), i - 1


def masks(scheme, xs):
    return [(n, sum(1 << c for c in scheme.unrank(x))) for n, x in enumerate(xs)]


@pytest.mark.parametrize(
    ("words", "groups"),
    [
        ("--engine serial --stall", "Algorithm_1"),
        ("--engine online", "Algorithm_1"),
        ("--engine ring --stall", "Slot_0 Slot_1 Slot_2"),
        ("--lanes 2", "Stage_0 Stage_1"),
        ("--lanes 8", " ".join(f"Stage_{number}" for number in range(8))),
        ("--engine lut", ""),
    ],
)
@pytest.mark.slow
def test_every_step_is_algorithm_1s(record, words, groups):
    scheme, dump = Scheme(n=8), record(f"-n 8 {words}", 6)
    xs = indices(scheme, 6)
    assert dump.seen("Bits", "symbol", "X") == list(enumerate(xs))
    assert dump.seen("Mask", "symbol", "mask") == masks(scheme, xs)
    steps = {step for group in groups.split() for step in dump.seen(group, *WALK)}
    assert steps == (set(algorithm_1(scheme, xs)) if groups else set())
    assert not any(dump["view.Output.mismatch"])
    assert dump.opens_on("Bits", "symbol", "X")[0] == (0, xs[0])


def test_the_walk_shows_the_hardware_and_not_the_model(record, monkeypatch):
    monkeypatch.setattr(serial, "comb", lambda c, i: comb(c, i) + 1)
    assert record("-n 8", 6, status=1).seen("Algorithm_1", "c", "C(c,i)")[0] == (7, 36)


def test_a_ring_shows_its_slots_and_follows_one_walk(record):
    scheme, dump = Scheme(n=8), record("-n 8 --engine ring", 2)
    slots = dump.rows("Symbols_in_slots", "slot_0", "slot_1", "slot_2")
    assert slots[0] == slots[-1] == (None,) * 3
    assert any(set(row) == {0, 1, None} for row in slots)
    walk = dump.seen("Algorithm_1", *WALK)
    assert walk == list(algorithm_1(scheme, indices(scheme, 2)[:1]))


def test_a_ring_opens_on_a_whole_walk_from_its_bytes_to_its_samples(record):
    scheme, dump = Scheme(n=16), record("-n 16 --engine ring", 10)
    assert dump.opens_on("Input", "data")[0] == (PAYLOAD[0],)
    assert dump.opens_on("Algorithm_1", *WALK) == list(algorithm_1(scheme, indices(scheme, 10)[:1]))
    assert (0, 15) in dump.opens_on("Output", "symbol", "subcarrier")


@pytest.mark.parametrize(("core", "group"), [("mapper", "Bits"), ("demapper", "Detector")])
def test_a_list_opens_on_its_change_of_k(record, core, group):
    dump = record(f"--core {core} -n 8 --symbols 24 --mcs k=2")
    assert dump.opens_on(group, "k")[:2] == [(4,), (2,)]


def test_the_demapper_opens_on_a_block_from_its_samples_to_its_x(record):
    dump = record("--core demapper -n 16", 10)
    assert dump.opens_on("Input", "symbol", "subcarrier")[0] == (0, 0)
    assert dump.opens_on("Ranker", "rank_X")[0] == (indices(Scheme(n=16), 10)[0],)


@pytest.mark.slow
def test_the_transmitter_opens_on_a_burst_with_its_parts_named(record):
    dump = record("--core transmitter", 1)
    parts = [part for (part,) in dump.rows("Output", "part")[: dump.on_screen().stop] if part]
    lengths = [(part, len(list(run))) for part, run in groupby(parts)]
    assert lengths[:3] == [("short_training", 160), ("long_training", 160), ("header", 7 * 80)]
    assert lengths[3:] == [("data", sum(dump["view.Output.valid"]) - 880)]
    assert dump.opens_on("Output", "part")[0] == ("short_training",)


@pytest.mark.slow
@pytest.mark.parametrize("core", ["receiver", pytest.param("transceiver", marks=pytest.mark.sweep)])
def test_a_receiver_opens_on_a_burst_from_its_preamble_to_its_packet(record, core):
    dump = record(f"--core {core} --symbols 1")
    assert (1,) in dump.opens_on("Preamble_detector", "burst_found")
    assert dump.opens_on("Header", "check") == [("good",)]
    assert (1, 1) in dump.opens_on("Output", "valid", "last")
    assert dump.at_cursor("view.Header.check") == "good"
    if core == "transceiver":
        assert dump.opens_on("Converters", "tx_enable") == [(0,), (1,)]
        assert dump.opens_on("Transmitter", "part")[0] == ("short_training",)


@pytest.mark.slow
def test_the_decoder_opens_on_a_words_iterations(record):
    dump = record("--core decoder --fec 1/2 --fec-length 648 --iterations 4 --ebn0 4 --symbols 1")
    steps = dump.seen("Decoding", "iteration", "layer")
    assert len(steps) > 12 and dump.opens_on("Decoding", "iteration", "layer") == steps
    assert (
        dump.opens_on("Decoding", "verdict") and dump.at_cursor("view.Decoding.layer") is not None
    )


@pytest.mark.slow
def test_a_compiled_run_records_the_same_rows_and_nothing_else(record):
    words = (
        "--core soft-demapper --fec 1/2 --fec-length 648 -M 16 --symbols 1 --stall --clocks 5:300"
    )
    slow, quick = record(words), record(words, backend="compiled")
    rows = [name for name in slow.codes if name.startswith("view.")]
    assert set(quick.codes) == {*rows, "bench.clk", "bench.rst"} and quick.layout == slow.layout
    assert all(quick[name] == slow[name] for name in rows)
    assert len(set(quick["view.Folding.distance"])) > 4


def test_the_compact_walk_keeps_its_books(record):
    scheme, dump = Scheme(n=40, code="compact"), record("-n 40 --code compact", 7)
    (x,) = indices(scheme, 7)
    assert dump.seen("Mask", "symbol", "mask") == masks(scheme, [x])
    steps = dump.seen("Slot_0", "c", "i", "X", "W(i,c-i)", "decision")
    assert len(steps) > 30
    for c, i, shown, weight, decision in steps:
        assert shown == x and i == sum(
            active <= c for active in scheme.unrank(indices(scheme, 7)[0])
        )
        assert (decision == "on") == (x >= weight)
        x -= weight * (decision == "on")


@pytest.mark.parametrize(("n", "words"), [(8, "--stall"), (18, ""), (10, "--gains")])
def test_the_demapper_shows_why_it_decides(record, n, words):
    scheme, dump = Scheme(n=n), record(f"--core demapper -n {n} --ebn0 35 {words}", 6)
    xs = indices(scheme, 6)
    assert dump.seen("Detector", "symbol", "mask") == masks(scheme, xs)
    ranks = dump.seen("Ranker", "symbol", "rank_X", "pattern")
    assert ranks == [(symbol, x, "legal") for symbol, x in enumerate(xs)]
    steps = dump.seen("Detector", "symbol", "c", "strength", "threshold", "decision")
    for symbol, x in enumerate(xs):
        block = [step[1:] for step in steps if step[0] == symbol]
        assert [c for c, *_, decision in block if decision == "on"] == sorted(scheme.unrank(x))
        strengths = [strength for _, strength, *_ in block]
        assert set(np.argsort(strengths)[-scheme.k :]) == set(scheme.unrank(x))
        if "gains" not in words:
            assert {threshold for _, _, threshold, _ in block} == {sorted(strengths)[-scheme.k]}


def test_a_mismatch_is_traced_marked_and_on_the_screen(record, monkeypatch, capsys):
    monkeypatch.setattr(modulator, "axis_levels", lambda order, width: [-16384, 100])
    dump = record("-n 16", 6, status=1)
    cycle = int(re.search(r"cycle (\d+):", capsys.readouterr().err)[1])
    assert dump.markers()[:3] == [
        ("first input", dump.rows("Input", "valid", "ready").index((1, 1))),
        ("first output", dump["view.Output.valid"].index(1)),
        ("mismatch", cycle),
    ]
    assert cycle in dump.on_screen() and dump["view.Clock.cycle"][cycle] == cycle
    assert all(
        (i != j) == wrong for i, j, wrong in dump.rows("Output", "I", "expected_I", "mismatch")
    )
    shown = dump.seen("Output", "symbol", "subcarrier", "expected_I")
    model = Scheme(n=16).map_fixed(np.unpackbits(np.frombuffer(PAYLOAD[:6], np.uint8)))
    assert [value for *_, value in shown] == (model[..., 0].ravel().astype(int) % 2**16).tolist()


def test_a_late_mismatch_says_how_to_see_it(record, monkeypatch, capsys):
    monkeypatch.setattr(modulator, "axis_levels", lambda order, width: [-100, 100])
    monkeypatch.setattr(run, "WAVEFORM_CLOCKS", 10)
    assert record("-n 8", 6, status=1).clocks == range(10)
    advice = re.search(r"--clocks \d+:\d+", capsys.readouterr().err)[0]
    assert "mismatch" in dict(record(f"-n 8 {advice}", 6, status=1).markers())


@pytest.mark.parametrize("name", ["part.vcd", "part.fst"])
def test_a_range_of_clocks_is_that_part_of_the_whole(record, name):
    if name.endswith("fst") and not shutil.which("vcd2fst"):
        pytest.skip("needs GTKWave's converters")
    whole, part = record("-n 8 --clocks all", 9), record("-n 8 --clocks 30:50", 9, name=name)
    assert part.clocks == range(30, 50)
    margin = "bench.top.dut.core.labeller.selector.margin"
    for row in "view.Algorithm_1.X", "view.Algorithm_1.state", "view.Output.symbol", margin:
        assert part[row] == whole[row][30:50]
    assert part["view.Mask.mask"][:12] == whole["view.Mask.mask"][30:42]  # the last is unfinished
    assert f'[dumpfile] "/{name}"\n[savefile] "/part.gtkw"' in part.layout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fields", "flags", "row"),
    [
        ("demapper", {"n": 3, "k": 1, "patterns": [[2], [0]]}, {"gains": True}, "Ranker.rank_X"),
        ("transmitter", {}, {"raw": True}, "Into_the_IFFT.I"),
        ("receiver", {}, {}, "Header.check"),
        ("transceiver", {}, {}, "Converters.DAC_I"),
    ],
)
def test_the_other_views_find_their_signals(tmp_path, name, fields, flags, row):
    core, vcd = CORES[name].of(fields, **flags), tmp_path / "run.vcd"
    with recording(lambda: python_rig(core.create(), core.view), vcd, range(3)) as recorder:
        beats = np.zeros((0, -(-core.takes.size // 32)), np.uint32)
        recorder.bench.start(beats, Stalls.random())
        recorder.watch(*[recorder.bench.run(3)] * 2)
    assert len(Dump(vcd.read_text())[f"view.{row}"]) == 3

"""The exported files in Icarus Verilog and Verilator."""

import random
import re

import pytest
from amaranth.hdl import Cat, ClockDomain, Module
from amaranth.lib import data, wiring

from ofdm_im import tools
from ofdm_im.export.verilog import to_verilog
from ofdm_im.hdl.lib.rom import Rom
from support.export import export, run_testbench, tool

pytestmark = pytest.mark.slow

PAIRS = "-n 12 --subblocks 3 --interleaved --patterns 01,12,23,03"
CASES = [
    "",
    "-n 1 --width 2",
    "-n 16 --lanes 4 -M 16 --width 12 --scramble",
    "-n 16 --lanes 16 --width 32",
    "-n 9 --lanes 3 --flat",
    "-n 9 --engine ring --vectors",
    "-n 12 --engine table",
    "-n 12 --engine online --input-bytes 4",
    "-n 8 --engine classic --lanes 2 -M 256 --width 32",
    f"{PAIRS} --lanes 3 --input-bytes 3",
    "--code compact",
    "-n 32 --lanes 32",  # its mask waits in a RAM
    "-n 32 --lanes 32 --flat",
    "--core demapper",
    "--core demapper -n 1 --width 2",
    "--core demapper -n 512 -k 511 -M 64 --scramble",
    f"--core demapper {PAIRS} -M 256 --width 7",
    "--core demapper --code compact",
    "--core receiver",  # its delays stand under an enable, which is X on the first clock
]


@pytest.mark.parametrize("flags", CASES)
def test_it_passes_its_testbench_and_the_linter(flags, tmp_path):
    verilog = export(tmp_path, *flags.split())
    text = verilog.read_text()
    assert re.findall(r"lint_off (\w+)", text) == ["TIMESCALEMOD", "DECLFILENAME"]
    assert not re.search(r"port_\d|(?:in|out)put .* (?:in|out)puts\b|\(\* src", text)
    modules = re.findall(r"^(.*)\nmodule (\w+)", text, re.MULTILINE)
    assert len(modules) == text.count("endmodule") and (len(modules) == 1) == ("--flat" in flags)
    assert all(above.startswith("// ") and name.startswith("ofdm_im_") for above, name in modules)
    assert not re.search(r"^ *reg (\[\S+\] )?_(\d+_|signal\w*);", text, re.MULTILINE)
    assert max(len(line) for file in tmp_path.glob("*.v") for line in file.open()) <= 300
    # Only ROMs and free counters start with a value, so the search for X proves the reset.
    assert not re.search(r"^ *reg .*=", text, re.MULTILINE)
    started = re.findall(r"initial (\w+) =", text)
    assert all(name.endswith("_write_at") for name in started)
    assert started or "--lanes 32" not in flags
    for module in text.split("endmodule"):
        filled = set(re.findall(r"^ +(\w+)\[\d+\] = ", module, re.MULTILINE))
        assert not filled & set(re.findall(r"^ +(\w+)\[\S+\] <= ", module, re.MULTILINE))
    lint = tool("verilator", "--lint-only", "-Wall", verilog.name, cwd=tmp_path)
    assert (lint.returncode, lint.stderr) == (0, "")
    verilog.write_text(re.sub(r"(initial \w+ = )\S+;", r"\g<1>-3;", text))  # any start will do
    result = run_testbench(verilog)
    assert result.returncode == 0 and result.stdout.startswith("PASS"), result.stdout


class NoBits(wiring.Component):
    i: wiring.In(1)
    o: wiring.Out(8)

    def elaborate(self, platform):
        m, none = Module(), self.i[:0]
        results = (none.all(), none.any(), none.xor(), none.bool(), none == none, none != none)
        m.d.comb += self.o.eq(Cat(*results, none < self.i, none.matches("")))
        return m


def test_operators_on_no_bits_keep_their_values(tmp_path):
    bench = 'module b; wire [7:0] o; none n(.i(|1), .o(o)); initial #1 $display("%b", o); endmodule'
    (tmp_path / "core.v").write_text(to_verilog(NoBits(), "none"))
    (tmp_path / "core_tb.v").write_text(bench)
    assert run_testbench(tmp_path / "core.v").stdout == "11010001\n"


@pytest.mark.parametrize(("style", "depth", "blocks"), [("logic", 256, 0), ("block", 4, 1)])
@pytest.mark.parametrize(("family", "cell"), [("ice40", "SB_RAM40_4K"), ("ecp5", "DP16KD")])
def test_a_table_is_built_as_its_core_asks(style, depth, blocks, family, cell, tmp_path):
    """Left to itself, Yosys chooses the opposite."""
    words = [random.Random(at).getrandbits(16) for at in range(depth)]
    text = to_verilog(Rom(words, shape=16, style=style), "table_")
    (tmp_path / "asked.v").write_text(text)
    (tmp_path / "free.v").write_text(re.sub(r"\(\* rom_style.*", "", text))
    for name, count in (("asked", blocks), ("free", 1 - blocks)):
        script = f"synth_{family} -run :map_gates; select -assert-count {count} t:{cell}"
        tools.run("yosys", ["-q", "-p", script, f"{name}.v"], tmp_path)


def test_several_exports_live_in_one_verilog_2001_design(tmp_path):
    first = export(tmp_path, "-n", 8, "--name", "first", stem="first")
    export(tmp_path, "-n", 6, "--name", "second", stem="second")
    export(tmp_path, "-n", 8, "--core", "demapper", stem="third")
    (tmp_path / "others.v").write_text(
        "".join(
            # The first to pass would end the simulation for all.
            (tmp_path / f"{stem}_tb.v").read_text().replace("$finish;", "#99999 $finish;")
            for stem in ("second", "third")
        )
    )
    testbench = tmp_path / "first_tb.v"
    testbench.write_text(testbench.read_text().replace("$finish;", "#99999 $finish;"))
    result = run_testbench(first, "second.v", "third.v", "others.v", standard="2001")
    assert set(re.findall(r"PASS: (\w+)", result.stdout)) == {"first", "second", "ofdm_im_demapper"}


@pytest.fixture(scope="module", params=["mapper", "demapper"])
def good(request, tmp_path_factory):
    verilog = export(tmp_path_factory.mktemp("good"), "-n", 20, "--core", request.param)
    return verilog.read_text(), verilog.with_stem("core_tb").read_text()


@pytest.mark.parametrize(
    ("pattern", "fault", "verdict"),
    [
        (r"(words\[40\] = )(\S+);", r"\1\2 ^ 1;", r"round 1: beat \d+ is"),
        (r"\(m_axis_tready\)", "(1'b1)", r"round 3: beat \d+ (is|was)"),
        (r"~ ?aresetn", "1'b0", "round 1: an output is X"),
        (r"~ ?aresetn", "!aresetn && $time < 10", r"round [23]: "),
        (r"\(s_axis_tvalid\)", "(1'b0)", "round 1: stuck"),
    ],
    ids=["table word", "dropped stall", "no reset", "only the first reset", "deaf input"],
)
def test_the_testbench_catches_a_planted_fault(good, pattern, fault, verdict, tmp_path):
    text, planted = re.subn(pattern, fault, good[0])
    assert planted
    (tmp_path / "core.v").write_text(text)
    (tmp_path / "core_tb.v").write_text(good[1])
    result = run_testbench(tmp_path / "core.v")
    assert result.returncode != 0 and re.search(f"FAIL in {verdict}", result.stdout), result.stdout


def test_registers_keep_their_names(good):
    wanted = {"candidate", "ones_left", "margin"} if "_mapper(" in good[0] else {"used", "held"}
    assert wanted <= set(re.findall(r"\breg (?:.* )?(\w+)", good[0]))


class Counter(wiring.Component):
    """Its ports are out of alphabetical order, and its user reads only some of them."""

    step: wiring.In(data.StructLayout({"size": 3, "go": 1, "ignored": 2}))
    total: wiring.Out(8)
    busy: wiring.Out(1)
    spare: wiring.Out(4)

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.spare.eq(self.spare + self.step.ignored)
        with m.FSM():
            with m.State("WAIT"), m.If(self.step.go):
                m.next = "ADD"
            with m.State("ADD"):
                m.d.sync += self.total.eq(self.total + self.step.size)
                m.next = "REST"
            with m.State("REST"):
                m.d.comb += self.busy.eq(1)
                m.next = "WAIT"
        return m


class User(wiring.Component):
    clk: wiring.In(1)
    rst: wiring.In(1)
    word: wiring.In(6)
    half: wiring.Out(3)
    busy: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.submodules.counter = counter = Counter()
        m.submodules.unread = unread = Counter()
        m.d.comb += unread.step.eq(self.word)
        m.d.comb += [sync.clk.eq(self.clk), sync.rst.eq(self.rst), counter.step.eq(self.word)]
        m.d.comb += [self.half.eq((counter.total + 3)[1:4]), self.busy.eq(counter.busy)]
        return m


@pytest.fixture(scope="module")
def small():
    return to_verilog(User(), "user")


def test_ports_are_the_signatures_in_its_order_less_those_that_nothing_reads(small):
    header = small.partition("module user__counter(")[2].partition(");")[0]
    assert [" ".join(line.split()) for line in header.split(",")] == [
        "input wire clk",
        "input wire rst",
        "input wire [2:0] step_size",
        "input wire step_go",
        "output reg [3:0] total",
        "output wire busy",
    ]
    assert re.findall(r"^    \.(\w+)\(", small, re.M) == re.findall(r"(\w+),?\n", header)
    assert "spare" not in small and "unread" not in small


def test_states_go_by_their_names(small):
    codes = re.findall(r"localparam \[1:0\] (\w+) = 2'h(\d);", small)
    assert codes == [("WAIT", "0"), ("ADD", "1"), ("REST", "2")]
    assert set(re.findall(r"fsm_state == (\S+);", small)) == {"WAIT", "ADD", "REST"}
    assert "rst ? WAIT :" in small and "step_go ? ADD :" in small


def test_only_idle_inputs_and_a_sums_dropped_bits_are_called_unused(small, tmp_path):
    assert re.findall(r"wire (.*unused.*);", small) == ["unused", "[1:0] unused_word"]
    (tmp_path / "user.v").write_text(small.replace("unused_word", "idle"))
    lint = tool("verilator", "--lint-only", "-Wall", "-Wno-DECLFILENAME", "user.v", cwd=tmp_path)
    assert re.findall(r"%Warning.*", lint.stderr)[0].endswith("'idle'")
    assert lint.stderr.count("%Warning") == 1


def test_the_testbench_dumps_a_waveform_on_request(good, tmp_path):
    (tmp_path / "core.v").write_text(good[0])
    (tmp_path / "core_tb.v").write_text(good[1])
    tool("iverilog", "-o", "tb", "core.v", "core_tb.v", cwd=tmp_path)
    assert "PASS" in tool("vvp", "tb", cwd=tmp_path).stdout and not list(tmp_path.glob("*.vcd"))
    assert "PASS" in tool("vvp", "tb", "+vcd=my run.vcd", cwd=tmp_path).stdout
    assert "$scope module core $end" in (tmp_path / "my run.vcd").read_text()


@pytest.mark.parametrize("timescale", ["", "`timescale 1ns/1ps\n"])
@pytest.mark.parametrize("files", [("core.v", "other.v"), ("other.v", "core.v")])
def test_it_lints_beside_other_files(good, timescale, files, tmp_path):
    (tmp_path / "core.v").write_text(good[0])
    (tmp_path / "other.v").write_text(f"{timescale}module other; endmodule\n")
    lint = tool("verilator", "--lint-only", "-Wno-MULTITOP", *files, cwd=tmp_path)
    assert (lint.returncode, lint.stderr) == (0, "")


def test_vectors_come_from_a_payload_and_go_into_files_of_any_name(tmp_path):
    (tmp_path / "payload").write_bytes(b"\xfe\x40")  # X = 63, then 1001
    flags = ("-n", 8, "--width", 12, "--input", tmp_path / "payload", "--vectors")
    verilog = export(tmp_path, *flags, stem="a $b")
    assert (tmp_path / "a $b_stimulus.hex").read_text().split() == ["1fe", "340"]
    expected = tmp_path / "a $b_expected.hex"
    assert expected.read_text().split()[1:5] == ["000000000", "000000400", "000000000", "00000fc00"]
    assert "gave all 16 beats" in run_testbench(verilog).stdout
    expected.write_text(expected.read_text().replace("fc00", "fc01"))
    assert "beat 4 is" in run_testbench(verilog).stdout
    expected.unlink()
    assert "cannot read the vectors" in run_testbench(verilog).stdout


def test_the_data_sheet_gives_the_size_on_a_board(tmp_path):
    export(tmp_path, "-n", 4, "--board", "icestick")
    sheet = (tmp_path / "core_datasheet.md").read_text()
    assert "iCE40HX1K" in sheet and 20 < int(re.search(r"\| LUTs \| (\d+) ", sheet)[1]) < 400

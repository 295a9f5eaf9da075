"""The exported transceiver: its registers under someone else's bus models, and its C header."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from support import require
from support.export import export, tool

pytestmark = pytest.mark.slow
FLAGS = ("--core", "transceiver", "-k", 48, "-M", 4, "--width", 12, "--name", "radio")


@pytest.fixture(scope="module")
def verilog(tmp_path_factory):
    return export(tmp_path_factory.mktemp("radio"), *FLAGS, "--clocks-per-sample", 1)


def test_the_registers_are_those_of_the_header(verilog, monkeypatch):
    require("iverilog", "g++")
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    header = verilog.with_name(f"{verilog.stem}_registers.h")
    macros = subprocess.check_output(
        ["g++", "-Wall", "-Werror", "-dM", "-E", "-x", "c", header], text=True
    )
    defined = {
        name: int(value, 0) for name, value in re.findall(r"RADIO_(\w+) (\w+?)u?$", macros, re.M)
    }
    sheet = verilog.with_name(f"{verilog.stem}_datasheet.md").read_text()
    assert f"| 0x{defined['TX_LEVEL']:02X} | `tx_level` | setting | 8 | 128 |" in sheet
    assert (defined["IDENTITY"], defined["MCS"], defined["OVERLOADS"]) == (0, 0x40, 0x9C)

    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # or the runner exits instead of reporting
    runner = get_runner("icarus")
    runner.build(
        sources=[verilog], hdl_toplevel="radio", build_dir=verilog.parent, timescale=("1ns", "1ns")
    )
    environment = {"OFDM_IM_HEADER": json.dumps(defined), "COCOTB_LOG_LEVEL": "WARNING"}
    assert get_results(runner.test("registers_bench", "radio", extra_env=environment)) == (2, 0)


def test_the_linter_has_nothing_to_say(verilog):
    lint = tool("verilator", "--lint-only", "-Wall", verilog.name, cwd=verilog.parent)
    assert (lint.returncode, lint.stderr) == (0, "")


@pytest.mark.sweep
def test_its_testbench_passes_and_can_fail(verilog):
    require("iverilog")
    bench = verilog.with_stem(f"{verilog.stem}_tb")
    for wire, verdict in (("{dac_i, dac_q}", "PASS"), ("{dac_q, dac_i}", "FAIL")):
        changed = bench.with_stem("changed")
        changed.write_text(bench.read_text().replace("{dac_i, dac_q}", wire))
        subprocess.run(["iverilog", "-o", changed.with_suffix(""), verilog, changed], check=True)
        printed = subprocess.run(
            ["vvp", changed.with_suffix("")], capture_output=True, text=True, check=False
        )
        assert verdict in printed.stdout + printed.stderr

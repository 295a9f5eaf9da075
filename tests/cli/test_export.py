import json
import os
import re
import shlex

import pytest

from ofdm_im import ToolError, tools
from ofdm_im.cores import CORES
from ofdm_im.export.facts import describe
from ofdm_im.hdl.lib.axi import Axi
from support import ROOT, assert_refused, ofdm_im
from support.cli import run

FILES = ["core.core", "core.v", "core_datasheet.md", "core_tb.v"]


def contents(folder):
    return {path.name: path.read_text() for path in sorted(folder.iterdir())}


@pytest.mark.slow
def test_the_command_in_the_header_makes_the_same_files_in_another_process(tmp_path):
    def export(seed, *flags):
        folder = tmp_path / seed
        folder.mkdir()
        result = ofdm_im("export", *flags, cwd=folder, env=os.environ | {"PYTHONHASHSEED": seed})
        assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
        return contents(folder)

    flags = "-n 24 --subblocks 2 --interleaved --patterns [[11],[3]] -M qpsk --scramble --lanes 2"
    first = export("1", *flags.split(), "--out", "core.v")
    command = re.search(r"ofdm-im export (.*)", first["core.v"])[1].replace("FILE", "core")
    assert list(first) == FILES and export("2", *shlex.split(command)) == first
    assert not any(str(path) in text for text in first.values() for path in (ROOT, tmp_path))


@pytest.mark.parametrize(
    ("flags", "name", "inputs", "outputs"),
    [
        (
            ("--lanes", 8, "--width", 12),
            "ofdm_im_mapper",
            {"tdata": 16, "tkeep": 2, "tlast": 1},
            {"tdata": 256, "tlast": 1, "tuser": 1},
        ),
        (
            ("--core", "demapper"),
            "ofdm_im_demapper",
            {"tdata": 32, "tlast": 1, "tuser": 1},
            {"tdata": 8, "tkeep": 1, "tlast": 1, "tuser": 1},
        ),
    ],
)
@pytest.mark.slow
def test_the_ports_are_exactly_those_of_the_manual(flags, name, inputs, outputs, tmp_path, capsys):
    result = run(capsys, "export", "-n", 8, "--out", tmp_path / "core.v", "--json", *flags)
    files = contents(tmp_path)
    wanted = {"aclk": ("in", 1), "aresetn": ("in", 1)}
    for bus, fields, forward, back in (("s", inputs, "in", "out"), ("m", outputs, "out", "in")):
        wanted |= {f"{bus}_axis_{field}": (forward, bits) for field, bits in fields.items()}
        wanted |= {f"{bus}_axis_tvalid": (forward, 1), f"{bus}_axis_tready": (back, 1)}
    declared = re.findall(
        r"^  (in|out)put +wire (?:\[(\d+):0\] )?(\w+)",
        files["core.v"].partition(f"module {name}(")[2].partition("endmodule")[0],
        re.MULTILINE,
    )
    assert {port: (way, int(top or 0) + 1) for way, top, port in declared} == wanted
    assert f"module {name}(" in files["core.v"] and json.loads(result.stdout)["name"] == name
    assert "no_rw_check" in files["core.v"].partition("module")[2]
    for port, (way, bits) in wanted.items():
        assert f"| `{port}` | {way} | {bits} |" in files["core_datasheet.md"]
    assert f'toplevel: "{name}_tb"' in files["core.core"] and '["core.v"]' in files["core.core"]


@pytest.mark.parametrize(
    ("name", "width", "port", "phrase"),
    [
        ("mapper", 12, "m_axis_tdata", "bits 11:0 of 16, and the rest is copies of its sign"),
        ("transmitter", 12, "m_axis_tdata", "bits 11:0 of 16, and the rest is copies of its sign"),
        ("demapper", 5, "s_axis_tdata", "bits 4:0 of 8, and the rest is ignored"),
        ("transmitter", 16, "s_axis_tuser", "bit 0, "),
    ],
)
def test_a_data_sheet_says_where_each_bit_is(name, width, port, phrase):
    core = CORES[name].of({}, width=width)
    ports = describe(core, Axi(core.specimen), name, False, "portable")["ports"]
    meanings = {each["name"]: each["meaning"] for each in ports}
    assert phrase in meanings[port]
    assert not re.search(r"bits (\d+):\1\b", " ".join(meanings.values()))


@pytest.mark.slow
def test_a_dash_prints_the_verilog_alone(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = run(capsys, "export", "-n", 2, "--out", "-").stdout
    assert text.startswith("// OFDM-IM") and "endmodule" in text and not contents(tmp_path)


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (("--name", "2fast"), "identifier"),
        (("--target", "ecp5", "--board", "icestick"), "ECP5 parts"),
        (("--name", ""), "identifier"),
        (("--name", "a\n"), "identifier"),
        (("--name", "a; endmodule"), "identifier"),
        (("--name", "größe"), "identifier"),
        (("--name", "module"), "keyword"),
        (("--name", "logic"), "keyword"),
        (("--name", "aclk"), "port"),
        (("--name", "a" * 101), "longer"),
        (("--out", "core.txt"), ".v"),
        (("--out", "."), "folder"),
        (("--out", "-", "--vectors"), "Verilog alone"),
        (("--input", "missing.bin"), "missing.bin"),
        (("--board", "nothing"), "no board"),
        (("--out", "missing/core.v"), "does not exist"),
        (("--out", "-", "--json"), "standard output"),
        (("--core", "demapper", "--lanes", 2, "--gains"), "--lanes"),
        (("--core", "demapper", "--engine", "ring"), "--engine"),
        (("--core", "demapper", "--input-bytes", 2), "--input-bytes"),
        (("--core", "demapper", "-n", 1024), "--subblocks"),
    ],
)
def test_bad_input_is_refused_in_a_line(flags, phrase, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(capsys, "export", "-n", 4, "--out", "core.v", *flags)
    assert_refused(result, phrase)
    assert not contents(tmp_path)


def test_a_failure_leaves_the_old_files_and_adds_none(tmp_path, capsys, monkeypatch):
    def fail(*_):
        raise ToolError("yosys failed")

    monkeypatch.setattr(tools, "run", fail)
    (tmp_path / "core.v").write_text("old")
    assert_refused(run(capsys, "export", "-n", 4, "--out", tmp_path / "core.v"), "yosys failed")
    assert contents(tmp_path) == {"core.v": "old"}

    (tmp_path / "core.core").mkdir()
    assert_refused(run(capsys, "export", "-n", 4, "--out", tmp_path / "core.v"), "folder")
    (tmp_path / "core.core").rmdir()
    assert contents(tmp_path) == {"core.v": "old"}

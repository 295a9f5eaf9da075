# amaranth: UnusedElaboratable=no
"""What each release offered still works, but for what CHANGELOG.md lists.

support/surface.py made the records from those releases, and the examples are their manual's.
"""

import json
import os
import re
import shutil
from importlib import import_module

import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring

from ofdm_im import Scheme, cli, hdl, transmit
from ofdm_im.hdl.host.link.identity import Identity
from support import ROOT, manual, surface

FOLDER = ROOT / "tests" / "released"
RELEASES = {
    name: json.loads((FOLDER / f"{name}.json").read_text()) for name in ("18749cd", "2b79fb5")
}
_, *SECTIONS = (FOLDER / "2b79fb5-examples.md").read_text("utf-8").split("\n## ")
EXAMPLES = dict(section.split("\n", 1) for section in SECTIONS)
CHANGELOG = (ROOT / "CHANGELOG.md").read_text("utf-8")
# Each difference that is allowed, with the words in which CHANGELOG.md lists it.
CHANGED = {
    ("ofdm_im.ber.CodedPoint", "interval"): "`CodedPoint.interval` is now `ber_interval`",
    ("ofdm_im.ber.Impairments", "seed=1"): "Pass `seed=1` for the old draw",
    ("info compact", "table_bits"): "`table_bits` in `info`",
    ("info coded", "table_bits"): "`table_bits` in `info`",
    ("Receiver", "ports"): "`Receiver` has two more ports",
}
SLOW = (
    "link",
    "export",
    "build",
    "sim transmitter",
    "ber coded",
    "ber bursts",
    "transmit",
    "receive",
)


def each(kind):
    """Every release's entries of one kind, beside its record."""
    return [
        pytest.param(
            record,
            entry,
            id=f"{name}-{entry if isinstance(entry, str) else entry[0]}",
            marks=[pytest.mark.slow] * (kind == "keys" and entry.startswith(SLOW)),
        )
        for name, record in RELEASES.items()
        for entry in record[kind]
    ]


def listed(subject):
    return {
        what for (name, what), words in CHANGED.items() if name == subject and words in CHANGELOG
    }


def lost_calls(old, new):
    """The parameters at which a call that suited `old` fails, or means something else."""
    old, new = ([p for p in each if p != "fields"] for each in (old, new))  # **fields has no place
    by_place = [parameter for parameter in old if parameter[0] != "*"]
    by_name = [parameter.lstrip("*") for parameter in new]

    def kept(parameter, among):
        return parameter in among or parameter in [other.partition("=")[0] for other in among]

    moved = [p for place, p in enumerate(by_place) if not kept(p, new[place : place + 1])]
    gone = [p for p in old if p[0] == "*" and not kept(p[1:], by_name)]
    known = [parameter.lstrip("*") for parameter in old]
    demanded = [p for p in by_name if "=" not in p and p not in known]
    return moved + gone + demanded


def lost_values(old, new):
    """The paths at which `new` lacks or changes something of `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            f".{key}{path}"
            for key in old
            for path in (lost_values(old[key], new[key]) if key in new else [" is gone"])
        ]
    return [] if old == new else [f" was {old} and is {new}"]


@pytest.mark.parametrize(("record", "name"), each("names"))
def test_names_keep_their_members_and_parameters(record, name):
    old, new = record["names"][name], surface.describe(surface.find(name))
    module, _, attribute = name.rpartition(".")
    assert module not in surface.PACKAGES or attribute in import_module(module).__all__
    assert not lost_calls(old.get("parameters", []), new.get("parameters", []))
    assert set(old.get("bases", [])) <= set(new.get("bases", []))
    for member in set(old.get("attributes", [])) - listed(name):
        assert member in new["attributes"] or hasattr(surface.find(name)(Scheme(n=4)), member)
    for method, parameters in old.get("methods", {}).items():
        assert set(lost_calls(parameters, new["methods"][method])) <= listed(name), method


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_components_keep_what_their_instances_offered():
    assert hdl.Demapper(Scheme(n=4)).latency > 0
    assert hdl.Mapper(Scheme(n=4)).clocks_per_symbol == 4


@pytest.mark.parametrize(("record", "command"), each("flags"))
def test_commands_keep_their_flags(record, command):
    assert command in cli.COMMANDS
    old, new = record["flags"][command], surface.flags(command)
    assert not old.keys() - new.keys()
    for name, flag in new.items():
        was = old.get(name, {"required": False, "choices": None})
        assert flag["required"] <= was["required"], name
        assert flag["takes a value"] == was.get("takes a value", flag["takes a value"]), name
        if was["choices"] and flag["choices"]:
            assert set(was["choices"]) <= set(flag["choices"]), name


@pytest.mark.parametrize(
    "words",
    [
        "info -M bpsk -M QPSK -M 16qam -M qam64 -M 256-QAM --code COMPACT",
        "info --patterns 0-11,4-15",
        "bench --study paper,lanes,parts --engines lut,online,table,serial -n 8,16 --seeds 1,2",
        "ber --ebn0 -5:5:20",
        "map a b --pilots -21,-7,7,21 --format ci16 --format cf32 --format npy --format sigmf",
    ],
)
def test_values_are_still_spelled_as_they_were(words):
    command, *rest = words.split()
    assert surface.parser_of(command).parse_known_args(rest)[1] == []


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(("record", "component"), each("components"))
def test_components_keep_their_ports(record, component):
    name, scheme, options, ports = component
    now = surface.ports(name, scheme, options)
    if "ports" in listed(name):  # its payload is wider, and the old fields keep their places
        now = {port: now[port] for port in ports} | {"o.payload": ports["o.payload"]}
    assert now == ports  # a new port would break wiring.connect


@pytest.mark.parametrize(("record", "job"), each("keys"))
def test_reports_keep_their_keys_and_exports_their_ports(record, job, tmp_path):
    if job == "link" and not hasattr(os, "openpty"):
        pytest.skip("needs a pseudo-terminal")
    printed = surface.report(job, tmp_path)
    assert not set(record["keys"][job]) - surface.keys(printed)
    values = record["values"].get(job, {})
    assert not lost_values({key: values[key] for key in values.keys() - listed(job)}, printed)
    assert not set(record["files"].get(job, [])) - set(os.listdir(tmp_path))
    if job in record["verilog"]:
        assert surface.verilog_ports(tmp_path / "core.v") == record["verilog"][job]
    if job == "boards":
        assert not set(record["boards"]) - {board["name"] for board in printed["boards"]}


def run_examples(page, folder, quick):
    scheme, samples = Scheme(), Scheme().map(np.ones(92, int))
    given = {"m": Module(), "wiring": wiring, "scheme": scheme, "y": samples, "h": samples * 0 + 1}
    if page == "receiver-core":
        samples = transmit(b"hello", Scheme(n=48, order=4))
    manual.run(EXAMPLES[page], folder, quick=quick, given=given | {"samples": samples})


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_released_manuals_quick_examples_run(page, tmp_path):
    run_examples(page, tmp_path, quick=True)


@pytest.mark.sweep
@pytest.mark.parametrize("page", EXAMPLES)
def test_all_the_released_manuals_examples_run(page, tmp_path):
    run_examples(page, tmp_path, quick=False)


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_released_manuals_commands_parse_and_its_scripts_are_accounted_for(page):
    for language, code in manual.blocks(EXAMPLES[page]):
        for line in manual.commands(language, code) if language != "python" else ():
            manual.parse(line)
            for script in re.findall(r"scripts/\S+", line):
                assert (ROOT / script).exists() or script in CHANGELOG


def test_bench_carries_on_from_the_release_s_results(tmp_path):
    stored = FOLDER / "18749cd-bench.json"
    shutil.copy(stored, tmp_path / "results.json")
    surface.report("bench", tmp_path)
    (old,) = json.loads(stored.read_text())["results"]
    rows = json.loads((tmp_path / "results.json").read_text())["results"]
    (new,) = (row for row in rows if row["placements"])
    assert len(rows) == 3 and not surface.keys(old) - surface.keys(new)
    assert new["fmax_mhz"] == old["fmax_mhz"]


def test_a_board_built_by_the_release_is_understood():
    said = (
        b'{"design":{"scheme":{"n":8,"k":2,"order":4,"subblocks":2,"interleaved":true,"patterns":'
        b'[[0,1],[2,3]],"scramble":true,"code":"exact"},"engine":"lut","lanes":1,"width":12,'
        b'"input_bytes":1},"board":"hx8k","clock_hz":12000000,"demapper":true,"max_payload":501}'
    )
    identity = Identity.decode(said)
    assert identity.design.scheme == Scheme(
        n=8, order=4, subblocks=2, interleaved=True, patterns=[(0, 1), (2, 3)], scramble=True
    )
    assert identity.encode() == said


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ("a b=1 *c=2", False),
        ("a=0 b=1 d=3 c=2 *e=4", False),
        ("b=1 a *c=2", True),
        ("a b=2 *c=2", True),
        ("a *b=1 *c=2", True),
        ("a b=1", True),
        ("a b=1 *c", True),
        ("a b=1 *c=2 *d", True),
    ],
)
def test_the_comparison_of_signatures_notices_each_kind_of_break(new, breaks):
    assert bool(lost_calls(["a", "b=1", "*c=2"], new.split())) == breaks


def test_the_comparison_of_reports_notices_each_kind_of_break():
    old = {"a": {"b": 1}}
    assert not lost_values(old, {"a": {"b": 1, "c": 2}})
    assert lost_values(old, {"a": {"b": 2}}) and lost_values(old, {"a": {}})
    assert surface.keys({"a": [{"b": 1}]}) - surface.keys({"a": [{"b": "1"}]}) == {".a[].b: number"}

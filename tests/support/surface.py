# amaranth: UnusedElaboratable=no
"""What a release offers to other people's programs, as data.

To record a release, run this file with that release installed:
`python tests/support/surface.py tests/released/RELEASE.json CHECKOUT`, where CHECKOUT holds its
manual. A record is never edited afterwards.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import os
import re
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

from amaranth.hdl import Shape
from amaranth.lib import data

from ofdm_im import CodedScheme, Scheme, cli

# The `__all__` of these packages, and the other names that the manual shows.
PACKAGES = ("ofdm_im", "ofdm_im.hdl", "ofdm_im.ber")
SHOWN = (
    "ofdm_im.model.waveform.Waveform",
    "ofdm_im.model.fixed_receiver.demap_fixed",
    "ofdm_im.model.fixed_receiver.quantize",
    "ofdm_im.model.fixed_gains.demap_with_gains",
    "ofdm_im.model.ofdm.fixed_rx.receive_fixed",
    "ofdm_im.model.ofdm.fixed_rx.to_adc",
    "ofdm_im.model.ofdm.layout.Layout",
    "ofdm_im.hdl.im.demapper.MatchedDemapper",
    *(f"ofdm_im.testing.{name}" for name in ("exchange", "simulate", "send", "receive")),
    *(f"ofdm_im.testing.{name}_packet" for name in ("send", "receive")),
)
INTERNAL = ("elaborate", "of", "add", "gains")  # no page shows these methods

COMPONENTS = [
    ("Mapper", {}, {}),
    ("Mapper", {"n": 16, "order": 16}, {"lanes": 4, "width": 12}),
    ("Mapper", {"n": 8}, {"engine": "table", "input_bytes": 3}),
    ("Mapper", {"n": 32, "code": "compact"}, {}),
    ("SymbolMapper", {"n": 8, "subblocks": 2}, {"lanes": 2}),
    ("SymbolMapper", {"n": 32, "code": "compact"}, {"width": 8}),
    ("Demapper", {}, {}),
    ("Demapper", {"n": 16, "order": 4, "code": "compact"}, {"width": 10}),
    ("Demapper", {"n": 8}, {"gains": True}),
    ("Demapper", {"n": 8}, {"lanes": 4}),
    ("Selector", {"n": 8}, {"lanes": 2}),
    ("Ranker", {"n": 8}, {"lanes": 2}),
    ("Encoder", {"fec": "3/4"}, {"lanes": 9}),
    ("SoftDemapper", {"fec": "3/4", "order": 16}, {}),
    ("Decoder", {"fec": "5/6", "fec_length": 648}, {}),
    ("Transmitter", {"n": 48}, {}),
    ("Transmitter", {"n": 48}, {"raw": True}),
    ("Receiver", {"n": 48}, {}),
    ("Receiver", {"n": 48}, {"raw": 2}),
]

# Each job is commands run in turn in one folder. The last one's report is recorded.
_MAP = "map payload.bin s.sigmf-meta -n 8 -M qpsk --scramble --fft 16 --cp 4 --pilots -3,3"
NEED_TOOLS = ("link", "export", "build", "bench")
_BENCH = "bench --board hx8k --study paper --engines lut --sizes 64 --seeds 1 --out ."
_CODED = "map payload.bin s.sigmf-meta -M 16 --fec 2/3 --fec-length 648 --family shaped"
_TRANSMIT = "transmit payload.bin air.ci16 -M 16 --fec 2/3 --fec-length 648"
JOBS = {
    "info": ["info"],
    "info compact": ["info -n 256 -k 100 -M 16qam --code compact"],
    "info patterns": ["info -n 8 --subblocks 2 --interleaved --patterns 01,12,23,03"],
    "map": [_MAP],
    "demap": [_MAP, "demap s.sigmf-meta back.bin"],
    "ber": ["ber -n 4 --ebn0 0:2:2 --channel rayleigh --taps 2 --detector ml,fixed --errors 5"],
    "sim": ["sim -n 4 --symbols 4 --backend python"],
    "sim demapper": ["sim --core demapper -n 8 --symbols 4 --backend python"],
    "info coded": ["info -M 64 --fec 3/4 --family shaped"],
    "info family": ["info -n 16 --family dual -M qpsk"],
    "lists near": ["info -n 8 --near 2"],
    "lists recommended": ["info --recommended"],
    "map coded": [_CODED],
    "demap coded": [_CODED, "demap s.sigmf-meta back.bin"],
    "transmit": [_TRANSMIT],
    "receive": [_TRANSMIT, "receive air.ci16 back.bin"],
    "ber coded": ["ber -M 4 --fec 1/2 --fec-length 648 --esn0 1 --errors 1"],
    "ber bursts": ["ber --burst --burst-bytes 20 --esn0 3 --errors 1 --max-bits 1000"],
    "sim transmitter": ["sim --core transmitter -M 64 --input payload.bin --backend python"],
    "boards": ["boards"],
    "bench": [_BENCH],
    "link": ["link --simulate -n 1 -M 256 --width 8"],
    "export": ["export -n 4 --lanes 2 --out core.v"],
    "export demapper": ["export --core demapper -n 4 --width 12 --out core.v"],
    "build": ["build --board hx8k -n 2 --out built"],
}


def find(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def parameters(function):
    return [
        f"{'*' * (p.kind is p.KEYWORD_ONLY)}{p.name}"
        + f"={p.default!r}" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing, shown=None):
    """A function's parameters, or a class's bases and members. `*` marks a keyword-only one.

    With `shown`, only the members among those words count.
    """
    if not isinstance(thing, type):
        return {"parameters": parameters(thing)}
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    own = [vars(base) for base in thing.__mro__ if base.__module__.startswith("ofdm_im")]
    names = {name for members in own for name in members if name[0] != "_"} - set(INTERNAL)
    methods = sorted(name for name in names if inspect.isfunction(getattr(thing, name)))
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing)}
    if shown is not None:
        names, methods = names & shown, [name for name in methods if name in shown]
    facts = {"parameters": parameters(thing), "attributes": sorted(names - set(methods))}
    return facts | {"methods": {name: parameters(getattr(thing, name)) for name in methods}}


def parser_of(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"ofdm_im.cli.{command}").configure(parser)
    return parser


def flags(command):
    """Each spelling of each flag, and each positional argument by its place."""
    found, actions = {}, parser_of(command)._actions
    places = [action for action in actions if not action.option_strings]
    for action in actions:
        for name in action.option_strings or [f"argument {places.index(action) + 1}"]:
            found[name] = {
                "takes a value": action.nargs != 0,
                "required": action.required,
                "choices": action.choices and [str(choice) for choice in action.choices],
            }
    return found


def ports(name, scheme, options):
    """Every port and payload field of a component, with its direction, place and shape."""
    scheme = (CodedScheme if "fec" in scheme else Scheme)(**scheme)
    component, found = find(f"ofdm_im.hdl.{name}")(scheme, **options), {}

    def add(path, flow, shape, offset):
        found[path] = f"{flow} {Shape.cast(shape)!r} at {offset}"
        if isinstance(shape, data.Layout):
            for key, field in shape:
                add(f"{path}.{key}", flow, field.shape, offset + field.offset)

    for path, member, _ in component.signature.flatten(component):
        add(".".join(path), member.flow.name, member.shape, 0)
    return found


def report(job, folder):
    """What the job's last command prints under --json."""
    Path(folder, "payload.bin").write_bytes(bytes(range(40)))
    # With no compiler on the path, the link is simulated without waiting for the tools.
    bare = {"PATH": "", "CXX": ""} if job == "link" else {}
    for words in JOBS[job]:
        with (
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()) as printed,
            mock.patch.dict(os.environ, bare),
        ):
            assert cli.main([*words.split(), "--json"]) == 0
    return json.loads(printed.getvalue())


def keys(value, path=""):
    """The set of "path: type" in a JSON value. A null promises its key and no type."""
    kind = {bool: "boolean", int: "number", float: "number"}.get(type(value), type(value).__name__)
    found = {path} | ({f"{path}: {kind}"} if value is not None else set())
    if isinstance(value, dict):
        found.update(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    elif isinstance(value, list):
        found.update(*(keys(item, f"{path}[]") for item in value))
    return found


def verilog_ports(path):
    declared = re.findall(r"^\s*(input|output)\b([^;,]*?)(\w+)\s*[;,)]", path.read_text(), re.M)
    widths = [re.search(r"\[(\d+):0\]", middle) for _, middle, _ in declared]
    return {
        name: f"{flow} {int(top[1]) + 1 if top else 1}"
        for (flow, _, name), top in zip(declared, widths, strict=True)
        if re.match("a(clk|resetn)$|[sm]_axis", name)
    }


def _without_repeats(found):
    return found - {key.partition(":")[0] for key in found if ":" in key}


def record(checkout, earlier):
    """A job that needs the tools is left to the `earlier` record that has it."""
    manual = "".join(page.read_text("utf-8") for page in checkout.glob("docs/*.md"))
    shown = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", manual))))
    names = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]
    facts = {
        "names": {name: describe(find(name), shown) for name in [*names, *SHOWN]},
        "flags": {command: flags(command) for command in cli.COMMANDS},
        "components": [[*case, ports(*case)] for case in COMPONENTS],
        "keys": {},
        "values": {},
        "files": {},
        "verilog": {},
    }
    for job in JOBS:
        if job.split()[0] in NEED_TOOLS and job in earlier:
            continue
        with tempfile.TemporaryDirectory() as folder:
            printed = report(job, folder)
            facts["keys"][job] = sorted(_without_repeats(keys(printed)))
            if job.split()[0] in ("info", "map"):
                facts["values"][job] = printed
            if job == "boards":
                facts["boards"] = [board["name"] for board in printed["boards"]]
            if job.startswith("export"):
                facts["verilog"][job] = verilog_ports(Path(folder, "core.v"))
                facts["files"][job] = sorted(os.listdir(folder))
                facts["values"][job] = {"name": printed["name"], "core": printed["core"]}
    return facts


if __name__ == "__main__":
    out, checkout = map(Path, sys.argv[1:])
    records = [json.loads(path.read_text()) for path in out.parent.glob("???????.json")]
    facts = record(checkout, {job for each in records for job in each["keys"]})
    out.write_text(json.dumps(facts, indent=1) + "\n")

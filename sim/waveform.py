"""Recording a run as a VCD file, with a GTKWave layout beside it."""

import io
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import log2
from pathlib import Path
from typing import IO, Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data
from vcd.gtkw import GTKWColor, GTKWFlag, GTKWSave

from ..errors import InputError, ToolError
from ..output import whole_file
from .python_bench import PythonBench

_SHOWN_LANES = 4
_SHOWN_CLOCKS = 220
_ANALOG = re.compile(r"[IQ](_\d+)?")
# Inside the core, these groups show the signals with these names in the best scope that matches.
_INSIDE = {
    "Selector": (
        r"(selector|stage_0)$",
        "fsm_state phase valid candidate ones_left margin word remainder active decision",
    ),
}
_FORMATS = {"data": "hex", "keep": "hex", "margin": "signed"}


def layout_path(vcd: Path) -> Path:
    if vcd.name in ("", "..", "-") or vcd.suffix == ".gtkw":
        raise InputError(f"cannot write a waveform to {vcd}; name a file such as run.vcd")
    return vcd.with_suffix(".gtkw")


@contextmanager
def recording(core: Any, vcd: Path, clocks: int) -> Iterator[PythonBench]:
    """A bench whose run, of about `clocks`, goes into `vcd`: whole or not at all."""
    with whole_file(vcd) as dump, whole_file(layout_path(vcd)) as layout:
        bench = PythonBench(core, input=_probe(core.i), output=_probe(core.o))
        with tempfile.TemporaryFile("w+", encoding="utf-8") as text:
            with bench.simulator.write_vcd(text):
                yield bench
            text.seek(0)
            layout.write(_layout(vcd.name, _variables(text), clocks).encode())
            text.seek(0)
            # Amaranth writes a state as NAME/number; the name is enough.
            dump.writelines(re.sub(r"^(s\w+)/\d+ ", r"\1 ", line).encode() for line in text)


def find_viewer() -> str:
    if not (viewer := shutil.which("gtkwave")):
        raise ToolError("--view needs GTKWave; install the gtkwave package, or use --vcd alone")
    return viewer


def view(vcd: Path) -> None:
    """Start GTKWave and leave it running."""
    files = [str(path.absolute()) for path in (vcd, layout_path(vcd))]
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        viewer = subprocess.Popen(
            [find_viewer(), "--rcvar", "splash_disable on", *files],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        with suppress(subprocess.TimeoutExpired):
            if viewer.wait(2):
                log.seek(0)
                reason = log.readline().strip() or "no message"
                raise ToolError(f"GTKWave did not start ({reason}); open {vcd} on a desktop")


def _probe(port: Any) -> Module:
    """Copies of a stream's fields under plain names."""
    m = Module()
    fields = {"valid": port.valid, "ready": port.ready}
    for name, field in port.payload.shape():
        if isinstance(field.shape, data.ArrayLayout):
            for lane, sample in enumerate(list(port.payload[name])[:_SHOWN_LANES]):
                suffix = f"_{lane}" if field.shape.length > 1 else ""
                fields |= {f"I{suffix}": sample.i, f"Q{suffix}": sample.q}
        else:
            fields[name] = port.payload[name]
    for name, value in fields.items():
        m.d.comb += Signal(Value.cast(value).shape(), name=name).eq(value)
    return m


def _variables(vcd: IO[str]) -> dict[str, dict[str, int]]:
    """The width of each variable in each scope."""
    scopes: dict[str, dict[str, int]] = {}
    path: list[str] = []
    for line in vcd:
        match line.split():
            case ["$scope", _, name, _]:
                path.append(name)
            case ["$upscope", _]:
                path.pop()
            case ["$var", _, width, _, name, *_]:
                scopes.setdefault(".".join(path), {})[name] = int(width)
            case ["$enddefinitions", _]:
                break
    return scopes


def _layout(vcd_name: str, scopes: dict[str, dict[str, int]], clocks: int) -> str:
    text = io.StringIO()
    save = GTKWSave(text)
    if vcd_name.isprintable():
        save.dumpfile(vcd_name, abspath=False)
    save.size(1500, 900)
    # GTKWave's zoom is logarithmic; at -20.8 one clock fills this window.
    save.zoom_markers(zoom=-20.8 - log2(min(max(clocks, 40), _SHOWN_CLOCKS)))
    save.sst_expanded(False)
    save.signals_width(180)

    def trace(scope: str, name: str) -> None:
        width = scopes[scope][name]
        full = f"{scope}.{name}" + (f"[{width - 1}:0]" if width > 1 else "")
        if _ANALOG.fullmatch(name):
            flags = GTKWFlag.analog_step | GTKWFlag.analog_fullscale
            save.trace(full, alias=name, datafmt="signed", color=GTKWColor.yellow, extraflags=flags)
            for _ in range(3 if name[0] == "I" else 1):
                save.blank(analog_extend=True)
        else:
            save.trace(full, alias=name, datafmt=_FORMATS.get(name, "dec"))

    def group(title: str, pattern: str, names: list[str] | None = None) -> None:
        found = {
            scope: [name for name in names or widths if name in widths and "__" not in name]
            for scope, widths in scopes.items()
            if re.search(rf"\.{pattern}", scope)
        }
        best = max(found, key=lambda scope: len(found[scope]), default="")
        if found.get(best):
            with save.group(title):
                for name in found[best]:
                    trace(best, name)

    group("Clock", r"top(\.dut)?$", ["clk", "rst"])
    group("Input", r"top\.input$")
    for title, (pattern, names) in _INSIDE.items():
        group(title, pattern, names.split())
    group("Output", r"top\.output$")
    return text.getvalue()

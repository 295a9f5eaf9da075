"""GTKWave's layout file, and GTKWave itself."""

import io
import shutil
import subprocess
import tempfile
from contextlib import suppress
from math import log2
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

from vcd.gtkw import GTKWColor, GTKWFlag, GTKWSave

from ...errors import InputError, ToolError
from .log import CLOCK_NS, Log, identifier, is_text, time_of
from .opening import Events, choose_opening
from .panel import Group, Row, Scene

SCREEN = (1600, 1000)
_WINDOW = (1590, 942)  # without its title bar
_LINES = 38  # that it has room for, above the first folded group
_NAME_PIXELS = 200
_LEAST_CLOCK_PIXELS, _LEAST_CYCLE_PIXELS = 4, 19  # a clock, for `clk` and `cycle` to be read
_MARKER_PIXELS = 64  # of a marker's name
_CLEARING_SPACES = 13  # to pass the name of a marker on the same clock
_FRAME_PIXELS = 200  # GTKWave's zoom is -log2 of the time that this many pixels span
_ANALOG = GTKWFlag.analog_step | GTKWFlag.analog_fullscale
_CLK, _RST = Row("clk", "bit"), Row("rst", "bit")


class _Trace(NamedTuple):
    name: str  # in the dump
    alias: str
    row: Row


def layout_path(dump: Path) -> Path:
    if dump.name in ("", "..", "-") or dump.suffix == ".gtkw":
        raise InputError(f"cannot write a waveform to {dump}; name a file such as run.vcd")
    return dump.with_suffix(".gtkw")


def layout(dump: Path, log: Log, events: Events, scene: Scene | None) -> str:
    text = io.StringIO()
    save = GTKWSave(text)
    if dump.name.isprintable():
        # Given both, GTKWave looks for the dump in the same relation to wherever the layout is.
        save.dumpfile(f"/{dump.name}", abspath=False)
        save.savefile(f"/{layout_path(dump).name}", abspath=False)
    opening = choose_opening(log, events, scene)
    save.timestart(time_of(opening.first) if opening.first else 0)
    save.size(*_WINDOW)
    save.pos(0, 0)
    markers = dict(zip(ascii_lowercase, events.markers(log.clocks), strict=False))
    times = {letter: time_of(clock) for letter, (_, clock) in markers.items()}
    zoom = -log2(CLOCK_NS / opening.pixels * _FRAME_PIXELS)
    save.zoom_markers(zoom, time_of(opening.cursor), **times)  # type: ignore[arg-type]
    for letter, (name, clock) in markers.items():
        # A name is centred on its marker, so spaces push it clear of what lies just to the left.
        left = max([-1, *(other for _, other in markers.values() if other < clock)])
        crowded = (clock - left) * opening.pixels < _MARKER_PIXELS
        shared = name == "mismatch" and clock in (events.first_input, events.first_output)
        push = len(name) + _CLEARING_SPACES * (shared or left >= 0) if shared or crowded else 0
        text.write(f"[markername] {letter.upper()}{' ' * push}{name}\n")
    save.sst_expanded(False)
    save.signals_width(_NAME_PIXELS)

    _list_traces(save, log, _crowded_out(log, opening.pixels, bool(events.mismatches)))
    return text.getvalue()


def _list_traces(save: GTKWSave, log: Log, spare: list[Row]) -> None:
    """The open groups, and below them the folded ones, of which the first has the `spare` rows."""
    listed = {group: _traces(log, group) for group in log.groups}
    for group, traces in listed.items():
        if not group.folded and (shown := [each for each in traces if each.row not in spare]):
            save.blank(group.title)  # a line shorter than a group
            for trace in shown:
                _write(save, trace, folded=False)
    more = [
        trace._replace(alias=f"{group.title.lower()} {trace.alias}".removeprefix("clock "))
        for group, traces in listed.items()
        for trace in traces
        if trace.row in spare
    ]
    folded = [(group.title, traces) for group, traces in listed.items() if group.folded]
    for title, traces in [("More rows", more)] * bool(more) + folded:
        save.begin_group(title, closed=True)
        for trace in traces:
            _write(save, trace, folded=True)
        save.end_group(title, closed=True)


def _crowded_out(log: Log, pixels: float, has_mismatch: bool) -> list[Row]:
    """The rows that give way, so that the others fit on the screen."""
    opened = [group for group in log.groups if not group.folded]
    rows = [trace.row for group in opened for trace in _traces(log, group)]
    is_far = pixels < _LEAST_CLOCK_PIXELS
    spare = [_CLK, _RST] * is_far + log.groups[0].rows * (pixels < _LEAST_CYCLE_PIXELS)
    lines = len(opened) - is_far + sum(1 + _is_tall(row) for row in rows if row not in spare)
    minor = sorted((row for row in reversed(rows) if row.minor), key=lambda row: row in log.used)
    expected = [row for row in reversed(rows) if row.name.startswith("expected ")]
    for row in (_RST, _CLK) if has_mismatch else (*minor, _RST, *expected, _CLK):
        if lines > _LINES and row not in spare:
            spare.append(row)
            lines -= 1 + _is_tall(row)
    return spare


def _traces(log: Log, group: Group) -> list[_Trace]:
    domain = [_Trace(f"view.{row.name}", row.name, row) for row in (_CLK, _RST)]
    return domain * (group is log.groups[0]) + [
        _Trace(f"view.{identifier(group.title)}.{identifier(row.name)}", row.name, row)
        for row in group.rows
        if row.style != "analog" or _is_plotted(log, group, row)
    ]


def _is_tall(row: Row) -> bool:
    """A plot takes two lines, unless it is one lane's of several."""
    return row.style == "analog" and not row.name[-1].isdigit()


def _is_plotted(log: Log, group: Group, row: Row) -> bool:
    """An axis that is always 0 in hardware and model, as BPSK's Q is, would only take room."""
    axis = row.name.removeprefix("expected ")
    return any(r in log.used for r in group.rows if r.name.removeprefix("expected ") == axis)


def _write(save: GTKWSave, trace: _Trace, *, folded: bool) -> None:
    name, alias, row = trace
    if row.width > 1 and not is_text(row):
        name += f"[{row.width - 1}:0]"
    color = None
    if row.name == "mismatch":
        color = GTKWColor.red
    elif "expected" in name:
        color = GTKWColor.violet
    elif row.style == "analog":
        color = GTKWColor.yellow
    flags = GTKWFlag.collapsed if folded else GTKWFlag(0)
    flags |= _ANALOG if row.style == "analog" else GTKWFlag(0)
    form = {"bit": "bin", "word": "ascii", "analog": "signed"}.get(row.style, row.style)
    save.trace(name, alias=alias, datafmt=form, color=color, extraflags=flags)
    if _is_tall(row) and not folded:
        save.blank(analog_extend=True)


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

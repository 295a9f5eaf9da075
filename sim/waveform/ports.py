"""The rows that every core has: its two streams, and the model's output beside its own."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth.hdl import Shape

from ...hdl.lib.streams import leaves
from ..harness import Trace, differences
from ..stimulus import to_int
from .panel import Group, Panel, Row, Style

_OPEN_LANES = 2
_AXIS = re.compile(r"(\w+)(?:\[(\d+)\])?\.([iq])")


class _Field(NamedTuple):
    name: str
    style: Style
    offset: int
    shape: Shape
    lane: int

    def row(self, group: Group, prefix: str = "") -> Row:
        return group.row(prefix + self.name, self.style, self.shape.width)

    def of(self, payload: int) -> int:
        width = self.shape.width
        bits = payload >> self.offset & (1 << width) - 1
        return bits - (bits >> width - 1 << width if self.shape.signed else 0)


class Ports:
    """Add the streams' handshakes to `panel`, and after the core's own rows, `add_payloads`."""

    def __init__(self, panel: Panel) -> None:
        self._panel, core = panel, panel.core.part
        self.cycle = panel.clock.row("cycle")
        for group, port in (panel.input, core.i), (panel.output, core.o):
            group.copy("valid", port.valid, "bit")
            group.copy("ready", port.ready, "bit")

    def add_payloads(self) -> None:
        panel, core = self._panel, self._panel.core.part
        lanes = panel.group("Other lanes", folded=True)
        model = panel.group("Also expected", folded=True)
        self._folded = lanes, model
        self._ready, self._valid = model.row("input ready", "bit"), model.row("valid", "bit")
        self.mismatch = panel.output.row("mismatch", "bit")

        taken = [
            (field, field.row(*(lanes, "input ") if field.lane >= _OPEN_LANES else (panel.input,)))
            for field in _fields(core.i.payload.shape())
        ]
        given, self._expected = [], []
        for field in _fields(core.o.payload.shape()):
            group = lanes if field.lane >= _OPEN_LANES else panel.output
            given.append((field, field.row(group)))
            beside = field.style == "analog" or field.offset == 0
            self._expected.append(
                (field, field.row(group, "expected ") if beside else field.row(model))
            )
        _follow(panel.input, core.i, taken)
        _follow(panel.output, core.o, given)

    def unfold(self) -> None:
        """Open every group in which a mismatch may lie."""
        for group in self._folded:
            group.folded = False

    def judged(self, actual: Trace, expected: Trace) -> Iterator[dict[Row, int | None]]:
        """For each clock, the rows that only the model can fill."""
        wrong = differences(actual, expected).tolist()
        for ready, valid, words, differs in zip(*expected[:3], wrong, strict=True):
            payload = to_int(words) if valid else None
            yield {
                self._ready: int(ready),
                self._valid: int(valid),
                self.mismatch: int(differs),
                **{row: None if payload is None else f.of(payload) for f, row in self._expected},
            }


def _follow(group: Group, port: Any, rows: list[tuple[_Field, Row]]) -> None:
    for field, row in rows:
        row.minor = field.offset > 0 and field.style != "analog"

    @group.follow(port.valid, port.payload)
    def _(valid: int, payload: int) -> None:
        if valid:
            for field, row in rows:
                row.show(field.of(payload))


def _fields(layout: Any) -> Iterator[_Field]:
    found = [(name.lstrip(".") or "payload", at, shape) for name, at, shape in leaves(layout)]
    has_lanes = any("[1]" in name for name, _, _ in found)
    for name, offset, shape in found:
        if axis := _AXIS.fullmatch(name):
            what, lane = "" if axis[1] == "samples" else f"{axis[1]} ", int(axis[2] or 0)
            name = what + axis[3].upper() + f" {lane}" * has_lanes
            yield _Field(name, "analog", offset, shape, lane)
        elif shape.width:
            number: Style = "hex" if name in ("data", "keep", "bits") else "dec"
            style: Style = "signed" if shape.signed else "bit" if shape.width == 1 else number
            yield _Field(name, style, offset, shape, 0)

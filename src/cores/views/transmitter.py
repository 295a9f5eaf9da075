"""The transmitter's inside: a burst on its way through it."""

from itertools import count
from typing import Any

from ...model.ofdm import header_code
from ...model.ofdm.layout import Layout
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Group, Panel, Row, Scene, Scope
from .bursts import BRIDGED_CLOCKS, hold


def view_transmitter(panel: Panel, layout: Layout, clocks_per_sample: int) -> None:
    core = panel.core
    if "framer" in core.submodules:
        group, fields = panel.group("Header"), (core / "framer").part.fields
        names = ["number", "length"] + ["mcs"] * core.part.listed
        hold(group, fields.valid, {name: fields.p[name] for name in names})

    if "mapper" in core.submodules and "encoder" in (core / "mapper").submodules:
        _view_words(panel, core / "mapper")

    group, bins = panel.group("Into the IFFT"), (core / "grid").part.o
    symbol, entered = group.row("symbol"), count()

    @group.follow(bins.valid)
    def _(valid: int) -> None:
        if valid:
            symbol.show(next(entered) // layout.fft, clocks_per_sample)

    for axis in "iq":
        group.copy(axis.upper(), bins.payload[axis], "analog", valid=bins.valid)

    part = name_parts(panel.output, core, layout, clocks_per_sample)

    def first_burst(log: Log) -> Scene:
        """With the bytes that make it, unless they are far behind."""
        start = log.first(part)
        end = log.first(panel.output["packet_end"], bool, start) + 1
        lead = min(start - log.clocks.start, (end - start) // 2)
        return Scene(start - lead, start, end, (part,))

    panel.scene = first_burst


def name_parts(group: Group, core: Scope, layout: Layout, clocks_per_sample: int) -> Row:
    """The part of a burst that is leaving the transmitter at `core`, and its prefixes."""
    headers = header_code.symbol_count(layout) if "framer" in core.submodules else 0
    o, part, sent = core.part.o, group.row("part", "word"), 0
    prefix = group.row("prefix", "bit")

    @group.follow(o.valid, o.ready, o.p.packet_end)
    def _(valid: int, ready: int, ends: int) -> None:
        nonlocal sent
        if valid:
            number, place = divmod(sent - layout.preamble_length, layout.symbol_length)
            if number < 0:
                name = "short training" if sent < layout.short_length else "long training"
            else:
                name = "header" if number < headers else "data"
            part.show(name, clocks_per_sample)
            prefix.show(number >= 0 and place < layout.cp, clocks_per_sample)
            if ready:
                sent = 0 if ends else sent + 1

    return part


def _view_words(panel: Panel, mapper: Scope) -> None:
    """The number of the code word that each stage is giving."""
    group = panel.group("Code words")
    cutter, encoded = (mapper / "cutter").part, (mapper / "encoder").part.o
    _number(group, "cut", cutter.o.valid, [cutter.word_end])
    if "shaper" in mapper.submodules:
        masks = (mapper / "shaper").part.masks
        _number(group, "mask", masks.present, [masks.take, masks.last])
    _number(group, "encoded", encoded.valid, [encoded.valid, encoded.ready, encoded.p.last])
    _number(group, "spread", (mapper / "shuffler").part.i.valid, [mapper["done"]])


def _number(group: Group, name: str, busy: Any, ending: list[Any]) -> None:
    """Count the clocks on which all of `ending` are high, and show that count while `busy`."""
    row, words = group.row(name), 0

    @group.follow(busy, *ending)
    def _(busy: int, *ending: int) -> None:
        nonlocal words
        if busy:
            row.show(words, BRIDGED_CLOCKS)
        words += all(ending)

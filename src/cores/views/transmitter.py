"""The transmitter's inside: a burst on its way through it."""

from itertools import count
from typing import Any

from ...model.ofdm.layout import Layout
from ...sim.waveform.panel import Get, Group, Panel, Scope
from .bursts import hold

_BRIDGED_CLOCKS = 4  # a stream that skips a beat or two still shows as one bar


def view_transmitter(panel: Panel, layout: Layout) -> None:
    core = panel.core
    if "framer" in core.submodules:
        group, fields = panel.group("Header"), (core / "framer").part.fields
        names = ["number", "length"] + ["mcs"] * core.part.listed
        hold(group, fields.valid, {name: fields.p[name] for name in names})

    if "mapper" in core.submodules and "encoder" in (core / "mapper").submodules:
        _view_words(panel, core / "mapper")

    group, bins = panel.group("Into the IFFT"), (core / "grid").part.o
    symbol, entered = group.row("symbol"), count()
    group.probe(lambda get: symbol.show(next(entered) // layout.fft if get(bins.valid) else None))
    for axis in "iq":
        group.copy(axis.upper(), bins.payload[axis], "analog", valid=bins.valid)

    o, part, sent = core.part.o, panel.output.row("part", "word"), 0

    @panel.output.probe
    def _(get: Get) -> None:
        nonlocal sent
        if get(o.valid):
            number, place = divmod(sent - layout.preamble_length, layout.symbol_length)
            part.show("preamble" if number < 0 else "prefix" if place < layout.cp else "symbol")
            if get(o.ready):
                sent = 0 if get(o.p.packet_end) else sent + 1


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

    @group.probe
    def _(get: Get) -> None:
        nonlocal words
        if get(busy):
            row.show(words, _BRIDGED_CLOCKS)
        words += all(map(get, ending))

"""The receiver's inside: a burst on its way through it."""

from typing import Any

from ...model.ofdm.layout import Layout
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Group, Panel, Scene, Scope

BRIDGED_CLOCKS = 4  # a stream that skips a beat or two still shows as one bar
_UNTIL_REPLACED = 1 << 62


def view_receiver(panel: Panel, layout: Layout, clocks_per_sample: int) -> None:
    show_reception(panel, panel.core, layout, clocks_per_sample)

    def first_burst(log: Log) -> Scene:
        """From its first sample to its packet's last beat."""
        mark = log.first(panel["Preamble detector"]["burst found"], bool)
        start = mark - 2 * layout.preamble_length * clocks_per_sample
        end = log.first(panel.output["last"], bool, mark) + 1
        return Scene(start, log.first(panel["Equaliser"]["part"], "data".__eq__, mark), end)

    panel.scene = first_burst


def show_reception(panel: Panel, core: Scope, layout: Layout, clocks_per_sample: int) -> None:
    """Of the receiver at `core`."""
    gap = layout.symbol_length * clocks_per_sample
    running, front, back = core["running"], core / "front", core / "back"
    group, found = panel.group("Preamble detector", enable=running), (front / "detector").part.o
    group.copy("burst found", found.mark, "bit")
    hold(group, found.mark, {"frequency": found.frequency})

    group, matched = panel.group("Equaliser"), front.part.o.matched
    part, valid = group.row("part", "word"), matched.chip | matched.subcarrier

    @group.follow(matched.chip, matched.subcarrier)
    def _(chip: int, subcarrier: int) -> None:
        if chip or subcarrier:
            part.show("header" if chip else "data", gap)

    for axis in "iq":
        group.copy(axis.upper(), matched.matched[axis], "analog", valid=valid)

    reader = back / "intake" if "intake" in back.submodules else back
    if "header" in reader.submodules:
        group, header = panel.group("Header"), (reader / "header").part
        check = group.row("check", "word")
        hold(group, header.done, {"length": header.fields.length})

        @group.follow(header.done, header.valid)
        def _(done: int, valid: int) -> None:
            if done:
                check.show("good" if valid else "bad", _UNTIL_REPLACED)

    if reader is not back:
        _view_words(panel, back)


def _view_words(panel: Panel, back: Scope) -> None:
    decoder, values = (back / "decoder").part, (back / "deinterleaver").part
    group = panel.group("Soft demapper")
    hold(group, values.i.keep, {"1/N0 in dB": values.i.value.snr})
    group.copy("likelihood", decoder.i.p.llr, "analog", valid=decoder.i.valid)

    group, o = panel.group("Decoder"), decoder.o
    verdict = group.row("word", "word")
    group.copy("layers", o.p.layers, valid=o.valid)

    @group.follow(o.valid, o.p.failed)
    def _(valid: int, failed: int) -> None:
        if valid:
            verdict.show("failed" if failed else "good", BRIDGED_CLOCKS)

    group.copy("mask", (back / "extractor")["in_mask"], "bit", valid=o.valid)


def hold(group: Group, strobe: Any, values: dict[str, Any]) -> None:
    """Rows that keep what `values` were at the latest `strobe`."""
    rows = [
        group.row(n, "signed" if v.shape().signed else "dec", len(v)) for n, v in values.items()
    ]

    @group.follow(strobe, *values.values())
    def _(strobe: int, *now: int) -> None:
        if strobe:
            for row, value in zip(rows, now, strict=True):
                row.show(value, _UNTIL_REPLACED)

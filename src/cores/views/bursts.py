"""The receiver's inside: a burst on its way through it."""

from typing import Any

from ...sim.waveform.panel import Get, Group, Panel, Scope

_UNTIL_REPLACED = 1 << 62


def view_receiver(panel: Panel) -> None:
    core = panel.core
    running, front, back = core["running"], core / "front", core / "back"
    group, found = panel.group("Preamble detector", enable=running), (front / "detector").part.o
    group.copy("burst found", found.mark, "bit")
    hold(group, found.mark, {"frequency": found.frequency})

    group, matched = panel.group("Equaliser"), front.part.o.matched
    part, valid = group.row("part", "word"), matched.chip | matched.subcarrier
    group.probe(
        lambda get: part.show(("header" if get(matched.chip) else "data") if get(valid) else None)
    )
    for axis in "iq":
        group.copy(axis.upper(), matched.matched[axis], "analog", valid=valid)

    reader = back / "intake" if "intake" in back.submodules else back
    if "header" in reader.submodules:
        group, header = panel.group("Header"), (reader / "header").part
        check = group.row("check", "word")
        hold(group, header.done, {"length": header.fields.length})

        @group.probe
        def _(get: Get) -> None:
            if get(header.done):
                check.show("good" if get(header.valid) else "bad", _UNTIL_REPLACED)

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
    group.probe(
        lambda get: verdict.show(
            ("failed" if get(o.p.failed) else "good") if get(o.valid) else None
        )
    )
    group.copy("mask", (back / "extractor")["in_mask"], "bit", valid=o.valid)


def hold(group: Group, strobe: Any, values: dict[str, Any]) -> None:
    """Rows that keep what `values` were at the latest `strobe`."""
    rows = [group.row(name, "signed" if v.shape().signed else "dec") for name, v in values.items()]

    @group.probe
    def _(get: Get) -> None:
        if get(strobe):
            for row, value in zip(rows, values.values(), strict=True):
                row.show(get(value), _UNTIL_REPLACED)

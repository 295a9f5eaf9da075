"""The decoder's inside: where it is in a word, how many checks still fail, and why it stops."""

from ...model.fec.codes import LdpcCode
from ...sim.waveform.panel import Get, Panel


def view_decoder(panel: Panel, codes: list[LdpcCode]) -> None:
    core = panel.core
    stopping, loader = core / "stopping", (core / "loader").part
    panel.group("Loading").copy("column", loader.o.p.tag.stripe.column, valid=loader.o.ready)

    group, verdict = panel.group("Decoding"), stopping.part.verdict
    # Between words, the counts are still those of the word before.
    running = core["running"] & ~(verdict.valid | stopping["started_1"] | stopping["started_2"])
    used, odd, closed = stopping["used"], stopping["odd"], stopping["closed"]
    word, iteration, layer = (group.row(name) for name in ("word", "iteration", "layer"))
    group.copy("quiet layers", stopping["quiet"], valid=running)
    count, drawn = group.row("odd checks of 27"), group.row("odd checks, drawn", "analog")
    result, words, failing = group.row("verdict", "word"), 0, 0

    @group.probe
    def _(get: Get) -> None:
        nonlocal words, failing
        code = codes[get(stopping.part.mcs) if codes[1:] else 0]
        layers = len(code.shifts)
        if get(running):
            if get(closed):
                failing = get(odd).bit_count()
            word.show(words)
            iteration.show(get(used) // layers)
            layer.show(get(used) % layers)
            count.show(failing)
            drawn.show(failing)
        if get(verdict.valid):
            result.show("failed" if get(verdict.p.failed) else "checks hold", code.data_bits)
            words += 1

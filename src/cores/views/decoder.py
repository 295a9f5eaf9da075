"""The decoder's inside: where it is in a word, how many checks still fail, and why it stops."""

from ...model.fec.codes import LdpcCode
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Panel, Scene


def view_decoder(panel: Panel, codes: list[LdpcCode]) -> None:
    core = panel.core
    stopping, loader = core / "stopping", (core / "loader").part
    group, i = panel.group("Loading"), core.part.i
    group.copy("llr, drawn", i.p.llr, "analog", valid=i.valid)
    column = group.row("column")

    @group.follow(loader.o.ready, loader.o.p.tag.stripe.column)
    def _(stored: int, at: int) -> None:
        if stored:
            column.show(at, max(code.z for code in codes))

    group, verdict = panel.group("Decoding"), stopping.part.verdict
    # Between words, the counts are still those of the word before.
    running = core["running"] & ~(verdict.valid | stopping["started_1"] | stopping["started_2"])
    word, iteration, layer = (group.row(name) for name in ("word", "iteration", "layer"))
    group.copy("quiet layers", stopping["quiet"], valid=running)
    count, drawn = group.row("odd checks of 27"), group.row("odd checks, drawn", "analog")
    result, words, failing = group.row("verdict", "word"), 0, 0
    mcs = stopping.part.mcs if codes[1:] else 0

    @group.follow(mcs, running, *(stopping[name] for name in ("used", "odd", "closed")))
    def _(mcs: int, running: int, used: int, odd: int, closed: int) -> None:
        nonlocal failing
        layers = len(codes[mcs].shifts)
        if running:
            if closed:
                failing = odd.bit_count()
            word.show(words)
            iteration.show(used // layers)
            layer.show(used % layers)
            count.show(failing)
            drawn.show(failing)

    @group.follow(mcs, verdict.valid, verdict.p.failed)
    def _(mcs: int, ends: int, failed: int) -> None:
        nonlocal words
        if ends:
            result.show("failed" if failed else "checks hold", codes[mcs].data_bits)
            words += 1

    def first_word(log: Log) -> Scene:
        """Its iterations, between the last LLRs that enter and the first bits that leave."""
        start = log.first(word)
        end = log.first(result, since=start)
        around = (end - start) // 8
        return Scene(start - around, log.first(layer, since=start + 1), end + around, (iteration,))

    panel.scene = first_word

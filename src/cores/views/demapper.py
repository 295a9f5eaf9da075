"""The demapper's inside: strengths against the threshold, the mask, and its rank."""

import re
from collections import deque
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

from ...hdl.im.demapper.beats import all_marked, label_of
from ...hdl.im.demapper.ordered_search import OrderedSearch
from ...hdl.im.scheme_list import SchemeList, Served
from ...model.fixed_receiver import STRENGTH_BITS
from ...model.scheme import Scheme
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Get, Group, Later, Panel, Scene, Scope
from .parts import (
    Blocks,
    SchemeRows,
    bits_style,
    change_of_scheme,
    count_subcarriers,
    decision_word,
    show_mask,
)

_DECIDING_CLOCKS = 2  # in every detector, from the last replay of a reading to its decision


def view_demapper(panel: Panel, scheme: Served) -> None:
    core, sequencer = panel.core, panel.core / "sequencer"
    count_subcarriers(panel.input, core.part.i, scheme.n)
    running = core["running"]
    if isinstance(scheme, SchemeList) or scheme.k < scheme.positions:
        panel.scene = partial(_scene, panel)
    if isinstance(scheme, SchemeList):
        _listed(panel, scheme, running)
        return
    if scheme.k == scheme.positions:
        group, readings = panel.group("Slicer", enable=running), sequencer.part.i
        if not scheme.kind.on_axes:
            group.copy("strength", readings.p.reading.strength, valid=readings.valid)
        group.copy("data bits", all_marked(scheme, readings.p.reading), "bin", valid=readings.valid)
        return
    readers = (
        [("", core / "detector", sequencer, Blocks(scheme))] if scheme.is_qam_or_silence else []
    )
    for number, name in enumerate(n for n in sequencer.submodules if n.startswith("reader")):
        title, blocks, reader = "", Blocks(scheme), sequencer / name
        if scheme.kind.strips > 1:
            title = " " + "IQ"[number]
        elif scheme.kind.on_axes:
            title, blocks = " " + "AB"[number], _EveryOther(scheme, first=number)
        readers.append((title, reader / "detector", reader, blocks))
    for title, detector, parent, blocks in readers:
        group, decided = panel.group("Detector" + title, enable=running), detector.part.o
        show_mask(group, blocks, decided.valid, decided.p.active)
        _decisions(group, detector, scheme.positions)
        sends = decided.valid & decided.p.active if scheme.kind.silent else decided.valid
        group.copy(
            "data bits", label_of(scheme, decided.p.label, decided.p.active), "bin", valid=sends
        )
        _rank(panel.group("Ranker" + title, enable=running), (parent / "ranker").part.o, blocks)


def _scene(panel: Panel, log: Log) -> Scene:
    """The first block from its samples to its X, or else the two round a change of scheme."""
    detector, ranker = (
        next(group for group in panel.groups if group.title.startswith(title))
        for title in ("Detector", "Ranker")
    )
    legible = tuple(row for row in detector.rows if row.name in ("strength", "mask"))
    ranked = ranker.rows[0]
    if any(row.name == "k" for row in detector.rows) and (
        change := change_of_scheme(log, detector)
    ):
        before, clock, symbol = change
        return Scene(before, clock, log.first(ranked, symbol.__lt__), legible)
    focus, rank = log.first(detector["mask"]), log.first(ranked)
    end = max(log.first(panel.output["valid"], bool), log.first(ranked, since=rank + 1))
    return Scene(log.first(panel.input["valid"], bool), focus, end, legible)


def _listed(panel: Panel, listed: SchemeList, running: Any) -> None:
    detector, ranker = panel.core / "detector", (panel.core / "sequencer" / "ranker").part.o
    group, blocks = panel.group("Detector", enable=running), Blocks(listed.schemes[0])
    decided, scheme, places = detector.part.o, SchemeRows(group, listed), deque[int]()
    show_mask(group, blocks, decided.valid, decided.p.active)
    _decisions(group, detector, listed.n)
    ranked, passed = panel.group("Ranker", enable=running), count()
    name, x, verdict = blocks.row(ranked), ranked.row("rank X"), ranked.row("pattern", "word")

    @group.probe
    def _(get: Get) -> None:
        if get(decided.valid):
            scheme.show(get(decided.p.mcs))
            places.extend([get(decided.p.mcs) % len(listed.schemes)] * get(decided.p.last))
        if get(ranker.valid) and places:
            rank = get(ranker.p.illegal) << listed.index_bits | get(ranker.p.digit)
            illegal, kept = divmod(rank, 1 << listed.schemes[places.popleft()].index_bits)
            name.show(blocks.name(next(passed)), listed.n)
            x.show(kept, listed.n)
            verdict.show("illegal" if illegal else "legal", listed.n)


def view_wide_demapper(panel: Panel, scheme: Scheme, lanes: int) -> None:
    """The mask and the rank of the first of the blocks that are read side by side."""
    wide = panel.core / "wide"
    count_subcarriers(panel.input, panel.core.part.i, scheme.n, lanes)
    blocks, strips = Blocks(scheme, wide.part.plan.abreast), scheme.kind.strips
    for number in range(strips * (scheme.k < scheme.positions)):
        title, ranker = f" {'IQ'[number]}" * (strips > 1), wide / f"reader_{number}" / "ranker"
        _wide_rank(
            panel.group("Detector" + title), panel.group("Ranker" + title), ranker.part, blocks
        )
        panel.scene = partial(_scene, panel)


def _wide_rank(detected: Group, ranked: Group, ranker: Any, blocks: Blocks) -> None:
    n, beats = blocks.scheme.positions, ranker.beats
    name, row = blocks.row(detected), detected.row("mask", bits_style(n, beats), n)
    later_name, x, verdict = blocks.row(ranked), ranked.row("rank X"), ranked.row("pattern", "word")
    due, started, beat, bits, mask = dict[int, Any](), count(), beats, 0, Later()
    clocks = count()

    @detected.probe
    def _(get: Get) -> None:
        nonlocal beat, bits, mask
        clock = next(clocks)
        if get(ranker.first):
            due[clock + ranker.latency] = block = blocks.name(next(started))
            beat, bits, mask = 0, 0, Later()
            name.show(block, beats)
            row.show(mask, beats)
        if beat < beats:
            bits, beat = bits | get(ranker.active) << beat * ranker.lanes, beat + 1
            mask.value = bits if beat == beats else None
        if clock in due:
            later_name.show(due.pop(clock), beats)
            x.show(get(ranker.x), beats)
            verdict.show("illegal" if get(ranker.illegal) else "legal", beats)


@dataclass(frozen=True)
class _EveryOther(Blocks):
    first: int = 0

    def name(self, count: int) -> int | str:
        return super().name(2 * count + self.first)


def _decisions(group: Group, detector: Scope, n: int) -> None:
    """What was compared is shown beside the decision that it led to."""
    *_, replay = (name for name in detector.submodules if re.fullmatch(r"replay\d*", name))
    compared = {"strength": (detector / replay).part.o.p.reading.strength}
    if (search := replay.replace("replay", "threshold")) in detector.submodules:
        compared["threshold"] = (detector / search).part.level
    elif isinstance(detector.part, OrderedSearch):
        compared["threshold"] = detector["held_weakest"][:STRENGTH_BITS]
        compared["edge"] = detector["held_edge"]
    c, rows = group.row("c"), [group.row(name) for name in compared]
    decision, o, passed = group.row("decision", "word"), detector.part.o, count()
    line = deque[list[int]](maxlen=_DECIDING_CLOCKS + 1)

    @group.probe
    def _read(get: Get) -> None:
        line.append([get(value) for value in compared.values()])
        if get(o.valid):
            c.show(next(passed) % n)
            decision.show(decision_word(get(o.p.active)))
            for row, value in zip(rows, line[0], strict=True):
                row.show(value)


def _rank(group: Group, digits: Any, blocks: Blocks) -> None:
    """X, from the clock on which its first digit leaves the ranker."""
    name, row, verdict = blocks.row(group), group.row("rank X"), group.row("pattern", "word")
    scheme, ranked, x, rank = blocks.scheme, 0, 0, Later()

    @group.probe
    def _(get: Get) -> None:
        nonlocal ranked, x, rank
        if get(digits.valid):
            name.show(blocks.name(ranked), scheme.positions)
            row.show(rank, scheme.positions)
            verdict.show("illegal" if get(digits.p.illegal) else "legal", scheme.positions)
            x = x << len(digits.p.digit) | get(digits.p.digit)
            if get(digits.p.last):
                rank.value = x % (1 << scheme.index_code.index_bits)
                rank, x, ranked = Later(), 0, ranked + 1

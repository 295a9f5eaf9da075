"""The mapper's inside: a symbol's bits, the walk, the mask and the subcarrier that leaves."""

from collections import deque
from functools import partial
from itertools import count

from ...hdl.im.design import Design
from ...hdl.im.families.masks import has_digits, lanes_in_block
from ...hdl.im.families.points import label_layout
from ...hdl.im.scheme_list import SchemeList
from ...hdl.im.selectors.online import OnlineSelector
from ...hdl.im.selectors.ring import RingSelector
from ...hdl.im.selectors.serial import SerialSelector
from ...model.im.compact.roms import WORD
from ...model.scheme import Scheme
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Get, Group, Panel, Row, Scene, Scope
from . import walks
from .parts import Blocks, SchemeRows, bits_style, change_of_scheme, count_subcarriers, show_mask

_WALKS = {SerialSelector: walks.serial, RingSelector: walks.ring, OnlineSelector: walks.online}


def view_mapper(panel: Panel, design: Design) -> None:
    scheme, pipeline = design.scheme, panel.core / "core"
    count_subcarriers(panel.output, panel.core.part.o, scheme.n, design.lanes)
    if design.listed:
        _listed(panel, pipeline, design.listed)
    elif "playback" in pipeline.submodules:
        _compact(panel, pipeline, scheme)
    elif scheme.k < scheme.positions:
        blocks = Blocks(scheme, design.lanes // lanes_in_block(scheme, design.lanes))
        _indexed(panel, pipeline / "labeller", blocks)
    else:
        port = (pipeline / "labeller").part.i
        panel.group("Bits").copy("data bits", port.p.bits, "hex", valid=port.valid)
    panel.scene = partial(_change_of_scheme if design.listed else _first_symbol, panel)


def _first_symbol(panel: Panel, log: Log) -> Scene:
    """From its bytes to its last sample, or else round its walk's first step."""
    steps = _steps(panel)
    start = log.first(panel.input["valid"], bool)
    focus = log.first(steps["c"] if steps else panel.output["symbol"])
    end = log.first(panel.output["symbol_end"], bool, focus) + 1
    return Scene(start, focus, end, _numbers(panel))


def _change_of_scheme(panel: Panel, log: Log) -> Scene:
    """The last symbol in one scheme and the first in the next, from X to their samples."""
    bits = panel["Bits"]
    if (change := change_of_scheme(log, bits)) is None:
        return _first_symbol(panel, log)
    before, clock, symbol = change
    end = log.first(panel.output["symbol"], symbol.__lt__)
    return Scene(before, clock, end, _numbers(panel))


def _steps(panel: Panel) -> Group | None:
    return next((g for g in panel.groups if g.title in ("Algorithm 1", "Compact code")), None)


def _numbers(panel: Panel) -> tuple[Row, ...]:
    """The walk's rows, or with no walk the bits and the mask."""
    groups = [steps] if (steps := _steps(panel)) else [g for g in panel.groups if not g.folded]
    return tuple(row for group in groups for row in group.rows if row.name != "state")


def _indexed(panel: Panel, labeller: Scope, blocks: Blocks) -> None:
    scheme, port = blocks.scheme, labeller.part.i
    if scheme.kind.strips == 1:
        selectors = {"": labeller / "selector"}
    else:
        selectors = {f" of {axis}": labeller / f"{axis.lower()}_axes" / "selector" for axis in "IQ"}
    group, clocks, taken = panel.group("Bits"), labeller.part.interval, count()
    name, xs = blocks.row(group), {group.row(f"X{of}"): s.part.i for of, s in selectors.items()}
    data = group.row("data bits", bits_style(scheme.data_bits, clocks), scheme.data_bits)
    data_bits = port.p.bits[-scheme.bits_per_block :][: scheme.data_bits]

    @group.probe
    def _(get: Get) -> None:
        if get(port.valid) and get(port.ready):
            name.show(blocks.name(next(taken)), clocks)
            for row, x in xs.items():
                row.show(get(x.payload), clocks)
            data.show(get(data_bits), clocks)

    first = next(iter(selectors.values()))
    if has_digits(scheme):
        _modes(panel, first, blocks)
        return
    _walk(panel, first, blocks)
    for of, selector in selectors.items():
        masks = selector.part.o
        show_mask(panel.group(f"Mask{of}"), blocks, masks.valid, masks.p.active)


def _listed(panel: Panel, pipeline: Scope, listed: SchemeList) -> None:
    selector, blocks = pipeline / "selector", Blocks(listed.schemes[0])
    group, port, masks, taken = panel.group("Bits"), selector.part.i, selector.part.o, count()
    name, scheme, x = blocks.row(group), SchemeRows(group, listed), group.row("X")

    @group.probe
    def _(get: Get) -> None:
        if get(port.valid) and get(port.ready):
            name.show(blocks.name(next(taken)), listed.n)
            scheme.show(get(selector.part.mcs), listed.n)
            x.show(get(port.payload), listed.n)

    _walk(panel, selector, blocks)
    show_mask(panel.group("Mask"), blocks, masks.valid, masks.p.active)


def _walk(panel: Panel, selector: Scope, blocks: Blocks) -> None:
    for kind, show_walk in _WALKS.items():
        if isinstance(selector.part, kind):
            show_walk(panel, selector, blocks)


def _modes(panel: Panel, selector: Scope, blocks: Blocks) -> None:
    """X's digits, the walk of the most significant, and the mode that each subcarrier gets."""
    digits, group = (selector / "splitter").part.digits, panel.group("Digits of X")
    clocks, split, modes = selector.part.interval, count(), selector.part.o
    name = blocks.row(group)
    rows = {group.row(f"mode {mode}"): digit for mode, digit in [*enumerate(digits, 1)][::-1]}

    @group.probe
    def _(get: Get) -> None:
        if get(digits[-1].valid):
            name.show(blocks.name(next(split)), clocks)
        for row, digit in rows.items():
            if get(digit.valid):
                row.show(get(digit.payload), clocks)

    _walk(panel, selector / f"mode_{len(digits)}", blocks)
    group, passed = panel.group("Modes"), count()
    block, subcarrier, mode = blocks.row(group), group.row("subcarrier"), group.row("mode")

    @group.probe
    def _(get: Get) -> None:
        if get(modes.valid):
            number, place = divmod(next(passed), blocks.scheme.block_size)
            block.show(blocks.name(number))
            subcarrier.show(place)
            mode.show(get(modes.p.active))


def _compact(panel: Panel, pipeline: Scope, scheme: Scheme) -> None:
    plan, selector = pipeline.part.plan, pipeline / "selector"
    blocks = Blocks(scheme, by_axis=plan.walks > 1)
    group, port, taken = panel.group("Bits"), selector.part.i, deque[int]()
    name, row, words, x = blocks.row(group), group.row("X"), 0, 0

    @group.probe
    def _(get: Get) -> None:
        nonlocal words, x
        if get(port.valid) and get(port.ready):
            words, x = words + 1, x << WORD | get(port.payload)
            if words % plan.index_words == 0:
                taken.append(x % (1 << plan.code.index_bits))
                name.show(blocks.name(words // plan.index_words - 1), plan.n)
                row.show(taken[-1], plan.n)
                x = 0

    walks.compact(panel, selector, blocks, plan, taken)
    labels = (pipeline / "playback").part.o
    marks = label_layout(scheme)(labels.p.labels.as_value()).marks
    masks = {"Mask of I": marks[0], "Mask of Q": marks[1]} if plan.walks > 1 else {"Mask": marks}
    for title, mask in masks.items():
        show_mask(panel.group(title), Blocks(scheme), labels.valid, mask)

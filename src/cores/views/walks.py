"""Algorithm 1 as each selector carries it out, under the paper's names."""

from collections import defaultdict, deque
from itertools import count
from typing import NamedTuple

from ...hdl.im.compact.plan import CompactPlan
from ...hdl.im.compact.selector import STEP_LATENCY
from ...hdl.im.selectors.walk import walk_of
from ...model.im.compact.roms import WORD
from ...sim.waveform.panel import Get, Group, Panel, Row, Scope
from .parts import Blocks, decision_word

_OPEN_SLOTS = 6


class Step(NamedTuple):
    """One comparison of line 6. `block` counts those that the selector has taken."""

    block: int
    c: int
    i: int
    x: int | None
    weight: int | None
    active: int | None


class StepRows:
    def __init__(self, group: Group, blocks: Blocks, weight: str = "C(c,i)") -> None:
        self._blocks, self._name = blocks, blocks.row(group)
        self._numbers = [group.row(name) for name in ("c", "i", "X", weight)]
        self._decision = group.row("decision", "word")

    def show(self, step: Step, clocks: int = 1) -> None:
        self._name.show(self._blocks.name(step.block), clocks)
        for row, value in zip(self._numbers, (step.c, step.i, step.x, step.weight), strict=True):
            row.show(value, clocks)
        self._decision.show(None if step.active is None else decision_word(step.active), clocks)


class Margins:
    """Recovers X and C(c, i) from a selector that holds only their difference.

    X is what the selector took, and after that its latest margin that was not negative. Walks
    never overtake each other, so each candidate has a queue of those that will come to it.
    """

    def __init__(self, n: int) -> None:
        self._top, self._taken = n - 1, count()
        self._coming: defaultdict[int, deque[tuple[int, int]]] = defaultdict(deque)

    def start(self, x: int) -> None:
        self._coming[self._top].append((next(self._taken), x))

    def step(self, c: int, i: int, margin: int) -> Step | None:
        """None if no walk is due there, as in faulty hardware."""
        if not self._coming[c]:
            return None
        block, x = self._coming[c].popleft()
        if c > 0:
            self._coming[c - 1].append((block, x if margin < 0 else margin))
        return Step(block, c, i, x, x - margin, margin >= 0)


class Follower:
    """Of walks that overlap, shows one from its start to its end, and then the next to start."""

    def __init__(self, panel: Panel, blocks: Blocks, title: str, weight: str = "C(c,i)") -> None:
        self.group = panel.group(title)
        self._rows, self._top = StepRows(self.group, blocks, weight), blocks.scheme.positions - 1
        self._block: int | None = None

    def show(self, step: Step, clocks: int) -> None:
        if self._block is None and step.c == self._top:
            self._block = step.block
        if step.block == self._block:
            self._rows.show(step, clocks)
            self._block = self._block if step.c else None


def serial(panel: Panel, selector: Scope, blocks: Blocks) -> None:
    group, port = panel.group("Algorithm 1"), selector.part.i
    state, rows, margins = (
        group.row("state", "word"),
        StepRows(group, blocks),
        Margins(selector.part.n),
    )
    fsm, signals = (
        selector["fsm_state"],
        [selector[n] for n in ("candidate", "ones_left", "margin")],
    )

    @group.probe
    def _(get: Get) -> None:
        state.show(_state(fsm.decoder(get(fsm))))
        if state.value != "IDLE" and (step := margins.step(*map(get, signals))):
            rows.show(step)
        if get(port.valid) and get(port.ready):
            margins.start(get(port.payload))


def online(panel: Panel, selector: Scope, blocks: Blocks) -> None:
    group, port, block = panel.group("Algorithm 1"), selector.part.i, -1
    state, rows = group.row("state", "word"), StepRows(group, blocks)
    fsm, weight, margin = (selector[name] for name in ("fsm_state", "weight", "margin"))
    signals = [selector[name] for name in ("candidate", "ones_left", "remainder")]

    @group.probe
    def _(get: Get) -> None:
        nonlocal block
        state.show(_state(fsm.decoder(get(fsm))))
        c, i, x = map(get, signals)
        if state.value == "DECIDE":
            rows.show(Step(block, c, i, x, get(weight), get(margin) >= 0))
        elif state.value != "IDLE":
            rows.show(Step(block, c, i, x, None, None))
        block += get(port.valid) and get(port.ready)


def ring(panel: Panel, selector: Scope, blocks: Blocks) -> None:
    """A step is shown from the clock that ends its lap until the next lap ends."""
    part, margins, clock = selector.part, Margins(selector.part.n), count()
    stages, several = part.stages, len(part.stages) > 1
    places = [(number, slot) for number, stage in enumerate(stages) for slot in range(stage.slots)]
    names = [f"stage {number} " * several + f"slot {slot}" for number, slot in places]
    slots = dict(zip(places, _slot_rows(panel, blocks, names), strict=True))
    follower = Follower(panel, blocks, "Algorithm 1")
    # One ring has a group for each slot, and a chain of them one for each stage.
    titles = [f"Stage {number}" for number in range(len(stages))] if several else names
    details = [StepRows(panel.group(title.capitalize(), folded=True), blocks) for title in titles]
    walks, origins = [walk_of(stage.o) for stage in stages], dict[int, int]()

    @follower.group.probe
    def _(get: Get) -> None:
        now = next(clock)
        for number, (stage, walk) in reversed(list(enumerate(zip(stages, walks, strict=True)))):
            if not get(walk.valid):
                continue
            folded, c = get(walk.difference), stage.row_shown(get(stage.phase))
            ones = (c + 1 + (get(walk.gap) if get(walk.more_ones) else -get(walk.gap))) // 2
            if borrow := get(walk.borrow):
                folded ^= (1 << len(walk.difference)) - 1
            margin = folded if get(walk.was_active) ^ borrow else ~folded
            if step := margins.step(c, ones, margin):
                slot = (now - origins.setdefault(number, now)) % stage.slots
                slots[number, slot].show(blocks.name(step.block), stage.slots)
                details[number if several else slot].show(step, stage.slots)
                follower.show(step, stage.slots)
        if get(part.i.valid) and get(part.i.ready):
            margins.start(get(part.i.payload))


def compact(
    panel: Panel, selector: Scope, blocks: Blocks, plan: CompactPlan, taken: deque[int]
) -> None:
    """The hardware holds a window on X; below it X is still as `taken` has it."""
    o = selector.part.o
    slots = _slot_rows(panel, blocks, [f"slot {slot}" for slot in range(plan.slots)])
    follower = Follower(panel, blocks, "Compact code", "W(i,c-i)")
    details = [
        StepRows(panel.group(f"Slot {slot}", folded=True), blocks, "W(i,c-i)")
        for slot in range(plan.slots)
    ]
    # Each signal, and the clocks by which it is ahead of the decision that it belongs to.
    ahead = [
        (selector["ones"], STEP_LATENCY),
        (selector["zeros"], STEP_LATENCY),
        (selector["place_kept_1"], STEP_LATENCY - 1),
        (selector["threshold"], 1),
        (selector["slid"], 1),
    ]
    lines = [(signal, deque[int](maxlen=clocks + 1)) for signal, clocks in ahead]
    started, walks = count(), dict[int, tuple[int, int]]()

    @follower.group.probe
    def _(get: Get) -> None:
        for signal, line in lines:
            line.append(get(signal))
        if not get(o.valid):
            return
        slot, c = get(o.p.slot), get(o.p.subcarrier)
        if c == plan.n - 1 and taken:
            walks[slot] = next(started), taken.popleft()
        if slot not in walks:
            return
        (block, whole), x, weight = walks[slot], None, None
        ones, zeros, place, value, window = (line[0] for _, line in lines)
        if ones and zeros >= 0:  # or else the counts alone decide
            up, down = max(0, WORD * place), max(0, -WORD * place)
            x = (window << up >> down) + whole % (1 << up)
            weight = -(-value << up >> down)
        step = Step(block, c, ones, x, weight, get(o.p.active))
        slots[slot].show(blocks.name(block), plan.ring)
        details[slot].show(step, plan.ring)
        follower.show(step, plan.ring)


def _slot_rows(panel: Panel, blocks: Blocks, names: list[str]) -> list[Row]:
    groups = panel.group("Symbols in slots"), panel.group("Other slots", folded=True)
    return [blocks.row(groups[place >= _OPEN_SLOTS], name) for place, name in enumerate(names)]


def _state(decoded: str) -> str:
    return decoded.partition("/")[0]

# amaranth: UnusedElaboratable=no
"""The walk pipelined for clock speed, and shared out among lanes."""

from math import comb
from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring

from ....model.im.pascal import PascalTable
from ...lib.pipeline import delay, register
from ...lib.queues import ram_delay
from ..scheme_list import Served, table_of
from .base import Selector
from .mask_buffer import MaskBuffer
from .ring_section import RingSection
from .row import Row, RowPair
from .walk import Stage, Walk, drive, walk_of

_STAGES_A_RAM = 16


def _stage(table: PascalTable, rows: range) -> Stage:
    if len(rows) == 1:
        return Row(table, rows[0])
    return (RowPair if len(rows) == 2 else RingSection)(table, rows)


class RingSelector(Selector):
    """A chain of `lanes` rings, each with its own N / lanes rows of the table.

    The walk narrows as it descends, and so do the stages. One lane is a single ring. With N
    lanes nothing loops, and each row is a stage.
    """

    def __init__(self, scheme: Served, lanes: int = 1) -> None:
        n = scheme.block_size
        table, laps = table_of(scheme), n // lanes
        self.stages = [_stage(table, range(c, c - laps, -1)) for c in range(n - 1, -1, -laps)]
        walk = sum(stage.latency for stage in self.stages)
        reorder = MaskBuffer.LATENCY if len(self.stages) == 1 else 2
        super().__init__(scheme, lanes, latency=walk + reorder, interval=laps, aligned=True)

    def elaborate(self, platform: Any) -> Module:
        m, n = Module(), self.n
        # The walk starts as if a subcarrier N had just been found active.
        walk = Walk(
            valid=self.i.valid,
            difference=self.i.payload,
            borrow=Const(0),
            was_active=Const(1),
            gap=self.for_k(m, "gap", lambda k: abs(k + 1 - (n - k))),
            more_ones=self.for_k(m, "more_ones", lambda k: k + 1 > n - k),
        )
        for number, stage in enumerate(self.stages):
            m.submodules[f"stage_{number}"] = stage
            drive(m, stage.i, walk)
            walk = walk_of(stage.o)

        finished = walk.valid
        if self.interval == 1:
            m.d.comb += self.i.ready.eq(1)
        else:
            # `ready` has a flip-flop of its own, apart from the first ring's multiplexers.
            resting = register(m, self.stages[0].phase != self.interval - 1, "resting", reset=True)
            m.d.comb += self.i.ready.eq(~resting)
            finished &= self.stages[-1].entering
        if isinstance(self.stages[0], RingSection):
            first_word = self.for_k(m, "first_word", lambda k: comb(n - 1, k))
            words = [first_word, *(ring.word_out for ring in self.stages)]
            m.d.comb += [ring.word_in.eq(words[at]) for at, ring in enumerate(self.stages)]
        if len(self.stages) == 1:
            self._reverse(m, finished)
        else:
            self.send(m, self._gather(m), register(m, finished, "finished", reset=True))
        return m

    def _reverse(self, m: Module, finished: Value) -> None:
        (stage,) = self.stages
        m.submodules.masks = masks = MaskBuffer(self.n, stride=stage.slots)
        m.d.comb += [
            masks.i.valid.eq(1),
            masks.i.p.active.eq(stage.decision),
            masks.i.p.last.eq(finished),
        ]
        wiring.connect(m, masks.o, wiring.flipped(self.o))

    def _gather(self, m: Module) -> Value:
        """The whole mask, a clock after the last stage finishes it."""
        # Each stage's decisions wait for the stages below: in flip-flops within a group of
        # stages, and then together in a RAM.
        decisions: list[Value] = []
        wait = sum(stage.latency for stage in self.stages)
        for first in range(0, len(self.stages), _STAGES_A_RAM):
            group = Cat()
            for number, stage in enumerate(self.stages[first : first + _STAGES_A_RAM], first):
                earlier = delay(m, group, stage.latency if len(group) else 0, f"mask_{number}")
                group = Cat(earlier, stage.decision)
                wait -= stage.latency
            decisions.extend(ram_delay(m, group, wait + 1, f"wait_{first}", quick=True))

        mask = []
        for number, (stage, decision) in enumerate(zip(self.stages, decisions, strict=True)):
            history = Signal(stage.latency - stage.slots, name=f"laps_{number}", reset_less=True)
            recent = Cat(decision, history)
            m.d.sync += history.eq(recent)
            mask.append(recent[:: stage.slots])
        return Cat(reversed(mask))

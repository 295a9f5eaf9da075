# amaranth: UnusedElaboratable=no
"""`--core-only`: a core between registers that are not counted, so that its figures are its own."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from amaranth.build import Pins, Resource
from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    Elaboratable,
    Instance,
    Module,
    ResetSignal,
    Signal,
    Value,
)
from amaranth.lib import io
from amaranth.lib.wiring import In

from ...cores import Core
from ...output import whole_file
from ..catalogue.boards import Board
from ..catalogue.clocks import ClockPlan
from .copies import replicate
from .level import TopLevel

_MARK = "harness"


class CoreOnly(TopLevel):
    """It has two unconstrained pins, so it can be placed and timed but makes no bitstream."""

    name = "core"
    has_pins = False

    def __init__(self, core: Core, *, copies: int = 1) -> None:
        super().__init__(core)
        self.copies = copies
        if copies > 1:
            self.overhead = f"that is for {copies} copies, so fewer may fit"

    def bits_per_clock(self, clock: ClockPlan) -> float:
        return self.copies * self.core.bits_per_clock

    def notes(self, board: Board) -> dict[str, str]:
        return {"counted": "the core alone, with a register on every port"}

    def attach(self, board: Board, platform: Any, clock: ClockPlan) -> None:
        pass

    def design(self, board: Board, clock: ClockPlan) -> Elaboratable:
        return Harness(self.core.standalone(), board.part.family)

    def finish(self, netlist: Path, board: Board) -> dict[str, int]:
        design = json.loads(netlist.read_bytes())
        _drop_repeated_outputs(named := design["modules"]["top"]["cells"])
        if self.copies > 1:
            replicate(design["modules"]["top"], self.copies, board)
        with whole_file(netlist, at_once=True) as file:
            file.write(json.dumps(design).encode())
        cells = named.values()
        ours = [cell for cell in cells if _MARK in cell["attributes"]]
        # On iCE40 a register shares the cell of a LUT that feeds nothing else.
        uses = Counter(
            bit for cell in cells for bits in cell["connections"].values() for bit in bits
        )
        luts = {cell["connections"]["O"][0] for cell in cells if cell["type"] == "SB_LUT4"}
        inputs = [cell["connections"]["D"][0] for cell in ours if cell["type"] == "SB_DFF"]
        alone = sum(bit not in luts or uses[bit] > 2 for bit in inputs)
        return {"flipflops": len(ours), "logic_cells": alone}


def _drop_repeated_outputs(cells: dict[str, Any]) -> None:
    """Most bits of a sample are constant or copies. One register for each net is enough."""
    seen = {"0", "1", "x"}
    for name, cell in list(cells.items()):
        if cell["attributes"].get(_MARK) == "output":
            (net,) = cell["connections"]["D" if cell["type"] == "SB_DFF" else "DI"]
            if net in seen:
                del cells[name]
            seen.add(net)


class Harness(Elaboratable):
    """A shift register drives the inputs and the reset, and each output ends in a register.

    They are primitives that synthesis must keep, so none merges with the core's own. A second
    clock is tied to the first.
    """

    def __init__(self, core: Any, family: str) -> None:
        self._core, self._family = core, family

    def elaborate(self, platform: Any) -> Module:
        m, core = Module(), self._core
        m.domains.sync = ClockDomain()
        m.submodules.core = core
        m.submodules.clock = clock = _any_pin(platform, "harness_clock")
        m.submodules.feed = feed = _any_pin(platform, "harness_feed")
        m.d.comb += ClockSignal().eq(clock.i)

        inputs: list[Value] = [ResetSignal()]
        outputs: list[Value] = []
        for path, member, port in core.signature.flatten(core):
            if str(path[-1]).endswith("_clk"):
                m.d.comb += port.eq(ClockSignal())
            elif isinstance(signal := Value.cast(port), Signal):
                (inputs if member.flow == In else outputs).append(signal)
        bit = feed.i
        for target in Cat(inputs):
            bit = self._register(m, bit, "input")
            m.d.comb += target.eq(bit)
        for source in Cat(outputs):
            self._register(m, source, "output")
        return m

    def _register(self, m: Module, bit: Value, side: str) -> Signal:
        held = Signal(name=_MARK)
        kept = {"a_keep": 1, f"a_{_MARK}": side, "o_Q": held}
        if self._family == "ice40":
            m.submodules += Instance("SB_DFF", i_C=ClockSignal(), i_D=bit, **kept)
        else:
            m.submodules += Instance("TRELLIS_FF", i_CLK=ClockSignal(), i_DI=bit, i_LSR=0, **kept)
        return held


def _any_pin(platform: Any, name: str) -> io.Buffer:
    """The pin's name is never used, since a top level without `has_pins` gets no constraints."""
    platform.add_resources([Resource(name, 0, Pins(name, dir="i"))])
    return io.Buffer("i", platform.request(name, 0, dir="-"))

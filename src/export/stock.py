# amaranth: UnusedElaboratable=no
"""An export as its users meet it: the Verilog, through a plain `synth` command and nextpnr."""

from typing import Any

from amaranth.hdl import ClockSignal, Elaboratable, Instance, Module, ResetSignal
from amaranth.lib import wiring

from ..boards.catalogue.boards import Board
from ..boards.catalogue.clocks import ClockPlan
from ..boards.top.harness import CoreOnly, Harness
from ..cores import Core
from ..hdl.lib.axi import Axi
from .verilog import to_verilog

_MODULE = "exported"


class Exported(CoreOnly):
    """The exported core between the same registers as a core alone."""

    stock = True

    def __init__(self, core: Core, target: str, *, copies: int = 1) -> None:
        super().__init__(core, copies=copies)
        self._axi, self._target = Axi(core.standalone()), target

    def attach(self, board: Board, platform: Any, clock: ClockPlan) -> None:
        platform.add_file(f"{_MODULE}.v", to_verilog(self._axi, _MODULE, target=self._target))

    def design(self, board: Board, clock: ClockPlan) -> Elaboratable:
        return Harness(_Shell(self._axi), board.part.family)


class _Shell(wiring.Component):
    def __init__(self, axi: Axi) -> None:
        ports = axi.signature.members
        super().__init__({name: ports[name] for name in ports if name not in ("aclk", "aresetn")})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ports = [
            ("i" if member.flow == wiring.In else "o", name, getattr(self, name))
            for name, member in self.signature.members.items()
        ]
        m.submodules.core = Instance(_MODULE, *ports, i_aclk=ClockSignal(), i_aresetn=ResetSignal())
        return m

# amaranth: UnusedElaboratable=no
"""`--top link`: the mapper, and the demapper if it fits, behind a UART."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from amaranth.hdl import Module

from ...cores import Core
from ...cores.demapper import DemapperCore
from ...cores.mapper import MapperCore
from ...errors import InputError
from ...hdl.host.link.top import LinkCore
from ...model.link_frames import DEFAULT_BAUD
from ...model.scheme import check_scheme
from ..catalogue.boards import Board
from ..catalogue.clocks import ClockPlan
from ..catalogue.notes import say_notes
from .level import TopLevel
from .uart import BAUD, UART_PINS, Uart


class LinkTop(TopLevel):
    name = "link"
    flags = (UART_PINS, BAUD)
    overhead = "the link takes some 500 logic cells of its own"

    def __init__(self, mapper: Core, uart: Uart, *, demapper: bool) -> None:
        super().__init__(mapper)
        self._uart, self._demapper = uart, demapper

    @classmethod
    def choices(
        cls, core_name: str | None, make_core: Callable[[str | None], Core], **flags: Any
    ) -> list[TopLevel]:
        wanted = {None: (True, False), DemapperCore.name: (True,), MapperCore.name: (False,)}
        if core_name not in wanted:
            raise InputError(f"the link serves the mapper and the demapper, not the {core_name}")
        mapper, uart = make_core(MapperCore.name), Uart.of(**flags)
        if mapper.mcs:
            raise InputError("the link serves one scheme; leave --mcs out")
        if core_name == DemapperCore.name:
            check_scheme(mapper.scheme, replace(DemapperCore.serves, who="the demapper"))
        served = mapper.scheme in DemapperCore.serves
        return [cls(mapper, uart, demapper=way) for way in wanted[core_name] if served or not way]

    def __str__(self) -> str:
        return f"{self.core}, {'with' if self._demapper else 'without'} the demapper"

    @property
    def facts(self) -> dict[str, Any]:
        core = DemapperCore if self._demapper else MapperCore
        return super().facts | {"core": core.name, "baud": self._uart.baud}

    def notes(self, board: Board) -> dict[str, str]:
        services, baud = "maps and demaps" if self._demapper else "maps", self._uart.baud
        command = "ofdm-im link --port PORT" + f" --baud {baud}" * (baud != DEFAULT_BAUD)
        return super().notes(board) | {"link": f"{services} at {baud} baud; next: {command}"}

    def attach(self, board: Board, platform: Any, clock: ClockPlan) -> None:
        self._uart.attach(board, platform, clock)
        say_notes(board, clock, self._uart.baud, self._uart.pins is None)

    def gateware(self, board: Board, clock: ClockPlan) -> LinkCore:
        return LinkCore(
            self.core.self_test(),
            board=board.name,
            clock_hz=clock.hz,
            clocks_per_bit=self._uart.clocks_per_bit(clock),
            demapper=self._demapper,
        )

    def connect(self, m: Module, platform: Any, gateware: Any) -> None:
        self._uart.connect(m, platform, gateware)

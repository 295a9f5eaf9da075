# amaranth: UnusedElaboratable=no
"""`--top modem`: the transmitter and the receiver behind a UART, looped back inside.

With the pins of converters it is a `RadioTop` instead.
"""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Module

from ...cores import Core
from ...cores.receiver import ReceiverCore
from ...cores.transceiver import TransceiverCore
from ...errors import InputError
from ...hdl.host.echo import Modem
from ..catalogue.boards import Board
from ..catalogue.clocks import ClockPlan
from ..catalogue.notes import say_notes
from .level import TopLevel
from .radio import PIN_FLAGS, TWOS_COMPLEMENT, RadioTop, check_part
from .uart import BAUD, UART_PINS, Uart


class ModemTop(TopLevel):
    name = "modem"
    flags = (UART_PINS, BAUD, *PIN_FLAGS, TWOS_COMPLEMENT)
    overhead = "the modem holds a transmitter too"
    core: ReceiverCore

    def __init__(self, core: ReceiverCore, uart: Uart) -> None:
        super().__init__(core)
        self._ends, self._uart = core.with_transmitter, uart
        self._ends()  # so that what the transmitter refuses is refused at once

    @classmethod
    def choices(
        cls, core_name: str | None, make_core: Callable[[str | None], Core], **flags: Any
    ) -> list[TopLevel]:
        serial = {
            flag.dest: flags.pop(flag.dest) for flag in (UART_PINS, BAUD) if flag.dest in flags
        }
        if core_name == TransceiverCore.name or (flags and core_name is None):
            radio = make_core(TransceiverCore.name)
            assert isinstance(radio, TransceiverCore)
            return [RadioTop(radio, Uart.of(**serial), **flags)]
        if flags or core_name not in (None, ReceiverCore.name):
            raise InputError("the modem holds the transmitter and the receiver; leave --core out")
        core = make_core(ReceiverCore.name)
        assert isinstance(core, ReceiverCore)
        if core.raw:
            raise InputError("the modem carries bytes; leave --raw out")
        return [cls(core, Uart.of(**serial))]

    def __str__(self) -> str:
        return f"{self.core} and transmitter"

    @property
    def facts(self) -> dict[str, Any]:
        return super().facts | {"baud": self._uart.baud}

    def notes(self, board: Board) -> dict[str, str]:
        return {
            "modem": f"every byte sent at {self._uart.baud} baud comes back by way of a burst; "
            "the LEDs show a pass from the first good burst until any is lost"
        }

    def attach(self, board: Board, platform: Any, clock: ClockPlan) -> None:
        check_part(board, self.core)
        self._uart.attach(board, platform, clock)
        say_notes(board, clock, self._uart.baud, self._uart.pins is None)

    def gateware(self, board: Board, clock: ClockPlan) -> Modem:
        return Modem(*self._ends(), clocks_per_bit=self._uart.clocks_per_bit(clock))

    def connect(self, m: Module, platform: Any, gateware: Any) -> None:
        self._uart.connect(m, platform, gateware)

# amaranth: UnusedElaboratable=no
"""What `build` asks of a top level, and the plainest one: a core in its self-test."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from amaranth.hdl import ClockDomain, Elaboratable, Module

from ...cores import Core
from ...cores.flags import Flag
from ...errors import InputError
from ..catalogue.boards import Board
from ..catalogue.clocks import ClockPlan
from ..catalogue.notes import say_notes
from .domain import SECOND_DOMAIN, ClockAndReset
from .leds import choose_leds, describe_leds, drive_leds
from .pins import pull_up_pins


class TopLevel:
    """Gateware with an output `passed`, on a board's clock and LEDs. Others override the steps.

    A build reports the rate and the settings of `core`.
    """

    name: ClassVar[str] = "selftest"
    flags: ClassVar[tuple[Flag, ...]] = ()
    has_pins: ClassVar[bool] = True  # or else the placer chooses them
    stock: ClassVar[bool] = False  # whether the core's netlist stays as Yosys made it
    overhead: str = ""  # said when the design does not fit
    second_clock: ClockPlan | None = None  # once attached, that of `SECOND_DOMAIN`

    def __init__(self, core: Core) -> None:
        self.core = core

    @classmethod
    def choices(
        cls, core_name: str | None, make_core: Callable[[str | None], Core], **flags: Any
    ) -> list["TopLevel"]:
        """What the command line asks for, and then what to try if that does not fit or is slow.

        `core_name` is the value of `--core`, and `make_core` applies the other flags to a core.
        """
        return [cls(make_core(core_name), **flags)]

    def __str__(self) -> str:
        return str(self.core)

    @property
    def facts(self) -> dict[str, Any]:
        """Keys for `build --json`."""
        return {"top": self.name, "core": self.core.name, "baud": None}

    def bits_per_clock(self, clock: ClockPlan) -> float:
        return self.core.bits_per_clock

    def notes(self, board: Board) -> dict[str, str]:
        """Lines for the report, by their headings."""
        return {"self-test": describe_leds(board.platform())}

    def attach(self, board: Board, platform: Any, clock: ClockPlan) -> None:
        """Refuse a board that cannot serve, and add any resources to `platform`."""
        if not choose_leds(platform):
            raise InputError(
                f"{board.name} has no LED to show the self-test's verdict; use --top link"
            )
        say_notes(board, clock, None, False)

    def gateware(self, board: Board, clock: ClockPlan) -> Any:
        return self.core.self_test()

    def connect(self, m: Module, platform: Any, gateware: Any) -> None:
        """Join the gateware to its own pins."""

    def design(self, board: Board, clock: ClockPlan) -> Elaboratable:
        return Top(self.gateware(board, clock), clock, self)

    def finish(self, netlist: Path, board: Board) -> dict[str, int]:
        """Make any changes to Yosys's netlist, and give what to take off each figure."""
        return {}


class Top(Elaboratable):
    def __init__(self, core: Any, clock: ClockPlan, level: TopLevel | None) -> None:
        self._core, self._clock, self._level = core, clock, level

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        second = None if self._level is None else self._level.second_clock
        if second is not None:
            m.domains += ClockDomain(SECOND_DOMAIN, reset_less=True)
        m.submodules.clock = ClockAndReset(self._clock, second)
        m.submodules.core = self._core
        if self._level is not None:
            self._level.connect(m, platform, self._core)
        drive_leds(m, platform, self._core.passed)
        pull_up_pins(m, platform)
        return m

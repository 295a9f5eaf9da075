"""The top level: a core with a `passed` output, on a board's clock and LEDs."""

from typing import Any

from amaranth.hdl import ClockDomain, Elaboratable, Module

from .clocks import ClockPlan
from .domain import ClockAndReset
from .leds import drive_leds


class Top(Elaboratable):
    def __init__(self, core: Any, clock: ClockPlan) -> None:
        self._core, self._clock = core, clock

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        m.submodules.clock = ClockAndReset(self._clock)
        m.submodules.core = self._core
        drive_leds(m, platform, self._core.passed)
        return m

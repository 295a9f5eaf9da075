"""The `sync` domain of a board: oscillator, PLL or divider, and the power-on reset."""

from collections.abc import Callable
from functools import cache, partial
from math import ceil, log2
from typing import Any

from amaranth.hdl import (
    ClockDomain,
    ClockSignal,
    Const,
    Elaboratable,
    Instance,
    Module,
    ResetSignal,
    Signal,
)
from amaranth.lib import cdc, io

from ..catalogue.boards import INNER_OSCILLATORS
from ..catalogue.clocks import ClockPlan

SECOND_DOMAIN = "pins"
# iCE40 block RAM reads zero for some 3 us after configuration; an inner oscillator settles slowly.
_RESET_SECONDS, _INNER_OSCILLATOR_SECONDS = 15e-6, 100e-6
# The only PLL of these parts takes over the input buffer of this pin.
_PLL_PADS = {
    ("UP5K", "SG48"): "35",
    ("UP3K", "SG48"): "35",
    ("UP5K", "UWG30"): "B3",
    ("HX1K", "TQ144"): "49",
}


class ClockAndReset(Elaboratable):
    """Drives `sync`, and holds it in reset until the clock and the block RAM can be trusted."""

    def __init__(self, plan: ClockPlan, second: ClockPlan | None = None) -> None:
        """`second` is a PLL of an ECP5, which then drives `SECOND_DOMAIN`."""
        self._plan, self._second = plan, second

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        oscillator = cache(partial(_oscillator, m, platform))
        clock, stable = self._clock(m, platform, oscillator)
        if self._second is not None:
            second = Signal(name="second_clock")
            locked = Signal(name="second_locked")
            m.submodules.second_pll = _ecp5_pll(oscillator(), self._second.pll, second, locked)
            m.d.comb += ClockSignal(SECOND_DOMAIN).eq(second)
            stable &= locked
        m.d.comb += ClockSignal().eq(clock)
        if platform.default_rst is not None:
            m.submodules.button = button = io.Buffer(
                "i", platform.request(platform.default_rst, dir="-")
            )
            stable &= ~button.i[0]

        inner = platform.default_clk in INNER_OSCILLATORS
        clocks = self._plan.hz * (_INNER_OSCILLATOR_SECONDS if inner else _RESET_SECONDS)
        timer = Signal(max(3, ceil(log2(clocks))) + 1, reset_less=True)
        counting = Signal()
        m.submodules.settle = cdc.FFSynchronizer(stable, counting)
        with m.If(~counting):
            m.d.sync += timer.eq(0)
        with m.Elif(~timer[-1]):
            m.d.sync += timer.eq(timer + 1)
        # Two registers let the one with the large fan-out sit among its loads.
        m.submodules.release = cdc.FFSynchronizer(~timer[-1], ResetSignal(), init=1)
        return m

    def _clock(self, m: Module, platform: Any, source: Callable[[], Any]) -> tuple[Any, Any]:
        plan = self._plan
        if plan.pll:
            clock = Signal(name="pll_clock")
            locked = Signal()
            if "DIVR" in plan.pll:
                m.submodules.pll = _ice40_pll(m, platform, plan.pll, clock, locked)
            else:
                m.submodules.pll = _ecp5_pll(source(), plan.pll, clock, locked)
            return clock, locked
        oscillator = source()
        if plan.divisor == 1:
            return oscillator, Const(1)
        m.domains.oscillator = ClockDomain(reset_less=True, local=True)
        m.d.comb += ClockSignal("oscillator").eq(oscillator)
        phase = Signal(range(plan.divisor))
        divided = Signal(name="divided_clock")
        m.d.oscillator += phase.eq(phase + 1), divided.eq(phase < plan.divisor // 2)
        with m.If(phase == plan.divisor - 1):
            m.d.oscillator += phase.eq(0)
        return divided, Const(1)


def _oscillator(m: Module, platform: Any) -> Any:
    if platform.default_clk not in INNER_OSCILLATORS:
        m.submodules.pad = pad = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
        return pad.i
    clock = Signal(name="oscillator")
    if platform.default_clk == "SB_HFOSC":
        ports = {"i_CLKHFEN": 1, "i_CLKHFPU": 1, "p_CLKHF_DIV": f"0b{platform.hfosc_div:02b}"}
        m.submodules.inner = Instance("SB_HFOSC", o_CLKHF=clock, **ports)
    elif platform.default_clk == "SB_LFOSC":
        m.submodules.inner = Instance("SB_LFOSC", i_CLKLFEN=1, i_CLKLFPU=1, o_CLKLF=clock)
    else:
        m.submodules.inner = Instance("OSCG", p_DIV=platform.oscg_div, o_OSC=clock)
    return clock


def _ice40_pll(m: Module, platform: Any, pll: dict[str, int], clock: Any, locked: Any) -> Instance:
    pad = _PLL_PADS.get((platform.device[-4:], platform.package.upper()))
    resource = platform.resources.get((platform.default_clk, 0))
    if resource is not None and getattr(resource.ios[0], "names", None) == [pad]:
        kind, source = "PAD", {"i_PACKAGEPIN": platform.request(resource.name, dir="-").io}
    else:
        kind, source = "CORE", {"i_REFERENCECLK": _oscillator(m, platform)}
    return Instance(
        f"SB_PLL40_{kind}",
        p_FEEDBACK_PATH="SIMPLE",
        **{f"p_{name}": value for name, value in pll.items()},
        **source,
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=clock,
        o_LOCK=locked,
    )


def _ecp5_pll(oscillator: Any, pll: dict[str, int], clock: Any, locked: Any) -> Instance:
    feedback = Signal()
    return Instance(
        "EHXPLLL",
        # The loop filter's settings are those of Project Trellis's ecppll.
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        **{f"p_{name}": value for name, value in pll.items()},
        p_CLKFB_DIV=1,
        p_FEEDBK_PATH="CLKOP",
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_CPHASE=pll["CLKOP_DIV"] - 1,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_CPHASE=pll["CLKOS_DIV"] - 1,
        i_CLKI=oscillator,
        i_CLKFB=feedback,
        i_RST=0,
        i_STDBY=0,
        o_CLKOP=feedback,
        o_CLKOS=clock,
        o_LOCK=locked,
    )

"""A simulated board with a link, behind a serial port."""

from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.hdl import Module

from ..cores.mapper import MapperCore
from ..cores.transceiver import TransceiverCore
from ..errors import ToolError
from ..hdl.host.link.radio import RadioLink
from ..hdl.host.link.top import LinkCore
from ..hdl.im.design import Design
from ..hdl.lib.uart import MIN_CLOCKS_PER_BIT
from ..hdl.selftest.loopback import share_clock
from ..model.link_frames import DEFAULT_BAUD
from ..progress import Progress, say
from ..sim.link.line import Line, pseudo_terminal
from ..sim.link.pins import CompiledPins, Pins, PythonPins


def simulated_core(design: Design, *, demapper: bool) -> LinkCore:
    """The link with the fewest clocks a bit, so that a simulation spends few on the UART."""
    return LinkCore(
        MapperCore(**vars(design)).self_test(),
        board="a simulated board",
        clock_hz=MIN_CLOCKS_PER_BIT * DEFAULT_BAUD,
        clocks_per_bit=MIN_CLOCKS_PER_BIT,
        demapper=demapper,
    )


@contextmanager
def simulated_board(design: Design, *, demapper: bool) -> Iterator[str]:
    """The name of its port. The self-test is over by then."""
    core = simulated_core(design, demapper=demapper)
    try:
        pins: Pins = CompiledPins(core)
    except ToolError as error:
        say(f"The simulation runs in Python, far more slowly, because {error}")
        core = simulated_core(design, demapper=demapper)
        pins = PythonPins(core)
    line = Line(pins, core.clocks_per_bit)
    with Progress("Running the self-test", core.test_clocks, "clocks") as progress:
        while line.clocks < core.test_clocks:
            line.drive(line.idle(32))
            progress.update(min(line.clocks, core.test_clocks))
    with pseudo_terminal(line) as name:
        yield name


def simulated_radio(core: TransceiverCore) -> tuple[Module, RadioLink]:
    """A modem's board, whose converters run from its one clock, and the link inside it."""
    m = Module()
    m.submodules.link = link = RadioLink(
        core.standalone(numbered=True),
        title=str(core),
        board="a simulated board",
        clock_hz=MIN_CLOCKS_PER_BIT * DEFAULT_BAUD,
        clocks_per_bit=MIN_CLOCKS_PER_BIT,
    )
    share_clock(m, link.transceiver)
    return m, link


@contextmanager
def simulated_modem(core: TransceiverCore) -> Iterator[str]:
    """The name of the port of a modem whose DAC is wired to its ADC."""
    m, link = simulated_radio(core)
    m.d.comb += link.adc.eq(link.dac)
    with pseudo_terminal(Line(CompiledPins(link, m), link.clocks_per_bit)) as name:
        yield name

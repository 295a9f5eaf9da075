# amaranth: UnusedElaboratable=no
"""`--top modem` with converters: a transceiver between the link and a parallel ADC and DAC."""

import re
from typing import Any

from amaranth.build import Attrs, Pins, Resource
from amaranth.hdl import ClockSignal, Const, Module
from amaranth.lib import io

from ...cores import Core
from ...cores.flags import Flag
from ...cores.transceiver import TransceiverCore
from ...errors import InputError
from ...hdl.host.link.radio import RadioLink
from ...model.link_frames import DEFAULT_BAUD
from ...model.radio.converters import MAX_WIDTH, MIN_WIDTH
from ..catalogue.boards import Board
from ..catalogue.clocks import ClockPlan, exact_pll
from ..catalogue.notes import say_notes
from .domain import SECOND_DOMAIN
from .level import TopLevel
from .pins import usable_pin
from .uart import Uart

PIN_FLAGS = (
    Flag("--adc-pins", metavar="PINS", help="with commas, lowest bit first; I and then Q"),
    Flag("--dac-pins", metavar="PINS", help="likewise"),
    Flag("--adc-clock", metavar="PINS", help="where to give the ADC its clock"),
    Flag("--dac-clock", metavar="PINS", help="where to give the DAC its clock, inverted"),
    Flag("--tx-enable-pin", metavar="PIN", help="for an amplifier"),
    Flag("--gain-pins", metavar="PINS", help="the AGC's five bits, lowest first"),
)
TWOS_COMPLEMENT = Flag(
    "--twos-complement", action="store_true", help="the converters' code (default: offset binary)"
)
_SAMPLE_RATE = 5e6  # which a 25 MHz oscillator keeps up with, and the cheapest ADCs at 4 times
_LEAST_LIST_LUTS = 40_000  # tells a 45F from a 25F


def check_part(board: Board, core: Core) -> None:
    """Refuse at once a part that cannot hold both ends."""
    if board.part.family != "ecp5":
        raise InputError(f"the modem needs an ECP5, and {board.name} has none; try ulx3s-25f")
    if core.mcs and board.part.luts < _LEAST_LIST_LUTS:
        raise InputError(
            f"a modem for a list of schemes needs more logic than {board.name} has; "
            "try ulx3s-45f, or build each end with --core"
        )


class RadioTop(TopLevel):
    name = "modem"
    overhead = "the link takes some 1,000 LUTs and 4 RAM blocks of its own"
    core: TransceiverCore

    def __init__(
        self, core: TransceiverCore, uart: Uart, twos_complement: bool = False, **pins: str
    ) -> None:
        self._words = {name: re.split(r"[\s,;]+", text.strip(" ,;")) for name, text in pins.items()}
        self._uart, self._twos_complement = uart, twos_complement
        if not {"adc_pins", "dac_pins"} <= pins.keys():
            raise InputError("a radio needs both converters; give --adc-pins and --dac-pins")
        channels, count = 1 if core.real else 2, len(self._words["adc_pins"])
        width = core.given_flags.get("width", min(max(count // channels, MIN_WIDTH), MAX_WIDTH))
        super().__init__(core.changed(width=width, sample_rate=core.sample_rate or _SAMPLE_RATE))
        samples = f"{width} bits" + (
            "" if core.real else " each of I and Q; for one channel, add --real --oversample 4"
        )
        wanted = {
            "adc_pins": (width * channels, samples),
            "dac_pins": (width * channels, samples),
            "tx_enable_pin": (1, "one amplifier"),
            "gain_pins": (len(self.core.made.gain), "the bits of the gain"),
        }
        for name, (needed, why) in wanted.items():
            if name in pins and (given := len(self._words[name])) != needed:
                flag = "--" + name.replace("_", "-")
                raise InputError(f"{flag} names {given} pins, and must name {needed}: {why}")

    def __str__(self) -> str:
        return f"{self.core} at {self._sample_rate / 1e6:g} MS/s"

    @property
    def _sample_rate(self) -> float:
        return self.core.sample_rate or _SAMPLE_RATE

    @property
    def facts(self) -> dict[str, Any]:
        return super().facts | {"baud": self._uart.baud}

    def bits_per_clock(self, clock: ClockPlan) -> float:
        clocks = clock.hz / self._sample_rate
        return self.core.bits_per_clock * self.core.clocks_per_sample / clocks

    def notes(self, board: Board) -> dict[str, str]:
        baud = f" --baud {self._uart.baud}" * (self._uart.baud != DEFAULT_BAUD)
        return {"next": f"ofdm-im link --port PORT{baud}; the LEDs show the latest burst's CRC"}

    def attach(self, board: Board, platform: Any, clock: ClockPlan) -> None:
        check_part(board, self.core)
        self.second_clock = exact_pll(board, self._sample_rate * self.core.oversample)
        self._uart.attach(board, platform, clock)
        taken = self._uart.package_pins(platform)
        for name, words in self._words.items():
            pins = [usable_pin(board, platform, word) for word in words]
            for word, pin in zip(words, pins, strict=True):
                if pin in taken:
                    raise InputError(f"the pin {word} is given two jobs; choose another")
                taken.add(pin)
            direction = "i" if name == "adc_pins" else "o"
            wires = Pins(" ".join(pins), dir=direction)
            platform.add_resources([Resource(name, 0, wires, Attrs(IO_TYPE="LVCMOS33"))])
        say_notes(board, clock, self._uart.baud, self._uart.pins is None)

    def gateware(self, board: Board, clock: ClockPlan) -> RadioLink:
        return RadioLink(
            self.core.standalone(numbered=True),
            title=str(self.core),
            board=board.name,
            clock_hz=clock.hz,
            clocks_per_bit=self._uart.clocks_per_bit(clock),
            twos_complement=self._twos_complement,
        )

    def connect(self, m: Module, platform: Any, gateware: Any) -> None:
        self._uart.connect(m, platform, gateware)
        transceiver = gateware.transceiver
        m.d.comb += transceiver.converter_clk.eq(ClockSignal(SECOND_DOMAIN))
        outputs = {"dac_pins": gateware.dac, "gain_pins": transceiver.gain}
        outputs["tx_enable_pin"] = transceiver.tx_enable
        for name in self._words:
            port = platform.request(name, 0, dir="-")
            if name == "adc_pins":
                buffer = io.FFBuffer("i", port, i_domain=SECOND_DOMAIN)
                m.d.comb += gateware.adc.eq(buffer.i)
            elif name in outputs:
                buffer = io.FFBuffer("o", port, o_domain=SECOND_DOMAIN)
                m.d.comb += buffer.o.eq(outputs[name])
            else:  # the DAC's clock rises half-way between two changes of its data
                buffer = io.DDRBuffer("o", port, o_domain=SECOND_DOMAIN)
                m.d.comb += buffer.o[name == "dac_clock"].eq(Const(1).replicate(len(port)))
            m.submodules[name] = buffer

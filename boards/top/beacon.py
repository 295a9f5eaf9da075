# amaranth: UnusedElaboratable=no
"""`--top beacon`: the transmitter between a UART and one pin of sound."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from amaranth.build import Attrs, Pins, Resource
from amaranth.hdl import Module
from amaranth.lib import io

from ...cores import Core
from ...cores.flags import Flag
from ...cores.transmitter import TransmitterCore
from ...errors import InputError
from ...hdl.modem.sound.beacon import Beacon
from ...model.ofdm.fixed_sound import WIDTH
from ...model.ofdm.modulator import burst_length
from ...model.ofdm.sound import BASEBAND_RATE, check_layout
from ..catalogue.boards import Board
from ..catalogue.clocks import ClockPlan
from ..catalogue.notes import say_notes
from .level import TopLevel
from .pins import spare_pins, usable_pin
from .uart import BAUD, UART_PINS, Uart

AUDIO_PIN = Flag(
    "--audio-pin", metavar="PIN", help="default: the audio jack, or the first spare connector pin"
)


class BeaconTop(TopLevel):
    name = "beacon"
    flags = (UART_PINS, BAUD, AUDIO_PIN)
    overhead = "the beacon takes some 700 LUTs and, on iCE40, 8 RAM blocks of its own"

    def __init__(self, core: TransmitterCore, uart: Uart, audio_pin: str | None = None) -> None:
        if core.raw:
            raise InputError("the beacon sends bytes; leave out --raw")
        check_layout(core.model.layout)
        super().__init__(core)
        self._transmitter, self._uart, self._wanted_pin = core, uart, audio_pin
        self._pin: str | None = None  # once attached, None is the jack

    @classmethod
    def choices(
        cls, core_name: str | None, make_core: Callable[[str | None], Core], **flags: Any
    ) -> list[TopLevel]:
        if core_name not in (None, TransmitterCore.name):
            raise InputError(f"the beacon holds the transmitter, not the {core_name}; drop --core")
        core, audio_pin = make_core(TransmitterCore.name), flags.pop(AUDIO_PIN.dest, None)
        assert isinstance(core, TransmitterCore)
        if core.mcs:
            raise InputError("the beacon sends one scheme; leave --mcs out")
        return [cls(_slimmed(core), Uart.of(**flags), audio_pin)]

    def __str__(self) -> str:
        return f"{self.core}, as a beacon"

    @property
    def facts(self) -> dict[str, Any]:
        return super().facts | {"baud": self._uart.baud, "audio_pin": self._pin}

    def bits_per_clock(self, clock: ClockPlan) -> float:
        made = self._transmitter.specimen
        seconds = (
            burst_length(made.scheme, made.layout, made.burst_bytes, last=False) / BASEBAND_RATE
        )
        return float(8 * made.burst_bytes / seconds / clock.hz)

    def notes(self, board: Board) -> dict[str, str]:
        filtered = f"the pin {self._pin}, through 1 kΩ with 10 nF to ground"
        return {
            "sound": "the audio jack" if self._pin is None else filtered,
            "next": f"stty -F PORT {self._uart.baud} raw -echo ixon && cat FILE > PORT",
        }

    def attach(self, board: Board, platform: Any, clock: ClockPlan) -> None:
        if board.oscillator_tolerance:
            raise InputError(
                f"the oscillator of {board.name} may be {board.oscillator_tolerance:.0%} off, and "
                "no receiver could follow its sound; use a board with a crystal"
            )
        self._uart.attach(board, platform, clock)
        say_notes(board, clock, self._uart.baud, self._uart.pins is None)
        if self._wanted_pin is None and _has_jack(platform):
            self._pin = None
            return
        serial = self._uart.package_pins(platform)
        for word in spare_pins(platform) if self._wanted_pin is None else [self._wanted_pin]:
            if (pin := usable_pin(board, platform, word.strip())) not in serial:
                ecp5 = board.part.family == "ecp5"
                attrs = Attrs(IO_TYPE="LVCMOS33") if ecp5 else Attrs(IO_STANDARD="SB_LVCMOS")
                platform.add_resources([Resource("beacon", 0, Pins(pin, dir="o"), attrs)])
                self._pin = word.strip()
                return
        raise InputError(
            f"the sound needs a pin of {board.name} that the UART does not use; "
            "name one with --audio-pin"
        )

    def gateware(self, board: Board, clock: ClockPlan) -> Beacon:
        return Beacon(
            self._transmitter.create(),
            clock_hz=clock.hz,
            clocks_per_bit=self._uart.clocks_per_bit(clock),
        )

    def connect(self, m: Module, platform: Any, gateware: Any) -> None:
        self._uart.connect(m, platform, gateware)
        if self._pin is None:
            # Every bit of each ladder moves together, so the resistors' matching plays no part.
            jack = platform.request("audio", 0, dir="-")
            port = jack.l + jack.r
        else:
            port = platform.request("beacon", 0, dir="-")
        m.submodules.sound = buffer = io.Buffer("o", port)
        m.d.comb += buffer.o.eq(gateware.sound.replicate(len(port)))


def _slimmed(core: TransmitterCore) -> TransmitterCore:
    """The same bursts from less logic: sound needs neither the ring's clock nor more bits."""
    settings = dict(core.given_flags)
    settings["width"] = min(core.width, WIDTH)
    if core.engine == "ring":
        with suppress(InputError):  # with a short prefix, the serial engine cannot keep up
            return TransmitterCore(core.scheme, **settings | {"engine": "serial"})
    return TransmitterCore(core.scheme, **settings)


def _has_jack(platform: Any) -> bool:
    """A jack with a ladder of resistors on each channel, as the ULX3S has."""
    jack = platform.resources.get(("audio", 0))
    return jack is not None and {"l", "r"} <= {getattr(part, "name", "") for part in jack.ios}

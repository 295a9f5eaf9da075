"""Where a board differs from its platform class, and what its user must know.

docs/boards.md gives the source of each fact.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Quirks:
    led_pins: Mapping[str, str] = field(default_factory=dict)  # by colour, within `rgb_led`
    pulled_up: tuple[str, ...] = ()  # package pins, left as inputs
    unpowered_connector: str | None = None
    spare_pins: tuple[str, ...] = ()  # where no connector will do
    leaves_after_download: bool = False  # so that dfu-util reports an error
    other_cable: str | None = None  # openFPGALoader's name, tried if the platform's fails
    link_note: str | None = None
    program_note: str | None = None


_ORANGECRAB = Quirks(leaves_after_download=True)
# By module of amaranth-boards.
_QUIRKS = {
    "butterstick": Quirks(
        unpowered_connector="syzygy",
        spare_pins=("C12", "A12", "D14", "A14"),  # DAT0 to DAT3 of the microSD slot
        link_note="the SYZYGY pins are left without power, since a pod sets their voltage; "
        "--uart-pins C12,A12 puts the link on DAT0 and DAT1 of the microSD slot",
    ),
    "ecp5_5g_evn": Quirks(
        link_note="the UART works only once two resistors are moved (section 6.2 of the board's "
        "manual), and the FTDI chip may need setting up; or give --uart-pins"
    ),
    "ecpix5": Quirks(other_cable="ft4232"),
    "icepi_zero": Quirks(
        program_note="--program overwrites the flash, and needs openFPGALoader 1.0 or later"
    ),
    "icesugar_pro": Quirks(led_pins={"r": "B11", "g": "A11"}),
    "orangecrab_r0_1": _ORANGECRAB,
    "orangecrab_r0_2": _ORANGECRAB,
    # While wifi_gpio0 is low, the ESP32's firmware may load a bitstream of its own.
    # That is L2 up to v3.1.4, where F1 is wifi_en, and F1 from v3.1.6, where L2 is wifi_gpio22.
    # A pull-up suits all three nets, and cannot fight an ESP32 that drives gpio22.
    "ulx3s": Quirks(pulled_up=("L2", "F1")),
}


def quirks_of(platform: Any) -> Quirks:
    """A user's subclass of a known board has that board's quirks."""
    for ancestor in (platform if isinstance(platform, type) else type(platform)).__mro__:
        package, _, module = ancestor.__module__.partition(".")
        if package == "amaranth_boards" and module in _QUIRKS:
            return _QUIRKS[module]
    return Quirks()

"""Which of a board's pins are free to use, and those that it needs pulled up."""

import re
from typing import Any

from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.hdl import Module
from amaranth.lib import io

from ...errors import InputError
from ..catalogue.boards import Board
from ..catalogue.quirks import quirks_of

_PIN = re.compile(
    r"(?:(?P<connector>[\w-]+?)_?(?P<number>\d+):)?(?P<pin>\w+(?(connector)[+-]?))", re.ASCII
)


def pull_up_pins(m: Module, platform: Any) -> None:
    """Give the board's `pulled_up` pins a pull-up. An unused ECP5 pin is pulled down."""
    for number, pin in enumerate(quirks_of(platform).pulled_up):
        attrs = Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP")
        platform.add_resources([Resource("pulled_up", number, Pins(pin, dir="i"), attrs)])
        buffer = io.Buffer("i", platform.request("pulled_up", number, dir="-"))
        m.submodules[f"pulled_up_{number}"] = buffer


def usable_pin(board: Board, platform: Any, word: str) -> str:
    """The package pin that `word` names, itself or on a connector, unless the board needs it."""
    pin, quirks = _package_pin(platform, word), quirks_of(platform)
    if pin in _clock_and_reset_pins(platform):
        raise InputError(f"the pin {pin} is the clock or reset of {board.name}")
    if pin in quirks.pulled_up:
        raise InputError(f"{board.name} needs the pin {pin} pulled up; choose another")
    if pin in _pins_on(platform, quirks.unpowered_connector):
        raise InputError(f"the pin {pin} cannot carry a signal: {quirks.link_note}")
    return pin


def spare_pins(platform: Any) -> list[str]:
    """The connector pins that nothing else on the board uses."""
    if spare := quirks_of(platform).spare_pins:
        return list(spare)
    taken = set().union(*(pins_of(resource, platform) for resource in platform.resources.values()))
    free = {pin: name for name, pin in reversed(_connector_pins(platform).items())}
    return [name for pin, name in reversed(free.items()) if pin not in taken]


def _connector_pins(platform: Any) -> dict[str, str]:
    """Every `connector_number:pin` and its package pin, through connectors on connectors."""
    pins = dict(pair for connector in platform.connectors.values() for pair in connector)
    for name in pins:
        while pins[name] in pins:
            pins[name] = pins[pins[name]]
    return pins


def _pins_on(platform: Any, connector: str | None) -> set[str]:
    pins = _connector_pins(platform)
    return {pin for name, pin in pins.items() if connector and name.startswith(f"{connector}_")}


def _package_pin(platform: Any, word: str) -> str:
    found = _PIN.fullmatch(word)
    if found and not found["connector"]:
        return word.upper()
    known = {name.lower(): pin for name, pin in _connector_pins(platform).items()}
    if (
        found
        and (name := "{connector}_{number}:{pin}".format(**found.groupdict()).lower()) in known
    ):
        return known[name]
    raise InputError(
        f"the board has no pin {word!r}; give a package pin, or a connector's as in "
        f"{(spare_pins(platform) or ['pmod_0:1'])[0]}"
    )


def _clock_and_reset_pins(platform: Any) -> set[str]:
    keys = {(platform.default_clk, 0), (platform.default_rst, 0)} & platform.resources.keys()
    return set().union(*(pins_of(platform.resources[key], platform) for key in keys))


def pins_of(signal: Any, platform: Any) -> set[str]:
    if isinstance(signal, Subsignal):
        return set().union(*(pins_of(part, platform) for part in signal.ios))
    names = signal.names if isinstance(signal, Pins) else signal.p.names + signal.n.names
    connectors = _connector_pins(platform)
    return {connectors.get(name, name) for name in names}

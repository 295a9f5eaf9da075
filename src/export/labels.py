"""What the source calls a wire. It travels through Yosys as one of the wire's attributes."""

import json
from enum import IntEnum
from typing import Any, NamedTuple


class Role(IntEnum):
    """What a signal is to a module. Of two names for the same bits, the first here wins."""

    LOCAL = 0
    OUTPUT = 1
    INPUT = 2
    FOREIGN = 3  # a port of another component


class Label(NamedTuple):
    name: str
    role: Role
    place: int = 0  # in the component's signature, where each field counts
    is_register: bool = False
    states: tuple[tuple[int, str], ...] = ()  # of an FSM: each one's code and name

    def attach(self, wire: dict[str, Any]) -> None:
        wire["attributes"]["label"] = json.dumps(self)

    @classmethod
    def of(cls, wire: dict[str, Any]) -> "Label | None":
        if "label" not in wire["attributes"]:
            return None
        name, role, place, is_register, states = json.loads(wire["attributes"]["label"])
        return cls(name, Role(role), place, is_register, tuple(map(tuple, states)))

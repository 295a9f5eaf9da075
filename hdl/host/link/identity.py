"""What a board says about itself."""

import json
from dataclasses import asdict, dataclass

from ....errors import ToolError
from ....model.scheme import Scheme
from ...im.design import Design


@dataclass(frozen=True)
class Identity:
    """What is built into a board. `max_payload` is the most that one request may carry."""

    design: Design
    board: str
    clock_hz: int
    demapper: bool
    max_payload: int

    def encode(self) -> bytes:
        facts = asdict(self)
        facts["design"]["scheme"] = self.design.scheme.stored()
        return json.dumps(facts, separators=(",", ":")).encode()

    @classmethod
    def decode(cls, payload: bytes) -> "Identity":
        try:
            facts = json.loads(payload)
            hardware = dict(facts["design"])
            design = Design(Scheme.from_stored(hardware.pop("scheme")), **hardware)
            identity = cls(
                design,
                "".join(filter(str.isprintable, facts["board"])),
                int(facts["clock_hz"]),
                bool(facts["demapper"]),
                int(facts["max_payload"]),
            )
        except (ValueError, TypeError, KeyError) as error:
            raise _unknown(error) from None
        return identity


@dataclass(frozen=True)
class ModemIdentity:
    """What is built into a board with a transceiver. `schemes` are as a header names them."""

    modem: str
    board: str
    clock_hz: int
    sample_rate: float
    burst_bytes: int
    schemes: list[int]

    def encode(self) -> bytes:
        return json.dumps(asdict(self), separators=(",", ":")).encode()

    @staticmethod
    def is_in(payload: bytes) -> bool:
        return payload.startswith(b'{"modem":')

    @classmethod
    def decode(cls, payload: bytes) -> "ModemIdentity":
        if not cls.is_in(payload):
            raise ToolError(
                "the board holds no transceiver; build it with --top modem, --adc-pins and "
                "--dac-pins"
            )
        try:
            facts = json.loads(payload)
            names = ("".join(filter(str.isprintable, facts[key])) for key in ("modem", "board"))
            return cls(
                next(names),
                next(names),
                int(facts["clock_hz"]),
                float(facts["sample_rate"]),
                int(facts["burst_bytes"]),
                [int(name) for name in facts["schemes"]],
            )
        except (ValueError, TypeError, KeyError) as error:
            raise _unknown(error) from None


def _unknown(error: Exception) -> ToolError:
    return ToolError(
        f"the board describes a design that this ofdm-im does not know ({error}); "
        "build and program it again with this version"
    )

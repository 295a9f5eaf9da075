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
            raise ToolError(
                f"the board describes a design that this ofdm-im does not know ({error}); "
                "build and program it again with this version"
            ) from None
        return identity

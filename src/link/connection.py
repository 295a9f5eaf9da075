"""Requests and answers over a serial port that may lose, damage or invent bytes."""

import secrets
import time
from collections.abc import Callable
from typing import Protocol

from ..errors import ToolError
from ..model.link_frames import (
    CRC_BYTES,
    HEADER_BYTES,
    TAG_BYTES,
    VERSION,
    Command,
    Deframer,
    Status,
    frame,
)

ATTEMPTS = 6
PATIENCE_SECONDS = 0.5


class Port(Protocol):
    name: str

    def send(self, data: bytes) -> None: ...

    def receive(self) -> bytes:
        """What has arrived, after a short wait if nothing has."""


class Connection:
    """Asks again until a sound answer bears the request's tag."""

    def __init__(
        self,
        port: Port,
        baud: int,
        *,
        patience: float = PATIENCE_SECONDS,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._port, self.baud, self.patience, self.clock = port, baud, patience, clock
        # A random start tells our answers from those owed to a host that went away.
        self._tag = secrets.randbits(8 * TAG_BYTES)
        self.retries = 0

    def ask(self, command: Command, payload: bytes = b"", *, longest: int) -> bytes:
        """The answer's payload. One that runs past `longest` bytes is given up."""
        self._tag = (self._tag + 1) % (1 << 8 * TAG_BYTES)
        tag = self._tag.to_bytes(TAG_BYTES, "little")
        request, heard = frame(bytes([VERSION, command]) + tag + payload), False
        for attempt in range(ATTEMPTS):
            self.retries += attempt > 0
            self._port.send(request)
            body, any_bytes = self._listen(tag, len(request), longest)
            if body is not None:
                return self._accept(command, body)
            heard |= any_bytes
        name = self._port.name
        if heard:
            raise ToolError(
                f"{name} sends bytes but no sound answer, after {ATTEMPTS} tries; check the "
                f"cable, and that the board was built with --top link for {self.baud} baud"
            )
        raise ToolError(
            f"no answer on {name} after {ATTEMPTS} tries; check the port, and that the board is "
            f"powered and holds a build with --top link for {self.baud} baud"
        )

    def _listen(self, tag: bytes, sent: int, longest: int) -> tuple[bytes | None, bool]:
        deframer, heard = Deframer(), False
        deadline = self.clock() + self.patience + 10 * sent / self.baud
        while self.clock() < deadline:
            received = self._port.receive()
            heard |= bool(received)
            for body in deframer.feed(received):
                if body[2:HEADER_BYTES] == tag:
                    return body, True
            # Only our own answer earns more time, so a chattering device cannot hold us.
            ours = deframer.header()[2:] == tag
            if received and ours and len(deframer) <= 2 * (HEADER_BYTES + longest + CRC_BYTES):
                deadline = self.clock() + self.patience
        return None, heard

    def _accept(self, command: Command, body: bytes) -> bytes:
        version, status = body[:2]
        if status < Status.OK:
            raise ToolError(
                f"{self._port.name} echoes what it is sent; it is not a programmed board"
            )
        if version != VERSION:
            raise ToolError(
                f"the board speaks version {version} of the link and this ofdm-im version "
                f"{VERSION}; build and program it again"
            )
        if status != Status.OK:
            raise ToolError(f"the board refuses the {command.name.lower()} request ({status:#04x})")
        return body[HEADER_BYTES:]

"""A board with a transceiver, as its host sees it: registers, packets and files."""

import secrets
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..cores.deliveries import reported_burst
from ..errors import ToolError
from ..hdl.host.link.identity import ModemIdentity
from ..model.burst.numbered import numbered_fields
from ..model.burst.payload import transfer_id
from ..model.burst.report import Burst
from ..model.link_frames import (
    DEFAULT_BAUD,
    LONGEST_IDENTITY,
    REPORT_FIELDS,
    SEND_FIELDS,
    SERIAL_BYTES,
    Command,
    pack_record,
    unpack_record,
)
from ..model.ofdm.transmission import check_burst_count
from ..model.radio.registers import REGISTERS, Register, register_named
from .connection import ATTEMPTS, Connection
from .port import SerialPort

_REPORT_BYTES = sum(REPORT_FIELDS.values())
_LONGEST_BURST = 1 << 21  # samples, with the longest lead


@contextmanager
def open_modem(port: str, baud: int = DEFAULT_BAUD) -> Iterator["RemoteModem"]:
    """The board on a serial port or a pyserial URL, built with `--top modem` and its pins."""
    with closing(SerialPort(port, baud)) as opened:
        yield RemoteModem(Connection(opened, baud))


class RemoteModem:
    """What `open_modem` gives. No request resets the board, and none is acted on twice."""

    def __init__(self, connection: Connection, identity: bytes | None = None) -> None:
        self._connection = connection
        identity = identity or connection.ask(Command.IDENTIFY, longest=LONGEST_IDENTITY)
        self.identity = ModemIdentity.decode(identity)
        self._serial, self._held = secrets.randbits(8 * SERIAL_BYTES), b""

    def read(self, name: str) -> int:
        """The value of a register."""
        return self._access(register_named(name), b"")

    def write(self, name: str, value: int) -> None:
        """Change a setting."""
        register = register_named(name)
        self._access(register, register.checked(value).to_bytes(4, "little"))

    def registers(self) -> dict[str, int]:
        """Every register, by its name."""
        return {register.name: self.read(register.name) for register in REGISTERS}

    def send(self, data: bytes, **header: Any) -> None:
        """Send one burst, and wait until it has gone out. By default it is a whole transfer.

        Args:
            data: At most `identity.burst_bytes`.

        Keyword Args:
            mcs: A place in the board's list of schemes.
            transfer: The identifier of its transfer.
            number: Its place in the transfer, from 0.
            last: Whether it ends the transfer.
            transfer_crc: For the last burst, `zlib.crc32` of the whole transfer.
        """
        identity = self.identity
        fields = numbered_fields(data, identity.burst_bytes, len(identity.schemes), **header)
        self._serial = (self._serial + 1) % (1 << 8 * SERIAL_BYTES)
        request = self._serial.to_bytes(SERIAL_BYTES, "little") + pack_record(SEND_FIELDS, fields)
        link, before, taken = self._connection, self.read("sent"), False
        sending = 10 * len(data) / link.baud + _LONGEST_BURST / identity.sample_rate
        deadline = link.clock() + ATTEMPTS * (link.patience + sending)
        while link.clock() < deadline:
            taken = taken or link.ask(Command.SEND, request + data, longest=1) == b"\1"
            if taken and self.read("sent") != before:
                return
        raise ToolError(
            "the board did not send the burst; see its registers `refused` and `underruns`"
        )

    def send_file(self, payload: bytes, *, mcs: int = 0) -> Iterator[int]:
        """Send one transfer, giving the bytes so far after each burst. Nothing is sent twice."""
        size = self.identity.burst_bytes
        check_burst_count(-(-len(payload) // size))
        shared = {"transfer": transfer_id(size, [payload]), "transfer_crc": zlib.crc32(payload)}
        for number, start in enumerate(range(0, len(payload) or 1, size)):
            end = min(start + size, len(payload))
            self.send(
                payload[start:end], mcs=mcs, number=number, last=end == len(payload), **shared
            )
            yield end

    def receive(self) -> Burst | None:
        """The oldest burst that the board has heard, good or bad, or None."""
        if not (answer := self._held or self._fetch(0)):
            return None
        report = unpack_record(REPORT_FIELDS, answer[-_REPORT_BYTES:])
        self._held = self._fetch(report["serial"])
        return reported_burst(report, answer[:-_REPORT_BYTES], self.identity.schemes)

    def _fetch(self, done_with: int) -> bytes:
        longest = self.identity.burst_bytes + _REPORT_BYTES
        answer = self._connection.ask(Command.RECEIVE, bytes([done_with]), longest=longest)
        return answer if len(answer) >= _REPORT_BYTES else b""

    def _access(self, register: Register, written: bytes) -> int:
        request = bytes([register.address]) + written
        answer = self._connection.ask(Command.REGISTER, request, longest=5)
        if len(answer) != 5 or answer[0]:
            raise ToolError(f"the board refuses the register {register.name}; build it again")
        return int.from_bytes(answer[1:], "little", signed=register.signed)

"""The link's wire format, for the host and the gateware alike.

    request:  version, command, tag (4 bytes), payload
    answer:   version, status,  tag (4 bytes), payload

Each is followed by its CRC-32, escaped as in RFC 1662, and set between two flag bytes.
"""

import zlib
from collections.abc import Mapping
from enum import IntEnum

VERSION = 1
DEFAULT_BAUD, MIN_BAUD, MAX_BAUD = 115_200, 1_200, 12_000_000
FLAG, ESCAPE, ESCAPE_XOR = 0x7E, 0x7D, 0x20
HEADER_BYTES, TAG_BYTES, CRC_BYTES = 6, 4, 4
LONGEST_IDENTITY = 1 << 20

# The bytes of each field, low first. A send request has a serial number, these, and its packet.
SERIAL_BYTES = 4
SEND_FIELDS = {
    "transfer_end": 1,
    "numbered": 1,
    "mcs": 1,
    "transfer": 2,
    "number": 3,
    "transfer_crc": 4,
}
# These follow a received packet.
REPORT_FIELDS = {
    "serial": 1,
    "problem": 1,
    "version": 1,
    "final": 1,
    "mcs": 1,
    "transfer": 2,
    "number": 3,
    "length": 2,
    "transfer_crc": 4,
    "start": 4,
    "level": 2,
    "frequency": 2,
    "snr": 2,
}
_SIGNED = ("frequency", "snr")


class Command(IntEnum):
    IDENTIFY = 0
    SELF_TEST = 1
    MAP = 2
    DEMAP = 3
    REGISTER = 4
    SEND = 5
    RECEIVE = 6


class Status(IntEnum):
    """No status is also a command, so an echoed request is never taken for an answer."""

    OK = 0x80
    UNKNOWN_VERSION = 0x81
    UNKNOWN_COMMAND = 0x82


def component_bytes(width: int) -> int:
    """The size of I or of Q on the wire, where each is little-endian and sign-extended."""
    return 1 << (-(-width // 8) - 1).bit_length()


def pack_record(fields: Mapping[str, int], values: Mapping[str, int]) -> bytes:
    return b"".join(values[name].to_bytes(size, "little") for name, size in fields.items())


def unpack_record(fields: Mapping[str, int], record: bytes) -> dict[str, int]:
    values = {}
    for name, size in fields.items():
        values[name] = int.from_bytes(record[:size], "little", signed=name in _SIGNED)
        record = record[size:]
    return values


def frame(body: bytes) -> bytes:
    checked = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    for special in (ESCAPE, FLAG):
        checked = checked.replace(bytes([special]), bytes([ESCAPE, special ^ ESCAPE_XOR]))
    return bytes([FLAG]) + checked + bytes([FLAG])


class Deframer:
    """Finds the sound frames in a stream of bytes, however it is cut."""

    def __init__(self) -> None:
        self._held = bytearray()

    def feed(self, received: bytes) -> list[bytes]:
        self._held += received
        if FLAG not in received:
            return []
        *frames, self._held = self._held.split(bytes([FLAG]))
        return [body for escaped in frames if (body := _checked_body(bytes(escaped)))]

    def header(self) -> bytes:
        """As much of the unfinished frame's header as has come, unchecked."""
        return _unescape(bytes(self._held[: 2 * HEADER_BYTES]))[:HEADER_BYTES]

    def __len__(self) -> int:
        return len(self._held)


def _unescape(escaped: bytes) -> bytes:
    first, *rest = escaped.split(bytes([ESCAPE]))
    return first + b"".join(bytes([part[0] ^ ESCAPE_XOR]) + part[1:] for part in rest if part)


def _checked_body(escaped: bytes) -> bytes | None:
    plain = _unescape(escaped)
    body, crc = plain[:-CRC_BYTES], int.from_bytes(plain[-CRC_BYTES:], "little")
    return body if len(body) >= HEADER_BYTES and zlib.crc32(body) == crc else None

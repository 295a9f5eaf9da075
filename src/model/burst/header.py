"""A burst's header: its fields and its check. See docs/formats/bursts.md."""

from binascii import crc_hqx
from dataclasses import dataclass

from .fields import pack_fields, unpack_fields
from .scheme_field import BITS as SCHEME_BITS

VERSION = 2  # the one that is sent
VERSIONS = (1, 2)  # those that are read
WIDTHS = {
    "version": 2,
    "last": 1,
    "number": 21,
    "transfer": 16,
    "length": 16,
    "scheme": SCHEME_BITS,
}
MAX_LENGTH = (1 << WIDTHS["length"]) - 1
MAX_BURSTS = 1 << WIDTHS["number"]
IDENTIFIERS = 1 << WIDTHS["transfer"]
FIELD_BYTES = sum(WIDTHS.values()) // 8
BYTES = FIELD_BYTES + 2  # with the CRC-16/IBM-3740, high byte first
CRC_BYTES = 4  # of a payload's CRC-32, and of a transfer's


@dataclass(frozen=True, kw_only=True)
class Header:
    """`length` counts the file's bytes in this burst; `scheme` is from `name_scheme`."""

    scheme: int
    length: int
    transfer: int = 0
    number: int = 0
    last: bool = True
    version: int = VERSION

    @property
    def has_transfer_crc(self) -> bool:
        """Whether the CRC-32 of the whole transfer follows the bytes."""
        return self.last and self.version > 1

    @property
    def payload_bits(self) -> int:
        """Of the bytes and the CRCs behind them."""
        return 8 * (self.length + CRC_BYTES * (1 + self.has_transfer_crc))

    def pack(self) -> bytes:
        fields = pack_fields(WIDTHS, vars(self) | {"last": int(self.last)}).to_bytes(FIELD_BYTES)
        return fields + crc_hqx(fields, 0xFFFF).to_bytes(2)

    @classmethod
    def unpack(cls, packed: bytes) -> "Header | None":
        """None if the check fails. The other fields mean nothing unless `version` is known."""
        if crc_hqx(packed, 0xFFFF):
            return None
        values = unpack_fields(WIDTHS, int.from_bytes(packed[:FIELD_BYTES]))
        return cls(last=bool(values.pop("last")), **values)

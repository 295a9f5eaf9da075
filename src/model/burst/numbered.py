"""A burst that its host numbers itself."""

import zlib

from ...errors import InputError, instance_of, truth, whole_number
from .header import IDENTIFIERS, MAX_BURSTS


def numbered_fields(
    data: bytes,
    most: int,
    schemes: int,
    *,
    mcs: int = 0,
    transfer: int = 0,
    number: int = 0,
    last: bool = True,
    transfer_crc: int | None = None,
) -> dict[str, int]:
    """The fields of the transmitter's `i`, for a core of so many bytes and schemes."""
    if len(instance_of("`data`", data, bytes, 'b"hello"')) > most:
        raise InputError(f"a burst holds {most:,} bytes, not {len(data):,}; send `data` in pieces")
    if last and number and transfer_crc is None:
        raise InputError("the last of several bursts needs their `transfer_crc`")
    crc = zlib.crc32(data) if transfer_crc is None else transfer_crc
    return {
        "mcs": whole_number("`mcs`", mcs, 0, schemes - 1),
        "transfer": whole_number("`transfer`", transfer, 0, IDENTIFIERS - 1),
        "number": whole_number("`number`", number, 0, MAX_BURSTS - 1),
        "transfer_crc": whole_number("`transfer_crc`", crc, 0, 2**32 - 1),
        "transfer_end": truth("`last`", last),
        "numbered": 1,
    }

"""The payloads of the transmitter's streams."""

from typing import Any

from amaranth.hdl import signed
from amaranth.lib import data

from ....model.burst import header
from ....model.mcs import MCS_BITS

FRAMED_BEAT = data.StructLayout({"data": 8, "last": 1})
CHIP_BEAT = data.StructLayout({"negative": 1, "last": 1})


def packet_beat(listed: bool) -> data.StructLayout:
    """A byte, and what `Transmitter` reads beside it, in a core for one scheme or for a list."""
    fields: dict[str, Any] = {"data": 8, "keep": 1, "last": 1, "transfer_end": 1}
    fields["transfer"] = header.WIDTHS["transfer"]
    if listed:
        fields |= {"mcs": MCS_BITS, "numbered": 1, "number": header.WIDTHS["number"]}
        fields["transfer_crc"] = 8 * header.CRC_BYTES
    return data.StructLayout(fields)


def fields_beat(schemes: int) -> data.StructLayout:
    """The header's fields that differ from burst to burst, with `mcs` in place of the scheme."""
    fields = {name: header.WIDTHS[name] for name in ("length", "transfer", "number", "last")}
    return data.StructLayout({**fields, "mcs": range(schemes)})


def value_beat(width: int) -> data.StructLayout:
    """A subcarrier's value."""
    return data.StructLayout({"i": signed(width), "q": signed(width), "last": 1})


def bin_beat(width: int) -> data.StructLayout:
    """A bin of the grid. `last` ends a symbol, and `burst_end` is read with it."""
    return data.StructLayout({"i": signed(width), "q": signed(width), "last": 1, "burst_end": 1})


def time_beat(width: int, size: int) -> data.StructLayout:
    """A symbol's sample at `index`, in any order. The flags are those of `bin_beat`."""
    return data.StructLayout(
        {"i": signed(width), "q": signed(width), "index": range(size), "last": 1, "burst_end": 1}
    )

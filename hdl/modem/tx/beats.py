"""The payloads of the transmitter's streams."""

from amaranth.hdl import signed
from amaranth.lib import data

from ....model.burst import header

# `transfer_end` and `transfer` are read with a burst's last byte.
PACKET_BEAT = data.StructLayout(
    {"data": 8, "keep": 1, "last": 1, "transfer_end": 1, "transfer": header.WIDTHS["transfer"]}
)
FRAMED_BEAT = data.StructLayout({"data": 8, "last": 1})
# The header's fields that differ from burst to burst.
FIELDS_BEAT = data.StructLayout(
    {name: header.WIDTHS[name] for name in ("length", "transfer", "number", "last")}
)
CHIP_BEAT = data.StructLayout({"negative": 1, "last": 1})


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

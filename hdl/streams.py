"""The payloads of the streams on the cores' ports."""

from amaranth.hdl import signed
from amaranth.lib import data

from ..model.scheme import Scheme


def byte_beat(count: int) -> data.StructLayout:
    """Payload bytes, the first in `data[0:8]`.

    `last` ends a packet. Only that beat may have a partial `keep`, filled from byte 0.
    """
    return data.StructLayout({"data": 8 * count, "keep": count, "last": 1})


def symbol_beat(scheme: Scheme) -> data.StructLayout:
    """One symbol's bits, the first in the most significant place. `last` ends a packet."""
    return data.StructLayout({"bits": scheme.bits_per_symbol, "last": 1})


def sample_beat(lanes: int, width: int) -> data.StructLayout:
    """Samples, lowest subcarrier first, with flags on a symbol's and a packet's last beat."""
    sample = data.StructLayout({"i": signed(width), "q": signed(width)})
    return data.StructLayout(
        {"samples": data.ArrayLayout(sample, lanes), "symbol_end": 1, "packet_end": 1}
    )


def mask_beat(lanes: int) -> data.StructLayout:
    """Which of `lanes` subcarriers are active. `last` marks a block's last beat."""
    return data.StructLayout({"active": lanes, "last": 1})


def label_beat(lanes: int, bits_per_point: int) -> data.StructLayout:
    """A `sample_beat` before the constellation: for each subcarrier, its state and its bits."""
    label = data.StructLayout({"group": bits_per_point, "active": 1})
    return data.StructLayout(
        {"labels": data.ArrayLayout(label, lanes), "symbol_end": 1, "packet_end": 1}
    )


def round_beat(bits: int) -> data.StructLayout:
    """The bits of the blocks that are mapped side by side, ordered as in a `symbol_beat`."""
    return data.StructLayout({"bits": bits, "symbol_end": 1, "packet_end": 1})

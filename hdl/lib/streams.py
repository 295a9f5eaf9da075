"""The payloads of the streams on the cores' ports."""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Shape, Value, signed
from amaranth.lib import data

from ...model.mcs import MCS_BITS


def byte_beat(count: int) -> data.StructLayout:
    """Payload bytes, the first in `data[0:8]`.

    `last` ends a packet. Only that beat may have a partial `keep`, filled from byte 0.
    """
    return data.StructLayout({"data": 8 * count, "keep": count, "last": 1})


def symbol_beat(bits: int) -> data.StructLayout:
    """One symbol's bits, the first in the most significant place. `last` ends a packet."""
    return data.StructLayout({"bits": bits, "last": 1})


def sample_beat(lanes: int, width: int) -> data.StructLayout:
    """Samples, lowest subcarrier first, with flags on a symbol's and a packet's last beat."""
    sample = data.StructLayout({"i": signed(width), "q": signed(width)})
    return data.StructLayout(
        {"samples": data.ArrayLayout(sample, lanes), "symbol_end": 1, "packet_end": 1}
    )


def with_mcs(beat: data.StructLayout) -> data.StructLayout:
    """`beat` and then `mcs`: the packet's scheme, as a place in the core's list."""
    return data.StructLayout({**beat.members, "mcs": MCS_BITS})


def leaves(shape: Any, name: str = "", offset: int = 0) -> Iterator[tuple[str, int, Shape]]:
    """The name, offset and shape of each plain number in a payload, lowest first."""
    if not isinstance(shape, data.Layout):
        yield name, offset, Shape.cast(shape)
        return
    for key, field in shape:
        part = f"{name}[{key}]" if isinstance(key, int) else f"{name}.{key}"
        yield from leaves(field.shape, part, offset + field.offset)


def fill(struct: Any, **fields: Any) -> list[Any]:
    """Statements that set every field of `struct`, by name."""
    assert fields.keys() == struct.shape().members.keys()
    return [Value.cast(struct[name]).eq(value) for name, value in fields.items()]

"""The streams inside the demapper. None can stall: the whole pipeline stops as one."""

from typing import Any

from amaranth.hdl import Cat, Mux, Value, signed
from amaranth.lib import data, stream

from ....model.fixed_receiver import STRENGTH_BITS
from ....model.scheme import Scheme
from ...lib.streams import sample_beat
from ..scheme_list import Served, mcs_field


def flow(layout: data.Layout) -> stream.Signature:
    return stream.Signature(layout, always_ready=True)


def _flagged(fields: dict[str, Any], scheme: Served | None) -> stream.Signature:
    """Under a list of schemes, every beat has its packet's `mcs` too."""
    return flow(data.StructLayout({**fields, "last": 1, "packet_end": 1, **mcs_field(scheme)}))


def gains_beat(width: int) -> data.StructLayout:
    """A `sample_beat` of one lane, with the gain of the sample's subcarrier."""
    lane = sample_beat(1, width)["samples"].shape
    return data.StructLayout({"samples": lane, "gains": lane, "symbol_end": 1, "packet_end": 1})


def matched_beat(width: int) -> data.StructLayout:
    """For a sample y and its gain h, `matched` is conj(h)·y and `power` is |h|², at one scale."""
    pair = data.StructLayout({"i": signed(width), "q": signed(width)})
    return data.StructLayout({"matched": pair, "power": width, "symbol_end": 1, "packet_end": 1})


def framed(beat: data.StructLayout, scheme: Served | None = None) -> stream.Signature:
    """An input beat's values, with `last` on the end of a block in place of `symbol_end`."""
    values = {name: shape for name, shape in beat.members.items() if not name.endswith("_end")}
    return _flagged({"values": data.StructLayout(values)}, scheme)


def reading(scheme: Served) -> data.StructLayout:
    """All that is kept of a position: its strength, and the bits of its nearest point.

    Where both modes send, `label` holds the nearest in each, with mode 0's lowest.
    """
    label = scheme.label_bits * (1 if scheme.kind.silent else 2)
    return data.StructLayout({"strength": STRENGTH_BITS, "label": label})


def subcarrier(scheme: Served) -> data.Layout:
    """All that is kept of a sample: a reading, or one for I and one for Q."""
    return data.ArrayLayout(reading(scheme), 2) if scheme.kind.on_axes else reading(scheme)


def positions_of(scheme: Scheme, kept: Any) -> list[Any]:
    """The readings in a `subcarrier`."""
    return list(kept) if scheme.kind.on_axes else [kept]


def label_of(scheme: Scheme, label: Value, marked: Value | int) -> Value:
    """The bits that a reading's `label` gives once its mode is known."""
    size = scheme.label_bits
    return label if scheme.kind.silent else Mux(marked, label[size:], label[:size])


def all_marked(scheme: Scheme, kept: Any) -> Value:
    """A `subcarrier`'s bits if every position is marked, the first on top."""
    return Cat(label_of(scheme, each.label, 1) for each in reversed(positions_of(scheme, kept)))


def readings(scheme: Served) -> stream.Signature:
    """`last` ends a block. `packet_end` counts only beside it."""
    return _flagged({"reading": reading(scheme)}, scheme)


def subcarriers(scheme: Served) -> stream.Signature:
    """`readings`, with all of a subcarrier's in one beat."""
    return _flagged({"reading": subcarrier(scheme)}, scheme)


def decisions(scheme: Served) -> stream.Signature:
    """A strip's positions on consecutive clocks, with `packet_end` on all of the last block."""
    return _flagged({"active": 1, "label": reading(scheme)["label"].shape}, scheme)


def chunks(bits: int, scheme: Served | None = None) -> stream.Signature:
    """`count` payload bits at the top of `bits`, with zeros below. `last` ends a packet."""
    fields = {"bits": bits, "count": range(bits + 1), "illegal": 1, "last": 1}
    return flow(data.StructLayout(fields | mcs_field(scheme)))

"""What a testbench does to a core: the beats it sends and the clocks on which it holds back."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..model.mcs import MCS_BITS

Words = NDArray[np.uint32]
"""One payload a row, in 32-bit words, lowest first."""

_STALL_PERIODS = (65521, 65519)  # coprime, so the two sides never fall into step


class Stalls(NamedTuple):
    """Two patterns that repeat for ever, with an entry for each clock from reset.

    The source offers its next beat on a clock where `offer` is true, and holds it until it is
    taken. The sink is ready where `accept` is true. Each pattern needs a true entry.
    """

    offer: NDArray[np.bool_]
    accept: NDArray[np.bool_]

    @classmethod
    def random(cls, source: float = 0.0, sink: float = 0.0, seed: int = 0) -> Self:
        """Each side holds back on the given fraction of clocks."""
        rng = np.random.default_rng([seed, 1])
        offer, accept = (
            rng.random(period) >= chance if chance else np.ones(1, np.bool_)
            for chance, period in zip((source, sink), _STALL_PERIODS, strict=True)
        )
        offer[-1] = accept[-1] = True
        return cls(offer, accept)


def window(pattern: NDArray[np.bool_], start: int, clocks: int) -> NDArray[np.bool_]:
    """A repeating pattern's entries for `clocks` clocks from `start`."""
    return np.tile(np.roll(pattern, -start), -(-clocks // len(pattern)))[:clocks]


def pack(fields: Sequence[tuple[NDArray[Any], int]]) -> Words:
    """Join columns of integers, each with its width of at most 32 bits, the first lowest."""
    words = np.zeros((-(-sum(width for _, width in fields) // 32), len(fields[0][0])), np.uint32)
    at = 0
    for column, width in fields:
        word, shift = divmod(at, 32)
        value = column.astype(np.uint32)
        value &= (1 << width) - 1
        words[word] |= value << shift
        if shift + width > 32:
            words[word + 1] |= value >> 32 - shift
        at += width
    return np.ascontiguousarray(words.T)


def mcs_column(mcs: int | None, beats: int) -> list[tuple[NDArray[Any], int]]:
    """The last field for `pack`, where a core has a list of schemes."""
    return [] if mcs is None else [(np.full(beats, mcs), MCS_BITS)]


def unpack(words: Words, at: int, width: int, *, signed: bool = False) -> NDArray[np.int32]:
    """The column of `width` bits that starts at bit `at`."""
    word, shift = divmod(at, 32)
    value = words[:, word] >> shift
    if shift + width > 32:
        value |= words[:, word + 1] << 32 - shift
    value <<= 32 - width
    return ((value.view(np.int32) if signed else value) >> 32 - width).astype(np.int32)


def from_ints(values: Iterable[int], width: int) -> Words:
    size = -(-width // 32)
    packed = b"".join(value.to_bytes(4 * size, "little") for value in values)
    return np.frombuffer(packed, "<u4").reshape(-1, size)


def to_int(row: Words) -> int:
    return int.from_bytes(row.astype("<u4").tobytes(), "little")


class Packet(NamedTuple):
    """A payload. With `empty_end`, one that fills its beats is ended by a beat with no bytes.

    `mcs` is its scheme's place, for a core that has a list.
    """

    data: bytes
    empty_end: bool = False
    mcs: int | None = None

    def beats(self, input_bytes: int) -> int:
        whole, rest = divmod(len(self.data), input_bytes)
        return whole + bool(rest or self.empty_end or not whole)


def byte_beats(packets: Iterable[Packet], input_bytes: int) -> Words:
    """The packets as `byte_beat` payloads. Bytes outside `keep` are ones, which must not show."""
    packets = list(packets)
    mcs_bits = MCS_BITS * any(packet.mcs is not None for packet in packets)
    size = 4 * -(-(9 * input_bytes + 1 + mcs_bits) // 32)
    parts = [np.zeros((0, size), np.uint8)]
    for packet in packets:
        count = packet.beats(input_bytes)
        rows = np.zeros((count, size), np.uint8)
        padded = packet.data.ljust(count * input_bytes, b"\xff")
        rows[:, :input_bytes] = np.frombuffer(padded, np.uint8).reshape(count, input_bytes)
        kept = len(packet.data) - (count - 1) * input_bytes
        for row, flags in (
            (slice(-1), (1 << input_bytes) - 1),
            (-1, (1 << kept) - 1 | 1 << input_bytes),
        ):
            flags |= (packet.mcs or 0) << input_bytes + 1
            rows[row, input_bytes:] = list(flags.to_bytes(size - input_bytes, "little"))
        parts.append(rows)
    return np.concatenate(parts).view("<u4")


def packets_of(beats: Words, input_bytes: int, *, listed: bool = False) -> list[Packet]:
    """The inverse of `byte_beats`. Beats after the last packet's end are left out."""
    rows, packets, start = beats.astype("<u4", copy=False).view(np.uint8), [], 0
    for end in np.flatnonzero(unpack(beats, 9 * input_bytes, 1)).tolist():
        kept = (to_int(beats[end]) >> 8 * input_bytes & (1 << input_bytes) - 1).bit_count()
        mcs = to_int(beats[start]) >> 9 * input_bytes + 1 if listed else None
        data = rows[start:end, :input_bytes].tobytes() + rows[end, :kept].tobytes()
        packets.append(Packet(data, not kept, mcs))
        start = end + 1
    return packets

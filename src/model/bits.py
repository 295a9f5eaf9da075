"""Conversions between rows of bits, most significant first, and integers."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Masks = NDArray[np.bool_]


def to_ints(rows: Bits) -> list[int]:
    """One Python integer a row."""
    padding = -rows.shape[1] % 8
    return [int.from_bytes(row.tobytes()) >> padding for row in np.packbits(rows, axis=1)]


def from_ints(values: Iterable[int], width: int) -> Bits:
    """The low `width` bits of each value, one row a value."""
    size, keep = width // 8 + 1, (1 << width) - 1
    packed = b"".join((value & keep).to_bytes(size) for value in values)
    rows = np.unpackbits(np.frombuffer(packed, np.uint8).reshape(-1, size), axis=1)
    return rows[:, 8 * size - width :]


def pack_rows(rows: Bits | Masks, size: int, order: Literal["big", "little"]) -> NDArray[np.uint8]:
    """Each row as `size` bytes, with zeros after it. numpy packs flat arrays far faster."""
    if rows.shape[1] != 8 * size:
        padded = np.zeros((len(rows), 8 * size), np.uint8)
        padded[:, : rows.shape[1]] = rows.view(np.uint8)
        rows = padded
    return np.packbits(rows.ravel(), bitorder=order).reshape(len(rows), size)


def count_rows(masks: Masks) -> NDArray[np.uint16]:
    """The ones in each row."""
    words = pack_rows(masks, 8 * -(-masks.shape[1] // 64), "little").view(np.uint64)
    return np.bitwise_count(words).sum(axis=1, dtype=np.uint16)


def unpack_rows(packed: NDArray[np.uint8], width: int, order: Literal["big", "little"]) -> Bits:
    """The inverse of `pack_rows`, for rows of `width`."""
    rows = np.unpackbits(packed.ravel(), bitorder=order).reshape(len(packed), 8 * packed.shape[1])
    return np.ascontiguousarray(rows[:, :width])


def to_mask_words(masks: Masks) -> NDArray[np.int64]:
    """(blocks, n) as (words, blocks), with 64 subcarriers in a word, the lowest first."""
    words = pack_rows(masks, 8 * -(-masks.shape[1] // 64), "little").view("<i8")
    return np.ascontiguousarray(words.T)


def from_mask_words(words: NDArray[np.int64], n: int) -> Masks:
    packed = np.ascontiguousarray(words.T, "<i8").view(np.uint8)[:, : -(-n // 8)]
    return unpack_rows(packed, n, "little").view(np.bool_)


def to_limbs(rows: Bits, limb_bits: int, limbs: int) -> NDArray[np.int64]:
    """Cut each row into `limbs` integers of `limb_bits`; the result is (limbs, rows), low first."""
    count, width = rows.shape
    padded = np.zeros((limbs, count, 64), np.uint8)
    for limb, end in enumerate(range(width, 0, -limb_bits)):
        size = min(limb_bits, end)
        padded[limb, :, 64 - size :] = rows[:, end - size : end]
    return np.packbits(padded).view(">i8").astype(np.int64).reshape(limbs, count)


def from_limbs(limbs: NDArray[np.int64], limb_bits: int) -> Bits:
    """The inverse of `to_limbs`, with every limb in full."""
    high_first = np.ascontiguousarray(limbs[::-1].T, dtype=">i8")
    rows = np.unpackbits(high_first.view(np.uint8)).reshape(*high_first.shape, 64)
    return rows[:, :, 64 - limb_bits :].reshape(len(rows), len(limbs) * limb_bits)


def to_groups(rows: Bits, group_bits: int) -> NDArray[np.uint8]:
    """Read each row as consecutive integers of `group_bits`, at most 8."""
    groups = rows[:, ::group_bits]
    for bit in range(1, group_bits):
        groups = groups * np.uint8(2) + rows[:, bit::group_bits]
    return groups

"""The walk and its inverse on many blocks, each seen through a 64-bit window.

A weight has few significant bits, so a step only touches the limbs of X from the weight's lowest
upward. The window holds those, and moves by at most one limb a step. Blocks take each step
together, since they share most of its weights. Masks are as `to_mask_words` gives them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bits import Bits, Masks, from_mask_words, pack_rows, to_mask_words
from ...compiled import helper, kernel
from .weights import DISCOUNT, Integers, Weights

_LIMB = 16
_WINDOW_LIMBS = 4
_ABREAST = 1024  # blocks

Limbs = NDArray[np.uint16]  # (blocks, limbs), the lowest first


class _Tables(NamedTuple):
    log_factorials: Integers
    powers: Integers
    precision: int
    offset_bits: int

    @classmethod
    def of(cls, weights: Weights) -> "_Tables":
        return cls(*weights.arrays, weights.precision, weights.offset_bits)


def select(weights: Weights, k: int, rows: Bits) -> Masks:
    limbs = pack_rows(rows[:, ::-1], 2 * _limb_count(rows.shape[1]), "little").view("<u2")
    words = np.zeros((-(-weights.n // 64), len(rows)), np.int64)
    _select(words, limbs, k, _Tables.of(weights))
    return from_mask_words(words, weights.n)


def identify(weights: Weights, masks: Masks, index_bits: int) -> tuple[Bits, Masks]:
    limbs = np.zeros((len(masks), _limb_count(index_bits)), "<u2")
    legal = np.ones(len(masks), np.bool_)
    _identify(to_mask_words(masks), limbs, legal, _Tables.of(weights))
    bits = np.unpackbits(limbs.view(np.uint8), axis=1, bitorder="little")
    return bits[:, :index_bits][:, ::-1], legal & ~bits[:, index_bits:].any(axis=1)


def _limb_count(bits: int) -> int:
    return bits // _LIMB + 1 + _WINDOW_LIMBS


@kernel(lambda masks, *_: masks.size * 4e-4)
def _select(masks: Integers, limbs: Limbs, k: int, tables: _Tables) -> None:
    n = len(tables.log_factorials) - 1
    top = _threshold(tables, n - 1, k)[0]
    for first in range(0, len(limbs), _ABREAST):
        x = limbs[first : first + _ABREAST]
        ones, places, windows, met, moving, row = _start(n, len(x), k, top)
        for b in range(len(x)):
            for j in range(_WINDOW_LIMBS):
                windows[b] |= np.int64(x[b, top + j]) << _LIMB * j
        for c in range(n - 1, -1, -1):
            for b in moving[: _meet(tables, c, ones, places, met, moving, row)]:
                places[b] = row[1, ones[b]]
                windows[b] = windows[b] << _LIMB | x[b, places[b]]
            words, bit = masks[c >> 6, first:], c & 63
            for b in range(len(x)):
                active = np.int64(windows[b] >= met[b])
                ones[b] -= np.uint16(active)
                windows[b] -= met[b] & -active
                words[b] |= active << bit


@kernel(lambda masks, *_: masks.size * 4e-4)
def _identify(masks: Integers, limbs: Limbs, legal: Masks, tables: _Tables) -> None:
    n = len(tables.log_factorials) - 1
    for first in range(0, len(limbs), _ABREAST):
        x, fine = limbs[first : first + _ABREAST], legal[first:]
        ones, places, windows, met, moving, row = _start(n, len(x), 0, 0)
        for c in range(n):
            words, bit = masks[c >> 6, first:], c & 63
            for b in range(len(x)):
                ones[b] += np.uint16(words[b] >> bit & 1)
            for b in moving[: _meet(tables, c, ones, places, met, moving, row)]:
                x[b, places[b]], places[b] = windows[b] & 0xFFFF, row[1, ones[b]]
                windows[b] >>= _LIMB
            for b in range(len(x)):
                active = words[b] >> bit & 1
                fine[b] &= (active == 1) | (windows[b] < met[b])  # or the walk would light it
                windows[b] += met[b] & -active
        for b in range(len(x)):
            for j in range(_WINDOW_LIMBS):
                x[b, places[b] + j] = windows[b] >> _LIMB * j & 0xFFFF


@helper
def _start(n: int, count: int, ones: int, place: int) -> tuple[NDArray[Any], ...]:
    """For each block its ones, its window's lowest limb and its window; then room for `_meet`."""
    return (
        np.full(count, ones, np.uint16),
        np.full(count, place, np.uint16),
        np.zeros(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.uint16),
        np.empty((2, n + 1), np.int64),
    )


@helper
def _meet(
    tables: _Tables, c: int, ones: Limbs, places: Limbs, met: Integers, moving: Limbs, row: Integers
) -> int:
    """Give each block its weight at subcarrier c in `met`, and list those whose windows must move.

    The list spares a branch that no processor could predict. The result is its length. `row` gets
    the few weights that are met, and their lowest limbs, by the count of ones.
    """
    thresholds, lowest, low, high, count = row[0], row[1], ones[0], ones[0], np.uint64(0)
    for b in range(len(ones)):
        low, high = min(low, ones[b]), max(high, ones[b])
    for i in range(low, high + 1):
        lowest[i], thresholds[i] = _threshold(tables, c, i)
    for b in range(len(ones)):
        i = ones[b]
        moves = np.uint64(lowest[i] != places[b])
        met[b], moving[count] = thresholds[i], b
        count += moves
    return int(count)


@helper
def _threshold(tables: _Tables, c: int, ones: int) -> tuple[int, int]:
    """W(ones, c - ones), as its lowest limb's number and its value from there up."""
    table, powers, precision, offset_bits = tables
    if ones > c:
        return 0, 0
    log = table[c] - table[ones] - table[c - ones] - DISCOUNT * c
    segment, offset = (log & (1 << precision) - 1) >> offset_bits, log & (1 << offset_bits) - 1
    mantissa = powers[segment] + ((powers[segment + 1] - powers[segment]) * offset >> offset_bits)
    shift = (log >> precision) - precision
    if shift < 0:
        return 0, -(-mantissa >> -shift)
    return shift // _LIMB, mantissa << shift % _LIMB

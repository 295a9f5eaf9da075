"""The walk and its inverse on many blocks, each seen through a 64-bit window.

A weight has few significant bits, so a step only touches the limbs of X from the weight's lowest
upward. The window holds those, and moves by at most one limb a step. Blocks take each step
together, since they share most of its weights.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bits import Bits, Masks
from ...compiled import helper, kernel
from .weights import DISCOUNT, Integers, Weights

_LIMB = 16
_WINDOW_LIMBS = 4
_ABREAST = 256  # blocks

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
    count, width = rows.shape
    padded = np.zeros((count, _LIMB * _limb_count(width)), np.uint8)
    padded[:, :width] = rows[:, ::-1]
    limbs = np.packbits(padded, axis=1, bitorder="little").view("<u2")
    masks = np.empty((count, weights.n), np.bool_)
    _select(masks, limbs, k, _Tables.of(weights))
    return masks


def identify(weights: Weights, masks: Masks, index_bits: int) -> tuple[Bits, Masks]:
    limbs = np.zeros((len(masks), _limb_count(index_bits)), "<u2")
    legal = np.ones(len(masks), np.bool_)
    _identify(np.require(masks, np.bool_, ["C", "W"]), limbs, legal, _Tables.of(weights))
    bits = np.unpackbits(limbs.view(np.uint8), axis=1, bitorder="little")
    return bits[:, :index_bits][:, ::-1], legal & ~bits[:, index_bits:].any(axis=1)


def _limb_count(bits: int) -> int:
    return bits // _LIMB + 1 + _WINDOW_LIMBS


@kernel(lambda masks, *_: masks.size * 5e-6)
def _select(masks: Masks, limbs: Limbs, k: int, tables: _Tables) -> None:
    n, top = masks.shape[1], _threshold(tables, masks.shape[1] - 1, k)[0]
    thresholds, lowest = np.empty(n + 2, np.int64), np.empty(n + 2, np.uint16)
    for first in range(0, len(masks), _ABREAST):
        lit, x = masks[first : first + _ABREAST], limbs[first : first + _ABREAST]
        ones, places = np.full(len(x), k, np.uint16), np.full(len(x), top, np.uint16)
        windows = np.zeros(len(x), np.int64)
        for b in range(len(x)):
            for j in range(_WINDOW_LIMBS):
                windows[b] |= np.int64(x[b, top + j]) << _LIMB * j
        for c in range(n - 1, -1, -1):
            _row(tables, c, ones, thresholds, lowest)
            column = lit[:, c]
            for b in range(len(x)):
                i, window = ones[b], windows[b]
                if lowest[i] < places[b]:
                    places[b], window = lowest[i], window << _LIMB | x[b, lowest[i]]
                active = np.int64(window >= thresholds[i])
                ones[b], windows[b] = i - active, window - (thresholds[i] & -active)
                column[b] = active


@kernel(lambda masks, *_: masks.size * 5e-6)
def _identify(masks: Masks, limbs: Limbs, legal: Masks, tables: _Tables) -> None:
    n = masks.shape[1]
    thresholds, lowest = np.empty(n + 2, np.int64), np.empty(n + 2, np.uint16)
    for first in range(0, len(masks), _ABREAST):
        lit, x = masks[first : first + _ABREAST], limbs[first : first + _ABREAST]
        ones, places = np.zeros(len(x), np.uint16), np.zeros(len(x), np.uint16)
        windows, column = np.zeros(len(x), np.int64), np.zeros(len(x), np.uint16)
        for c in range(n):
            for b in range(len(x)):
                column[b] = lit[b, c]
            for b in range(len(x)):
                ones[b] += column[b]
            _row(tables, c, ones, thresholds, lowest)
            for b in range(len(x)):
                i, window, active = ones[b], windows[b], np.int64(column[b])
                if lowest[i] > places[b]:
                    x[b, places[b]], places[b], window = window & 0xFFFF, lowest[i], window >> _LIMB
                if window & active - 1 >= thresholds[i] + active:  # the walk would light this one
                    legal[first + b] = False
                windows[b] = window + (thresholds[i] & -active)
        for b in range(len(x)):
            for j in range(_WINDOW_LIMBS):
                x[b, places[b] + j] = windows[b] >> _LIMB * j & 0xFFFF


@helper
def _row(tables: _Tables, c: int, ones: Limbs, thresholds: Integers, lowest: Limbs) -> None:
    """The few weights that the blocks meet at subcarrier c, by their count of ones."""
    low = high = ones[0]
    for b in range(len(ones)):
        low, high = min(low, ones[b]), max(high, ones[b])
    for i in range(low, high + 1):
        lowest[i], thresholds[i] = _threshold(tables, c, i)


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

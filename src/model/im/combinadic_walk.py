"""The exact code's walk on many blocks, with X in limbs of 62 bits, the lowest first.

All blocks take each step together, so one row of Pascal's triangle serves them. Only the part of
it that they meet is kept. It is made from the row above by subtractions, outward from one entry
that is given: the `anchor`, on the path that a typical block takes.
"""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import helper, kernel

LIMB = 62
_FULL = (1 << LIMB) - 1
_ABREAST = 512  # blocks

Integers = NDArray[np.int64]
Counts = NDArray[np.uint16]


class Anchors(NamedTuple):
    """For each subcarrier c, a count of ones i and the limbs of C(c, i)."""

    ones: Integers
    weights: Integers

    @classmethod
    def of(cls, n: int, k: int) -> "Anchors":
        ones = np.arange(1, n + 1) * k // n
        weight, limbs = comb(n - 1, k), comb(n, k).bit_length() // LIMB + 1
        weights = np.zeros((n, limbs), np.int64)
        for c, i in reversed(list(enumerate(ones.tolist()))):
            used = -(-weight.bit_length() // LIMB)
            weights[c, :used] = [weight >> LIMB * j & _FULL for j in range(used)]
            if c:
                weight = weight * (i if ones[c - 1] < i else c - i) // c
        return cls(ones, weights)


@kernel(lambda masks, x, anchors, _: len(x) * anchors.weights.size * 2e-6)
def walk(masks: Integers, x: Integers, anchors: Anchors, selecting: bool) -> None:
    """Set the bits of `masks` from (blocks, limbs) `x`, or else add up each one's rank in `x`.

    `masks` is as `to_mask_words` gives it.
    """
    k, limbs = anchors.ones[-1], x.shape[1]
    rows = np.zeros((2, k + 1, limbs), np.int64)
    for first in range(0, len(x), _ABREAST):
        part = x[first : first + _ABREAST]
        ones = np.full(len(part), k, np.uint16)
        for c in range(len(anchors.ones) - 1, -1, -1):
            above, row, used = rows[c & 1], rows[~c & 1], min(limbs, (c + 1) // LIMB + 1)
            anchor, words, bit = anchors.ones[c], masks[c >> 6, first:], c & 63
            low = high = ones[0]
            for b in range(len(ones)):
                low, high = min(low, ones[b]), max(high, ones[b])
            for j in range(limbs):  # numba takes seconds to compile an assignment of rows
                row[anchor, j] = anchors.weights[c, j]
            for i in range(anchor, low, -1):
                _subtract(row, i - 1, above, i, i, used)
            for i in range(anchor + 1, high + 1):
                _subtract(row, i, above, i, i - 1, used)
            if limbs == 1 and selecting:
                _short_step(part.ravel(), ones, words, bit, row.ravel())
            else:
                _long_step(part, ones, words, bit, row, used, selecting)


@kernel(lambda words, x, table: len(x) * len(table) * 5e-7)
def short_ranks(words: Integers, x: Integers, table: Integers) -> None:
    """For masks of one word, the sum itself is quicker: `table` holds C(c, i) at [c, i]."""
    for b in range(len(x)):
        word, ones, total = words[b], np.int64(0), np.int64(0)
        for c in range(len(table)):
            lit = word >> c & 1
            ones += lit
            total += table[c, np.uint8(ones)] & -lit
        x[b] = total


@helper
def _short_step(x: Integers, ones: Counts, words: Integers, bit: int, row: Integers) -> None:
    """The selector's `_long_step` in one limb, where a branch would cost more than the work."""
    for b in range(len(x)):
        weight = row[ones[b]]
        lit = np.int64(x[b] >= weight)
        words[b] |= lit << bit
        x[b] -= weight & -lit
        ones[b] -= np.uint16(lit)


@helper
def _long_step(
    x: Integers, ones: Counts, words: Integers, bit: int, row: Integers, used: int, selecting: bool
) -> None:
    """A subcarrier is lit if X is at least C(c, ones), which is then taken off it."""
    sign = -1 if selecting else 1
    for b in range(len(x)):
        i = ones[b]
        if selecting:
            top = used - 1
            while top and x[b, top] == row[i, top]:
                top -= 1
            words[b] |= np.int64(x[b, top] >= row[i, top]) << bit
        if words[b] >> bit & 1:
            ones[b], carry = i - np.uint16(1), np.int64(0)
            for j in range(used):
                total = x[b, j] + sign * row[i, j] + carry
                x[b, j], carry = total & _FULL, total >> LIMB
            if carry:
                _ripple(x[b], used)


@helper
def _ripple(x: Integers, limb: int) -> None:
    """Add 1 at that limb."""
    while x[limb] == _FULL:
        x[limb], limb = 0, limb + 1
    x[limb] += 1


@helper
def _subtract(row: Integers, result: int, above: Integers, i: int, other: int, limbs: int) -> None:
    """Pascal's rule: above[i] is the sum of row[result] and row[other]."""
    carry = np.int64(0)
    for j in range(limbs):
        total = above[i, j] - row[other, j] + carry
        row[result, j], carry = total & _FULL, total >> LIMB

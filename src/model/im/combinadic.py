"""The exact index code: the combinatorial number system, X = sum of C(c_i, i)."""

from functools import cache, cached_property
from math import comb

import numpy as np

from ..bits import Bits, Masks, from_limbs, from_mask_words, to_limbs, to_mask_words
from .combinadic_walk import LIMB, Anchors, Integers, short_ranks, walk
from .pascal import PascalTable


class ExactCode:
    """An `IndexCode` over all C(n, k) patterns, in colexicographic order."""

    def __init__(self, n: int, k: int) -> None:
        self.n, self.k = n, k
        self.size = comb(n, k)
        self.index_bits = self.size.bit_length() - 1
        self._top_weight = comb(n - 1, k)

    @property
    def table_bits(self) -> int:
        return PascalTable(self.n, self.k).bits

    def unrank(self, x: int) -> tuple[int, ...]:
        active = []
        c, i, weight = self.n - 1, self.k, self._top_weight  # weight is comb(c, i) throughout
        while 0 < i <= c:
            if weight <= x:
                active.append(c)
                x, weight, i = x - weight, weight * i // c, i - 1
            else:
                weight = weight * (c - i) // c
            c -= 1
        return (*range(i), *reversed(active))

    def rank(self, active: tuple[int, ...]) -> int:
        x, c, weight = 0, self.n - 1, self._top_weight
        for i in range(self.k, 0, -1):
            if active[i - 1] < i:
                break  # the rest are packed at the bottom and weigh nothing
            while c > active[i - 1]:
                weight, c = weight * (c - i) // c, c - 1
            x, weight, c = x + weight, weight * i // c, c - 1
        return x

    def select(self, rows: Bits) -> Masks:
        if self.k == self.n:
            return np.ones((len(rows), self.n), np.bool_)
        words = np.zeros((-(-self.n // 64), len(rows)), np.int64)
        x = to_limbs(rows, LIMB, self._anchors.weights.shape[1])
        walk(words, np.ascontiguousarray(x.T), self._anchors, True)
        return from_mask_words(words, self.n)

    def identify(self, masks: Masks) -> tuple[Bits, Masks]:
        """An illegal pattern gives the low `index_bits` of its rank."""
        rows = self.ranks(masks)
        return rows[:, 1:], rows[:, 0] == 0

    def ranks(self, masks: Masks) -> Bits:
        """In full, which takes one bit more. `select` accepts such rows too."""
        x = np.zeros((len(masks), self._anchors.weights.shape[1]), np.int64)
        words = to_mask_words(masks)
        if self.n <= 64:
            short_ranks(words.ravel(), x.ravel(), _pascal()[: self.n])
        elif self.k < self.n:
            walk(words, x, self._anchors, False)
        return from_limbs(x.T, LIMB)[:, -self.index_bits - 1 :]

    @cached_property
    def _anchors(self) -> Anchors:
        return Anchors.of(self.n, self.k)


@cache
def _pascal() -> Integers:
    return np.array([[comb(c, i) for i in range(65)] for c in range(64)], np.int64)

"""The compact code itself: the exact code's walk, with rounded weights in place of binomials."""

from functools import cached_property, lru_cache

import numpy as np

from ....errors import InputError
from ...bits import Bits, Masks, from_ints, to_ints
from . import bulk
from .directed import directed_indices
from .roms import Roms
from .weights import Weights, choose

VERSION = 1  # of the wire format; any change to a pattern needs a new code name
_FEW = 48  # up to this many blocks, Python's integers beat the fixed cost of a walk in numpy


class CompactCode:
    """An `IndexCode` whose legal patterns are scattered among the C(n, k)."""

    def __init__(self, n: int, k: int) -> None:
        self.n, self.k = n, k
        self.weights, self.index_bits = _checked(n, k)
        self.size = 1 << self.index_bits

    @cached_property
    def roms(self) -> Roms:
        return Roms.of([self.weights])

    @property
    def table_bits(self) -> int:
        return self.roms.bits if self.k < self.n else 0

    def unrank(self, x: int) -> tuple[int, ...]:
        active, ones = [], self.k
        for c in reversed(range(self.n)):
            if x >= (threshold := self.weights(ones, c - ones)):
                active.append(c)
                x, ones = x - threshold, ones - 1
        return tuple(reversed(active))

    def rank(self, active: tuple[int, ...]) -> int:
        x, legal = self._sum(active)
        if not legal:
            raise InputError("no payload produces this active set in the compact code")
        return x

    def select(self, rows: Bits) -> Masks:
        if len(rows) > _FEW:
            return bulk.select(self.weights, self.k, rows)
        masks = np.zeros((len(rows), self.n), np.bool_)
        for mask, x in zip(masks, to_ints(rows), strict=True):
            mask[list(self.unrank(x))] = True
        return masks

    def identify(self, masks: Masks) -> tuple[Bits, Masks]:
        """An illegal pattern gives the low `index_bits` of the sum of its weights."""
        if len(masks) > _FEW:
            return bulk.identify(self.weights, masks, self.index_bits)
        sums = [self._sum(tuple(np.flatnonzero(mask).tolist())) for mask in masks]
        legal = np.array([legal for _, legal in sums], np.bool_)
        return from_ints((x for x, _ in sums), self.index_bits), legal

    def directed_indices(self) -> list[int]:
        """The first and last X, and others that with them read every reachable table word."""
        return directed_indices(self.weights, self.k, self.index_bits)

    def _sum(self, active: tuple[int, ...]) -> tuple[int, bool]:
        """The sum of a pattern's weights, and whether the walk from that sum gives the pattern."""
        x, ones, legal, lit = 0, 0, True, set(active)
        for c in range(self.n):
            if c in lit:
                ones += 1
                x += self.weights(ones, c - ones)
            elif x >= self.weights(ones, c - ones):
                legal = False
        return x, legal and x < self.size


@lru_cache(maxsize=64)
def _checked(n: int, k: int) -> tuple[Weights, int]:
    weights, index_bits = choose(n, k)
    if not weights.sound(k):  # the proof rules this out, so it would be a fault in the tables
        raise InputError(f"the compact code fails its check at N={n}, k={k}; use `code='exact'`")
    return weights, index_bits

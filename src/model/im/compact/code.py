"""The compact code itself: the exact code's walk, with rounded weights in place of binomials."""

from functools import cached_property, lru_cache

import numpy as np

from ....errors import InputError
from ...bits import Bits, Masks, from_ints, to_ints
from . import walk
from .directed import directed_indices
from .roms import Roms
from .weights import Weights, choose

VERSION = 1  # of the wire format; any change to a pattern needs a new code name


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
        return tuple(np.flatnonzero(self.select(from_ints([x], self.index_bits))).tolist())

    def rank(self, active: tuple[int, ...]) -> int:
        rows, legal = self.identify(np.isin(np.arange(self.n), active)[None])
        if not legal[0]:
            raise InputError("no payload produces this active set in the compact code")
        return to_ints(rows)[0]

    def select(self, rows: Bits) -> Masks:
        return walk.select(self.weights, self.k, rows)

    def identify(self, masks: Masks) -> tuple[Bits, Masks]:
        """An illegal pattern gives the low `index_bits` of the sum of its weights."""
        return walk.identify(self.weights, masks, self.index_bits)

    def directed_indices(self) -> list[int]:
        """The first and last X, and others that with them read every reachable table word."""
        return directed_indices(self.weights, self.k, self.index_bits)


@lru_cache(maxsize=64)
def _checked(n: int, k: int) -> tuple[Weights, int]:
    weights, index_bits = choose(n, k)
    if not weights.sound(k):  # the proof rules this out, so it would be a fault in the tables
        raise InputError(f"the compact code fails its check at N={n}, k={k}; use `code='exact'`")
    return weights, index_bits

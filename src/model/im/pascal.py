"""The part of Pascal's triangle that the hardware stores. The golden selector does not use it.

The walk moves from subcarrier c + 1 to c with one word, C(c, ones - 1), where `ones` and `zeros`
count the active and idle subcarriers among 0 .. c + 1. That word equals C(c, zeros - 1), so row c
is stored once, by `fewer` = min(ones, zeros). The word for `fewer` = 0 is 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

import numpy as np


@dataclass(frozen=True, init=False)
class PascalTable:
    """Rows n - 2 down to 0 for a block of `n` subcarriers, with any of `ks` active."""

    n: int
    ks: tuple[int, ...]

    def __init__(self, n: int, *ks: int) -> None:
        vars(self).update(n=n, ks=ks)

    @property
    def k(self) -> int:
        """The greatest."""
        return max(self.ks)

    def span(self, c: int) -> range:
        """The values of `fewer` that a walk can bring to row c, and any between."""
        rarer = [min(k, self.n - k) for k in self.ks]
        return range(max(0, c + 2 - self.n + min(rarer)), min(max(rarer), (c + 2) // 2) + 1)

    def rows(self) -> Iterator[tuple[int, list[int]]]:
        """Each row's number and words, from the bottom of the block up, by Pascal's rule."""
        row = [0, 1]  # row[j] is C(c, j - 1)
        for c in range(self.n - 1):
            span = self.span(c)
            yield c, row[span.start : span.stop]
            row = [a + b for a, b in zip([0, *row], [*row, 0], strict=True)]
            del row[self.k + 2 :]

    def margin_bits(self, c: int) -> int:
        """The width of the signed number X - C(c, i) at subcarrier c, over every walk."""
        i_low, i_high = max(0, c + 1 - (self.n - min(self.ks))), min(self.k, c + 1)
        # It lies from -C(c, i) to C(c, i - 1) - 1, and a row peaks in its middle.
        nearest_middle = min(max(c // 2, i_low - 1, 0), i_high)
        return comb(c, nearest_middle).bit_length() + 1

    @property
    def words(self) -> int:
        return sum(len(self.span(c)) for c in range(self.n - 1))

    @property
    def bits(self) -> int:
        """The size of the table with each row as wide as its largest word."""
        log_factorial = np.concatenate(([0.0], np.cumsum(np.log2(np.arange(1, self.n + 1)))))
        total = 0
        for c in range(self.n - 1):
            span = self.span(c)
            if (j := span[-1] - 1) >= 0:
                size = log_factorial[c] - log_factorial[j] - log_factorial[c - j]
                doubtful = abs(size - round(size)) < 1e-6
                total += len(span) * (comb(c, j).bit_length() if doubtful else int(size) + 1)
        return total

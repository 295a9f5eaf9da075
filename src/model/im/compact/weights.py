"""The weights W(ones, zeros), which stand in for the binomials C(ones + zeros, ones)."""

from itertools import accumulate
from math import comb

import numpy as np
from numpy.typing import NDArray

from . import tables

Integers = NDArray[np.int64]

DISCOUNT = 4  # d: units of 2^-precision taken off the logarithm for each subcarrier
_MIN_PRECISION = 8
_CHECKED_AT_ONCE = 1 << 15


class Weights:
    """The weights of a block of `n` subcarriers, with `precision` (F) fraction bits."""

    def __init__(self, n: int, precision: int) -> None:
        self.n, self.precision = n, precision
        self.segment_bits = (precision + 1) // 2
        self.offset_bits = precision - self.segment_bits
        self.log_factorials = [0, *accumulate(tables.log2(j, precision) for j in range(1, n + 1))]
        self.powers = tables.exp2(self.segment_bits, precision)
        self.arrays = np.array(self.log_factorials, np.int64), np.array(self.powers, np.int64)

    def log(self, ones: int, zeros: int) -> int:
        """The weight's logarithm, in units of 2^-precision."""
        table, n = self.log_factorials, ones + zeros
        return table[n] - table[ones] - table[zeros] - DISCOUNT * n

    def __call__(self, ones: int, zeros: int) -> int:
        if zeros < 0:
            return 0
        exponent, fraction = divmod(self.log(ones, zeros), 1 << self.precision)
        segment, offset = divmod(fraction, 1 << self.offset_bits)
        low, high = self.powers[segment : segment + 2]
        mantissa = low + ((high - low) * offset >> self.offset_bits)
        shift = exponent - self.precision
        return mantissa << shift if shift >= 0 else -(-mantissa >> -shift)

    def floats(self, ones: Integers, zeros: Integers) -> tuple[Integers, Integers]:
        """Many weights, not yet rounded up to integers, as mantissa * 2^shift."""
        (table, powers), n = self.arrays, ones + zeros
        log = table[n] - table[ones] - table[zeros] - DISCOUNT * n
        segment = log >> self.offset_bits & (1 << self.segment_bits) - 1
        offset = log & (1 << self.offset_bits) - 1
        low = powers[segment]
        mantissa = low + ((powers[segment + 1] - low) * offset >> self.offset_bits)
        return mantissa, (log >> self.precision) - self.precision

    @property
    def largest_drop(self) -> int:
        """The most that a weight's exponent falls when one subcarrier is taken away."""
        return (self.n - 1).bit_length()

    def sound(self, k: int) -> bool:
        """Whether every state of a walk with `k` active obeys what the code and its window need."""
        zeros = np.arange(self.n - k + 1)
        rows = max(1, _CHECKED_AT_ONCE // len(zeros))
        for first in range(0, k, rows):
            ones = np.arange(first, min(first + rows, k) + 1)
            mantissa, shift = self.floats(ones[:, None], zeros)
            # Line each state up with its two successors, in units small enough for all three.
            total = -mantissa[1:, 1:] << self.largest_drop
            for successor in (np.s_[:-1, 1:], np.s_[1:, :-1]):
                drop = shift[1:, 1:] - shift[successor]
                if ((drop < 0) | (drop > self.largest_drop)).any():
                    return False
                total += mantissa[successor] << self.largest_drop - drop
            if (total < 0).any():
                return False
        return all(self(j, 0) == self(0, j) == 1 for j in range(self.n + 1))


def choose(n: int, k: int) -> tuple[Weights, int]:
    """The coarsest weights that keep the most index bits, and that number of bits."""
    full_rate = comb(n, k).bit_length() - 1
    precisions = range(max(_MIN_PRECISION, n.bit_length() + 2), tables.MAX_PRECISION + 1)
    return next(
        (weights, bits)
        for bits in (full_rate, full_rate - 1)
        for precision in precisions
        if (weights := Weights(n, precision))(k, n - k) >> bits
    )

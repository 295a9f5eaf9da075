"""The default number of outer axes in a shaped block."""

from fractions import Fraction
from functools import cache
from math import comb

from ..im.compact import CompactCode

# Files that name no k depend on these two tables, so they never change.
_INDEX_BITS_AN_AXIS = {
    (16, "1/2"): Fraction(3, 4),
    (16, "2/3"): Fraction(2, 3),
    (16, "3/4"): Fraction(2, 3),
    (16, "5/6"): Fraction(2, 3),
    (64, "2/3"): Fraction(3, 4),
    (64, "3/4"): Fraction(3, 4),
    (64, "5/6"): Fraction(3, 4),
    (256, "3/4"): Fraction(2, 3),
    (256, "5/6"): Fraction(2, 3),
}
_ONE_MORE = {(64, 648): 143, (256, 486): 88}  # than the rule, by order and axes


@cache
def default_k(fec: str, order: int, axes_in_block: int) -> int:
    """The fewest outer axes with which the compact code brings a word to a round rate.

    A block too small for that rate takes the fewest that give it all the bits it can hold.
    """
    n = axes_in_block
    if (order, n) in _ONE_MORE:
        return _ONE_MORE[order, n]
    wanted = min(n * _INDEX_BITS_AN_AXIS[order, fec], Fraction(_exact_bits(n, n // 2)))
    enough = (k for k in range(1, n // 2) if _exact_bits(n, k) >= wanted)
    return next((k for k in enough if CompactCode(n, k).index_bits >= wanted), n // 2)


def _exact_bits(n: int, k: int) -> int:
    return comb(n, k).bit_length() - 1

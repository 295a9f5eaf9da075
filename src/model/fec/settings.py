"""The coded link's recommended settings, and the default number of outer axes in a block."""

from fractions import Fraction
from functools import cache
from math import comb
from typing import NamedTuple

from ..im.compact import CompactCode


class Setting(NamedTuple):
    """At length 1944, it loses 2% of its words at `esn0_db` in white noise, and at
    `esn0_rayleigh_db` where each subcarrier fades by itself."""

    order: int
    fec: str
    family: str
    esn0_db: float
    esn0_rayleigh_db: float
    k: int | None = None  # where it is not the default


# None needs more power than uniform QAM of its rate, in either channel.
RECOMMENDED = (
    Setting(4, "1/2", "uniform", 1.5, 3.6),
    Setting(4, "2/3", "uniform", 3.5, 6.8),
    Setting(4, "3/4", "uniform", 4.5, 8.7),
    Setting(16, "2/3", "shaped", 6.3, 9.2),
    Setting(16, "2/3", "shaped", 7.6, 10.8, k=260),
    Setting(64, "2/3", "shaped", 9.4, 12.2, k=41),
    Setting(64, "2/3", "shaped", 10.4, 13.4, k=73),
    Setting(64, "2/3", "shaped", 12.1, 15.2),
    Setting(64, "3/4", "shaped", 13.6, 17.3),
    Setting(256, "3/4", "shaped", 15.9, 19.2, k=22),
    Setting(256, "3/4", "shaped", 17.2, 20.6, k=55),
    Setting(256, "3/4", "shaped", 18.2, 21.7),
    Setting(256, "5/6", "shaped", 20.1, 24.5),
    Setting(256, "5/6", "uniform", 23.0, 27.3),
)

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

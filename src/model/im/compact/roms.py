"""The weights' tables in the form that the hardware stores them."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from .weights import Weights

WORD = 16  # X moves through the hardware's window in words of this many bits


@dataclass(frozen=True)
class Roms:
    """The tables of one code, or of several that share a selector or a ranker.

    `logs[j]` is LG[j] at the finest of the `precisions`, and 0 for j = 0. Clearing its low bits
    gives it at any other. `segments` holds exp2 at each precision in turn, the finest first: in a
    word, E[a] has the low `base_bits`, and the slope E[a + 1] - E[a] lies above them.
    """

    precisions: list[int]
    logs: list[int]
    segments: list[int]

    @classmethod
    def of(cls, weights: Iterable[Weights]) -> "Roms":
        each = sorted(weights, key=lambda one: -one.precision)
        finest = Weights(max(one.n for one in each) - 1, each[0].precision)
        powers = {one.precision: one.powers for one in each}
        return cls(
            precisions=list(powers),
            logs=[0, *(high - low for low, high in pairwise(finest.log_factorials))],
            segments=[
                (high - low) << finest.precision + 1 | low
                for table in powers.values()
                for low, high in pairwise(table)
            ],
        )

    @property
    def log_bits(self) -> int:
        return max(1, max(self.logs).bit_length())

    @property
    def base_bits(self) -> int:
        return self.precisions[0] + 1

    @property
    def segment_width(self) -> int:
        return max(self.segments).bit_length()

    @property
    def bits(self) -> int:
        return len(self.logs) * self.log_bits + len(self.segments) * self.segment_width

"""The few words of X that a step of the walk can touch."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Shape, Value

from ....model.im.compact import CompactCode
from ....model.im.compact.roms import WORD


def first_log(code: CompactCode) -> int:
    """The logarithm of the highest subcarrier's threshold."""
    return code.weights.log(code.k, code.n - code.k - 1)


def top(code: CompactCode) -> int:
    precision = code.weights.precision
    return ((first_log(code) >> precision) - precision) // WORD


def bottom(code: CompactCode) -> int:
    return (-1 - code.weights.precision) // WORD


@dataclass(frozen=True)
class Window:
    """`bits` of X from word `place` up, where that word holds the threshold's lowest bit.

    In a walk, `place` runs from `top(code)` at the highest subcarrier to `bottom(code)`, by at most
    one a step. It ends below zero, because small thresholds have fraction bits until they are
    rounded up. `highest` and `lowest` are its limits over all the codes that the window serves.
    """

    bits: int
    highest: int
    lowest: int

    @classmethod
    def of(cls, codes: Sequence[CompactCode]) -> "Window":
        return cls(
            bits=max(code.weights.precision + WORD + code.weights.largest_drop for code in codes),
            highest=max(map(top, codes)),
            lowest=min(map(bottom, codes)),
        )

    @property
    def place_shape(self) -> Shape:
        return Shape.cast(range(self.lowest, max(self.highest, 0) + 1))

    @property
    def address_bits(self) -> int:
        """For the words below the top, which are the ones kept in RAM."""
        return max(0, self.highest - 1).bit_length()

    def fraction(self, place: Value) -> Value:
        """Ones on the window's bits that lie below the binary point."""
        below = [place[-1], *(place < -word for word in range(1, -self.lowest))]
        words = Cat(flag.replicate(WORD) for flag in below)
        return Cat(words, Const(0, self.bits - len(words)))

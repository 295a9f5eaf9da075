"""`Codec`: what files, bursts and error rates ask of a scheme, coded or not."""

from abc import ABC, abstractmethod
from typing import Protocol

from numpy.typing import ArrayLike

from .arrays import Complexes
from .bits import Bits, Masks


class Detected(Protocol):
    """What `Codec.detect` returns: any object with these two attributes."""

    @property
    def bits(self) -> Bits:
        """The payload, flat, with the last word's padding."""

    @property
    def failed(self) -> Masks:
        """For each word, whether its bits are known to be wrong."""


class Codec(ABC):
    """Turns bits into subcarrier values and back. `Scheme` and `CodedScheme` are the built-in two.

    A *word* is the unit that is mapped and detected by itself: one symbol of a `Scheme`, or one
    codeword of a `CodedScheme`. Words run on across symbols, and zeros fill the last symbol.
    A subclass gives `n`, `bits_per_word`, `map` and `detect`; the rest has defaults.
    """

    n: int
    """Subcarriers in a symbol."""

    @property
    @abstractmethod
    def bits_per_word(self) -> int:
        """Payload bits in a word."""

    @abstractmethod
    def map(self, bits: ArrayLike) -> Complexes:
        """An array of 0 and 1 to (symbols, n) values. Zeros pad the last word."""

    @abstractmethod
    def detect(
        self, samples: ArrayLike, gains: ArrayLike | None = None, *, noise: float | None = None
    ) -> Detected:
        """The inverse of `map`, where samples = gains * values + complex noise of this variance."""

    @property
    def subcarriers_per_word(self) -> int:
        """The values that a word takes: by default, one symbol."""
        return self.n

    @property
    def bits_per_subcarrier(self) -> float:
        """The spectral efficiency."""
        return self.bits_per_word / self.subcarriers_per_word

    @property
    def subcarrier_energy(self) -> float:
        """The mean of |value|² over all subcarriers, the idle ones included."""
        return 1.0

    @property
    def coded(self) -> bool:
        """Whether a word has parity, so that one which has not failed can be trusted."""
        return False

    def words_for(self, bits: int) -> int:
        """The words that a payload of so many bits takes."""
        return -(-bits // self.bits_per_word)

    def symbols_for(self, bits: int) -> int:
        """The symbols that a payload of so many bits takes."""
        return -(-self.words_for(bits) * self.subcarriers_per_word // self.n)

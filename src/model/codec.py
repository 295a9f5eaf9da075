"""`Codec`: what files, bursts and error rates ask of a scheme, coded or not."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .arrays import Complexes
from .bits import Bits, Masks, from_ints
from .constellation import MAX_POINTS, least_gap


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
        """The mean of |value|² over all subcarriers, idle ones included. It sets Eb/N0's scale."""
        return self.measured_energy

    @cached_property
    def measured_energy(self) -> float:
        """That mean over all words if they are few, and else over random ones."""
        size = self.bits_per_word
        bits = from_ints(range(1 << size), size).ravel() if size <= 12 else self._random_words()
        total = float(np.sum(np.abs(self.map(bits)) ** 2))
        return total / (bits.size // size * self.subcarriers_per_word)

    @property
    def coded(self) -> bool:
        """Whether a word has parity, so that one which has not failed can be trusted."""
        return False

    def decide(self, samples: Complexes, gains: Complexes) -> Complexes:
        """The likeliest values of some (symbols, n) samples, whatever came before or after them."""
        return self.map(self.detect(samples, gains).bits)

    def words_for(self, bits: int) -> int:
        """The words that a payload of so many bits takes."""
        return -(-bits // self.bits_per_word)

    def symbols_for(self, bits: int) -> int:
        """The symbols that a payload of so many bits takes."""
        return -(-self.words_for(bits) * self.subcarriers_per_word // self.n)

    @cached_property
    def constellation(self) -> Complexes:
        """The values that a subcarrier takes: by default, those that random words show."""
        values = np.unique(self.map(self._random_words()).round(12))
        return values[:: -(-len(values) // (MAX_POINTS + 1))]

    @cached_property
    def least_distance(self) -> float:
        """How near two words can lie, parity aside. Noise is judged against it."""
        return least_gap(self.constellation)

    @property
    def peak_sum(self) -> float:
        """The most that the magnitudes of one symbol's values can add up to."""
        return self.n * float(np.abs(self.constellation).max())

    def map_fixed(self, bits: ArrayLike, width: int = 16) -> NDArray[np.int32]:
        """`map` as (symbols, n, 2) integers, with 1.0 at 2**(width - 2)."""
        values = np.rint(self.map(bits) * 2 ** (width - 2))
        return np.stack((values.real, values.imag), axis=-1).astype(np.int32)

    def check_width(self, width: int) -> None:
        """Refuse integers of `width` bits, with 1.0 at 2**(width - 2), if they cannot carry it."""
        bits, one = self._random_words(), 2 ** (width - 2)
        if not np.array_equal(self.detect(np.rint(self.map(bits) * one) / one).bits, bits):
            raise InputError(f"samples of {width} bits are too coarse for {self}; raise `width`")

    def estimate_noise(self, samples: Complexes) -> float | None:
        """The noise variance that samples at the nominal scale show, if `detect` needs it."""
        return None

    def unscrambled(self) -> "Codec":
        """The codec itself, or one without its 802.11 scrambler, which runs on across words."""
        return self

    def stored(self) -> dict[str, Any] | None:
        """The fields from which a recording's reader can build it, if it is built in."""
        return None

    @property
    def index_places(self) -> Masks:
        """Which of a word's payload bits choose a pattern. Their errors are counted apart."""
        return np.zeros(self.bits_per_word, np.bool_)

    @property
    def antennas(self) -> int:
        """If a block's values leave on one subcarrier from so many antennas; 0 if they do not."""
        return 0

    @property
    def title(self) -> str:
        """Its name in a table or a plot."""
        return str(self)

    def facts(self) -> dict[str, Any]:
        """Its columns in a table of results: `n`, and a dataclass's plain fields."""
        names = [*getattr(self, "__dataclass_fields__", ()), "n"]
        values = {name: getattr(self, name) for name in names}
        plain = (int, float, str, tuple, type(None))
        return {name: value for name, value in values.items() if isinstance(value, plain)}

    def __str__(self) -> str:
        return type(self).__name__

    def _random_words(self) -> Bits:
        words = -(-(1 << 14) // self.subcarriers_per_word)
        return np.random.default_rng(0).integers(0, 2, words * self.bits_per_word, np.uint8)

"""Quasi-cyclic LDPC codes and their encoder, and the twelve of IEEE 802.11n."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, shown, whole_number
from ..arrays import as_array
from ..bits import Bits, Masks
from ..im.framing import check_bits
from . import decoder
from .elimination import Systematic
from .matrices import MATRICES

RATES = ("1/2", "2/3", "3/4", "5/6")
LENGTHS = (648, 1296, 1944)
DEFAULT_LENGTH = 1944
COLUMNS = 24  # of the standard's base matrices
MAX_LENGTH, MAX_COLUMNS = 1 << 15, 255


@dataclass(frozen=True, eq=False)
class LdpcDecoding:
    """A row a word: its data `bits`, whether it `failed` its checks, the `iterations` that it
    took, and all the bits of the `words`."""

    bits: Bits
    failed: Masks
    iterations: NDArray[np.int64]
    words: Bits


@dataclass(frozen=True, init=False, repr=False)
class LdpcCode:
    """The quasi-cyclic code of a `base` matrix, lifted by `z`. `ldpc_code` gives 802.11n's.

    Entry s in column c joins check r of its row to bit c·z + (r + s) mod z, and -1 joins nothing.
    A word holds its data unchanged at `data_places`, which come first if the matrix allows it.
    """

    base: tuple[tuple[int, ...], ...]
    z: int

    def __init__(self, base: ArrayLike, z: int) -> None:
        shifts, z = as_array("the base matrix", base), whole_number("z", z, 1, MAX_LENGTH)
        if shifts.ndim != 2 or shifts.dtype.kind not in "iuf" or not shifts.size:
            raise InputError(f"the base matrix must be rows of shifts, not {shown(base)}")
        if (stray := ~np.isin(shifts, np.arange(-1, z))).any():
            raise InputError(
                f"a shift must be from 0 to z - 1 = {z - 1}, or -1 for none, not {shifts[stray][0]}"
            )
        rows, columns = shifts.shape
        if not rows < columns <= min(MAX_COLUMNS, MAX_LENGTH // z):
            raise InputError(
                f"the base matrix needs more columns than rows, up to {MAX_COLUMNS} of them and "
                f"{MAX_LENGTH:,} bits, and is {rows} by {columns} with z={z}"
            )
        if (shifts >= 0).sum(axis=1).min() < 2 or not (shifts >= 0).any(axis=0).all():
            raise InputError("the base matrix needs two shifts in each row, and one in each column")
        vars(self).update(base=tuple(map(tuple, shifts.astype(int).tolist())), z=z)

    @cached_property
    def shifts(self) -> NDArray[np.int64]:
        """`base` as an array."""
        shifts = np.array(self.base, np.int64)
        shifts.flags.writeable = False
        return shifts

    @property
    def length(self) -> int:
        return len(self.base[0]) * self.z

    @cached_property
    def data_places(self) -> NDArray[np.intp]:
        """Where a word holds its data."""
        if self._dual_diagonal:
            return np.arange(self.length - len(self.base) * self.z)
        return self._systematic.data_places

    @property
    def data_bits(self) -> int:
        return len(self.data_places)

    @property
    def rate(self) -> str:
        """Such as "3/4"."""
        return str(Fraction(self.data_bits, self.length))

    @cached_property
    def layers(self) -> list[NDArray[np.intp]]:
        """For each row, the (degree, z) places in the word of the bits that its checks cover."""
        z, checks = self.z, np.arange(self.z)
        return [
            np.array([c * z + (checks + row[c]) % z for c in np.flatnonzero(row >= 0)])
            for row in self.shifts
        ]

    def encode(self, bits: ArrayLike) -> Bits:
        """(words, data_bits) of 0 and 1, or as many end to end, to (words, length)."""
        given = _words("bits", bits, self.data_bits)
        data = check_bits(given).reshape(given.shape)
        if not self._dual_diagonal:
            return self._systematic.encode(data)
        # Sums are by XOR, so eight words take them together, as the bits of a byte.
        eighths, parity = np.array_split(data, 8), self.length - self.data_bits
        packed = eighths[0].copy()
        for bit, part in enumerate(eighths[1:], 1):
            packed[: len(part)] += part * np.uint8(1 << bit)
        words, sums = np.empty((len(data), self.length), np.uint8), self._parity(packed)
        words[:, : self.data_bits] = data
        for bit, part in enumerate(np.array_split(words[:, -parity:], 8)):
            np.not_equal(sums[: len(part)] & np.uint8(1 << bit), 0, out=part.view(np.bool_))
        return words

    def decode(self, llr: ArrayLike, iterations: int = decoder.ITERATIONS) -> LdpcDecoding:
        """Layered min-sum on (words, length) values of ln(P(0) / P(1)), or as many end to end.

        A word stops when its checks hold, or fails after `iterations`. A punctured bit's LLR is 0.
        """
        words, ok, used = decoder.decode(self, _words("llr", llr, self.length), iterations)
        return LdpcDecoding(words.take(self.data_places, axis=1), ~ok, used, words)

    def syndrome(self, words: Bits) -> Bits:
        """A row of checks for each of the (words, length), with 1 where one fails."""
        return self._row_sums(words).reshape(len(words), len(self.base) * self.z)

    @cached_property
    def _dual_diagonal(self) -> bool:
        """Whether the parity's columns have the standard's form, which needs no elimination."""
        rows = len(self.base)
        first, others = self.shifts[:, -rows], self.shifts[:, len(self.base[0]) - rows + 1 :]
        stairs = np.eye(rows, rows - 1) + np.eye(rows, rows - 1, -1) - 1
        odd = np.flatnonzero(np.bincount(first[first >= 0]) % 2)
        return odd.tolist() == [0] and np.array_equal(others, stairs)

    @cached_property
    def _systematic(self) -> Systematic:
        return Systematic((check for layer in self.layers for check in layer.T), self.length)

    def _parity(self, data: Bits) -> Bits:
        """For the standard's form of the parity's columns."""
        sums = self._row_sums(data)
        # The first run of parity is in three rows. Two turn it alike, so they cancel in the total.
        first = np.bitwise_xor.reduce(sums, axis=1)
        for row, shift in enumerate(self.shifts[:, self.data_bits // self.z]):
            if shift >= 0:
                sums[:, row] ^= np.roll(first, -shift, axis=1)
        # Each of the others is in two neighbouring rows, unturned.
        for row in range(1, len(self.base)):
            sums[:, row] ^= sums[:, row - 1]
        return np.hstack((first, *sums.swapaxes(0, 1)[:-1]))

    def _row_sums(self, bits: Bits) -> Bits:
        """Each check's sum over a word's first columns, as (words, rows, z)."""
        z = self.z
        runs = bits.reshape(len(bits), bits.shape[1] // z, z)
        twice = np.concatenate((runs, runs), axis=2)
        sums = np.zeros((len(self.shifts), len(bits), z), np.uint8)
        for row, column in np.argwhere(self.shifts[:, : runs.shape[1]] >= 0):
            shift = self.shifts[row, column]
            sums[row] ^= twice[:, column, shift : shift + z]
        return sums.swapaxes(0, 1)

    def __str__(self) -> str:
        return f"LDPC {self.rate} of {self.length}"

    def __repr__(self) -> str:
        return f"<LdpcCode of rate {self.rate} and length {self.length}>"


def ldpc_code(length: Any, rate: Any) -> LdpcCode:
    """IEEE 802.11n's code of `length` 648, 1296 or 1944 and `rate` 1/2, 2/3, 3/4 or 5/6."""
    return _standard(check_length(length), check_rate(rate))


def check_rate(rate: Any) -> str:
    """One of `RATES`, from that text, a fraction or a number such as 0.75 or 0.67."""
    with suppress(ValueError, ZeroDivisionError):
        text = str(rate).replace(" ", "").replace(",", ".")
        if "e" not in text.lower():  # a huge exponent would take long to expand
            for name in RATES:
                if abs(Fraction(text) - Fraction(name)) < 0.004:
                    return name
    raise InputError(f"the code rate must be 1/2, 2/3, 3/4 or 5/6, not {shown(rate)}")


def check_length(length: Any) -> int:
    with suppress(InputError):
        if (bits := whole_number("the length", length, LENGTHS[0], LENGTHS[-1])) in LENGTHS:
            return bits
    raise InputError(f"the code's length must be 648, 1296 or 1944 bits, not {shown(length)}")


@cache
def _standard(length: int, rate: str) -> LdpcCode:
    entries = MATRICES[length, rate].replace(".", "-1").split()
    return LdpcCode(np.array(entries, np.int64).reshape(-1, COLUMNS), length // COLUMNS)


def _words(name: str, values: ArrayLike, size: int) -> NDArray[Any]:
    array = as_array(name, values)
    if array.shape[1:] != (size,) and (array.ndim != 1 or array.size % size):
        raise InputError(
            f"{name} must be (words, {size}), or as many end to end, not {array.shape}"
        )
    return array.reshape(-1, size)

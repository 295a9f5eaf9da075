"""An encoder for any parity checks, by Gaussian elimination over GF(2)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..bits import Bits


class Systematic:
    """Each of the `checks` lists the places of its bits. They need not be independent.

    The parity takes the last places that it can, and the data the rest.
    """

    def __init__(self, checks: Iterable[NDArray[np.intp]], length: int) -> None:
        rows: dict[int, int] = {}  # each as a number, by its highest place
        for check in checks:
            row = sum(1 << place for place in check.tolist())
            while (top := row.bit_length() - 1) in rows:
                row ^= rows[top]
            if row:
                rows[top] = row
        # Clear every other parity bit from each row, which then gives its own from the data.
        lower = 0
        for top in sorted(rows):
            while others := rows[top] & lower:
                rows[top] ^= rows[others.bit_length() - 1]
            lower |= 1 << top
        self._length, self._parity_places = length, np.array(sorted(rows))
        self.data_places = np.setdiff1d(np.arange(length), self._parity_places)
        raw = (rows[top].to_bytes(length // 8 + 1, "little") for top in sorted(rows))
        dense = (np.unpackbits(np.frombuffer(row, np.uint8), bitorder="little") for row in raw)
        self._generator = np.array([_packed(row[self.data_places]) for row in dense]).T.copy()

    def encode(self, data: Bits) -> Bits:
        words = np.empty((len(data), self._length), np.uint8)
        words[:, self.data_places] = data
        for word, row in zip(words, data, strict=True):
            sums = np.bitwise_xor.reduce(self._generator & _packed(row)[:, None])
            word[self._parity_places] = np.bitwise_count(sums) & 1
        return words


def _packed(bits: Bits) -> NDArray[np.uint64]:
    return np.frombuffer(
        np.packbits(bits).tobytes() + bytes(-((len(bits) + 7) // 8) % 8), np.uint64
    )

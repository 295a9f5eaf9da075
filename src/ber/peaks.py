"""The peak-to-average power ratio (PAPR) of OFDM symbols."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, whole_number
from ..model.arrays import Reals, complex_array, energy
from ..model.codec import Codec

_MOST_VALUES = 1 << 25
_BATCH = 1 << 18


@dataclass(frozen=True, eq=False)
class Papr:
    """`db` has each symbol's peak power, over the mean power of all the symbols."""

    db: Reals

    def ccdf(self, level_db: ArrayLike) -> Reals:
        """The share of symbols above each level."""
        return 1 - np.searchsorted(np.sort(self.db), level_db, side="right") / len(self.db)

    def level_db(self, share: ArrayLike) -> Reals:
        """The level that such a share of symbols passes."""
        return np.quantile(self.db, 1 - np.asarray(share))


def papr(
    source: Codec | ArrayLike, *, symbols: int | None = None, oversample: int = 4, seed: int = 1
) -> Papr:
    """The PAPR of (symbols, n) subcarrier values, or of a scheme's with a random payload.

    `symbols` is 20,000 by default, or fewer if they are very long. There are no pilots.
    """
    if isinstance(source, Codec):
        most = _MOST_VALUES // source.n
        count = min(20_000, most) if symbols is None else whole_number("symbols", symbols, 1, most)
        size = -(-count * source.n // source.subcarriers_per_word) * source.bits_per_word
        rng = np.random.default_rng(whole_number("the seed", seed, 0, 2**64 - 1))
        source = source.map(rng.integers(0, 2, size, np.uint8))[:count]
    values = complex_array("values", source)
    if values.ndim != 2 or not values.any():
        raise InputError(f"PAPR needs (symbols, n) values that are not all 0, not {values.shape}")
    points = values.shape[1] * whole_number("`oversample`", oversample, 1, 64)
    parts = np.array_split(values, min(len(values), 1 + len(values) * points // _BATCH))
    peaks = [energy(np.fft.ifft(part, points, norm="forward")).max(axis=1) for part in parts]
    ratios = np.concatenate(peaks) / energy(values).sum(axis=1).mean()
    return Papr(10 * np.log10(np.maximum(ratios, 1e-30)))

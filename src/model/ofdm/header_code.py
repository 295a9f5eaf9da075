"""The channel code of a burst's header. See docs/formats/bursts.md.

Each nibble becomes a word of 12 BPSK chips that are spread over the whole band. The 16 words are
8 rows of a Hadamard matrix and their negatives, so 8 sums and a comparison decode one exactly.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals
from ..burst.header import BYTES, Header
from .layout import Layout, scrambler_signs

WORDS = 2 * BYTES
SLOTS = 32  # a wide symbol repeats the words after this many; the slots past WORDS hold 0
CHIPS = 12
WHITENING_STATE = 0b1101111  # of the scrambler's 127 states, the one with the lowest peaks

# Paley's construction: a 1, then the squares modulo 11, turned by one place a row.
ROWS = tuple((1, *(int((c - row) % 11 in (1, 3, 4, 5, 9)) for c in range(11))) for row in range(8))
_WORD_BITS = np.concatenate((ROWS, 1 - np.array(ROWS))).astype(np.uint8)
_WORD_SIGNS = 2.0 * _WORD_BITS - 1.0


def symbol_count(layout: Layout) -> int:
    """OFDM symbols in the header."""
    return len(_places(len(layout.header_bins))[0])


def negated(layout: Layout) -> NDArray[np.int64]:
    """1 on each (symbol, header bin) whose chip the whitening negates."""
    return (_places(len(layout.header_bins))[1] < 0).astype(np.int64)


def first_copy(layout: Layout) -> NDArray[np.bool_]:
    """Which (symbol, header bin) hold a chip of the header itself, and no repeat or filler."""
    abreast = len(layout.header_bins) // CHIPS
    return np.arange(0, WORDS, abreast)[:, None] + np.arange(abreast * CHIPS) % abreast < WORDS


def encode(layout: Layout, packed: bytes) -> NDArray[np.float32]:
    """Packed headers, end to end, to their 1 and -1: (headers, symbols, header bins)."""
    place, whitening = _places(len(layout.header_bins))
    octets = np.frombuffer(packed, np.uint8).reshape(-1, BYTES)
    nibbles = np.zeros((len(octets), SLOTS), np.uint8)
    nibbles[:, 0:WORDS:2], nibbles[:, 1:WORDS:2] = octets >> 4, octets & 15
    chips = _WORD_SIGNS.astype(np.float32)[nibbles].reshape(len(octets), SLOTS * CHIPS)
    return chips.take(place, axis=1) * whitening


def decode(layout: Layout, soft: Reals) -> list[Header | None]:
    """The likeliest headers, or None for each that fails its check.

    `soft` is (headers, symbols, header bins) of Re(conj(gain) * received), at any scale.
    """
    place, whitening = _places(len(layout.header_bins))
    places = place + SLOTS * CHIPS * np.arange(len(soft))[:, None, None]
    chips = np.bincount(places.ravel(), (soft * whitening).ravel(), len(soft) * SLOTS * CHIPS)
    scores = chips.reshape(-1, CHIPS) @ _WORD_SIGNS.T
    nibbles = scores.argmax(axis=1).astype(np.uint8).reshape(-1, SLOTS)[:, :WORDS]
    return [Header.unpack(row.tobytes()) for row in nibbles[:, 0::2] << 4 | nibbles[:, 1::2]]


@cache
def _places(bins: int) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """For each symbol and bin: slot * CHIPS + chip, and the sign that whitens it."""
    if bins < CHIPS:
        place = np.arange(WORDS * CHIPS).reshape(-1, bins)
    else:
        abreast = bins // CHIPS
        chip, column = np.divmod(np.arange(bins), abreast)
        slot = (np.arange(0, WORDS, abreast)[:, None] + column) % SLOTS
        place = slot * CHIPS + chip
    return place, np.resize(scrambler_signs(WHITENING_STATE), place.shape).astype(np.float32)

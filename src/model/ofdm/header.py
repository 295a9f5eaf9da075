"""A burst's header: its fields, its check and its channel code. See docs/bursts.md.

Each nibble becomes a word of 12 BPSK chips that are spread over the whole band. The 16 words are
8 rows of a Hadamard matrix and their negatives, so 8 sums and a comparison decode one exactly.
"""

from binascii import crc_hqx
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Reals
from ..burst.fields import pack_fields, unpack_fields
from ..burst.scheme_field import BITS as SCHEME_BITS
from .layout import Layout, scrambler_signs

VERSION = 1
WIDTHS = {
    "version": 2,
    "last": 1,
    "number": 21,
    "transfer": 16,
    "length": 16,
    "scheme": SCHEME_BITS,
}
MAX_LENGTH = (1 << WIDTHS["length"]) - 1
MAX_BURSTS = 1 << WIDTHS["number"]
FIELD_BYTES = sum(WIDTHS.values()) // 8
BYTES = FIELD_BYTES + 2  # with the CRC-16/IBM-3740, high byte first
WORDS = 2 * BYTES
SLOTS = 32  # a wide symbol repeats the words after this many; the slots past WORDS hold 0
CHIPS = 12
WHITENING_STATE = 0b1101111  # of the scrambler's 127 states, the one with the lowest peaks

# Paley's construction: a 1, then the squares modulo 11, turned by one place a row.
ROWS = tuple((1, *(int((c - row) % 11 in (1, 3, 4, 5, 9)) for c in range(11))) for row in range(8))
_WORD_BITS = np.concatenate((ROWS, 1 - np.array(ROWS))).astype(np.uint8)
_WORD_SIGNS = 2.0 * _WORD_BITS - 1.0


@dataclass(frozen=True, kw_only=True)
class Header:
    """`length` counts payload bytes without their CRC; `scheme` is from `name_scheme`."""

    scheme: int
    length: int
    transfer: int = 0
    number: int = 0
    last: bool = True
    version: int = VERSION

    def pack(self) -> bytes:
        fields = pack_fields(WIDTHS, vars(self) | {"last": int(self.last)}).to_bytes(FIELD_BYTES)
        return fields + crc_hqx(fields, 0xFFFF).to_bytes(2)

    @classmethod
    def unpack(cls, packed: bytes) -> "Header | None":
        """None if the check fails. The other fields mean nothing unless `version` is VERSION."""
        if crc_hqx(packed, 0xFFFF):
            return None
        values = unpack_fields(WIDTHS, int.from_bytes(packed[:FIELD_BYTES]))
        return cls(last=bool(values.pop("last")), **values)


def symbol_count(layout: Layout) -> int:
    """OFDM symbols in the header."""
    return len(_places(len(layout.header_bins))[0])


def encode(layout: Layout, packed: bytes) -> NDArray[np.float32]:
    """Packed headers, end to end, to their 1 and -1: (headers, symbols, header bins)."""
    place, whitening = _places(len(layout.header_bins))
    octets = np.frombuffer(packed, np.uint8).reshape(-1, BYTES)
    nibbles = np.zeros((len(octets), SLOTS), np.uint8)
    nibbles[:, 0:WORDS:2], nibbles[:, 1:WORDS:2] = octets >> 4, octets & 15
    chips = _WORD_SIGNS.astype(np.float32)[nibbles].reshape(len(octets), SLOTS * CHIPS)
    return chips.take(place, axis=1) * whitening


def decode(layout: Layout, soft: Reals) -> Header | None:
    """The likeliest header, or None if it fails its check.

    `soft` is (symbols, header bins) of Re(conj(gain) * received), at any scale.
    """
    place, whitening = _places(len(layout.header_bins))
    chips = np.bincount(place.ravel(), (soft * whitening).ravel(), SLOTS * CHIPS)
    scores = chips.reshape(SLOTS, CHIPS)[:WORDS] @ _WORD_SIGNS.T
    nibbles = scores.argmax(axis=1).astype(np.uint8)
    return Header.unpack((nibbles[0::2] << 4 | nibbles[1::2]).tobytes())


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

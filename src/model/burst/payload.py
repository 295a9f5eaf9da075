"""A burst's payload: its bytes, CRCs and padding, all scrambled. See docs/formats/bursts.md."""

import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes
from ..bits import Bits
from ..fec.scheme import AnyScheme, CodedScheme
from ..fec.spreading import spread
from ..scrambler import scramble
from .header import CRC_BYTES, IDENTIFIERS, Header


class Contents(NamedTuple):
    """What a payload held, and whether its own CRC vouches for that."""

    data: bytes
    transfer_crc: int | None
    ok: bool


def framed(data: bytes, transfer_crc: int | None = None) -> bytes:
    """The bytes, the transfer's CRC-32 if this is its last burst, and the CRC-32 of both."""
    if transfer_crc is not None:
        data += transfer_crc.to_bytes(CRC_BYTES, "little")
    return data + zlib.crc32(data).to_bytes(CRC_BYTES, "little")


def unframed(octets: bytes, header: Header) -> Contents:
    """The inverse of `framed`, for descrambled bytes that may run on into the padding."""
    data, crc = octets[: header.length], None
    if header.has_transfer_crc:
        crc = int.from_bytes(octets[header.length :][:CRC_BYTES], "little")
    return Contents(data, crc, octets.startswith(framed(data, crc)))


def transfer_id(burst_bytes: int, pieces: Iterable[bytes]) -> int:
    """The default identifier: a digest of the file and of how it is cut, so that repeats merge."""
    digest = zlib.crc32(burst_bytes.to_bytes(2))
    for piece in pieces:
        digest = zlib.crc32(piece, digest)
    return digest % IDENTIFIERS


def scrambled_bits(scheme: AnyScheme, payloads: Sequence[bytes]) -> Bits:
    """One row of whole words for each of several `framed` payloads of one length."""
    count = scheme.words_for(8 * len(payloads[0])) * scheme.bits_per_word
    rows = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), -1)
    return np.unpackbits(rows, axis=1, count=count) ^ scramble(np.zeros(count, np.uint8))


def values(scheme: AnyScheme, rows: Bits) -> Complexes:
    """`scrambled_bits` to (bursts, symbols, n) subcarrier values."""
    return in_symbols(scheme, word_values(scheme, rows))


def word_values(scheme: AnyScheme, rows: Bits, single: bool = False) -> Complexes:
    """`scrambled_bits` to a row of values for each burst, in the order of words.

    With `single` they may be in single precision, which is quicker.
    """
    each = rows.shape[1] // scheme.bits_per_word * scheme.subcarriers_per_word
    if isinstance(plain := scheme.unscrambled(), CodedScheme) and single:
        mapped: Complexes = plain.on_levels(rows, plain.levels.astype("f4")).view(np.complex64)
    else:
        mapped = plain.map(rows)
    return mapped.ravel()[: len(rows) * each].reshape(len(rows), each)


def in_symbols(scheme: AnyScheme, rows: Complexes) -> Complexes:
    """Each burst's values in the order of words, to (bursts, symbols, n) by subcarrier."""
    if not scheme.coded:
        return rows.reshape(len(rows), -1, scheme.n)
    filled = np.pad(rows, ((0, 0), (0, -rows.shape[1] % scheme.n)))
    return spread(filled.reshape(-1, scheme.n)).reshape(len(rows), -1, scheme.n)

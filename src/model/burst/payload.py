"""A burst's payload: the bytes, their CRC-32 and padding, all scrambled."""

import zlib
from collections.abc import Sequence

import numpy as np

from ..arrays import Complexes
from ..bits import Bits
from ..fec.scheme import AnyScheme, CodedScheme
from ..fec.spreading import spread
from ..scrambler import scramble

CRC_BYTES = 4


def symbol_count(scheme: AnyScheme, length: int) -> int:
    """OFDM symbols that a payload of `length` bytes takes."""
    return scheme.symbols_for(8 * (length + CRC_BYTES))


def bit_count(scheme: AnyScheme, length: int) -> int:
    """Its bits, with the CRC and the padding."""
    return scheme.words_for(8 * (length + CRC_BYTES)) * scheme.bits_per_word


def with_crc(data: bytes) -> bytes:
    """Append Ethernet's CRC-32, low byte first."""
    return data + zlib.crc32(data).to_bytes(CRC_BYTES, "little")


def checked(bits: Bits, length: int) -> bytes | None:
    """The payload in a burst's descrambled bits, or None if its CRC fails."""
    framed = np.packbits(bits.ravel()[: 8 * (length + CRC_BYTES)]).tobytes()
    return framed[:length] if with_crc(framed[:length]) == framed else None


def scrambled_bits(scheme: AnyScheme, payloads: Sequence[bytes]) -> Bits:
    """One row of whole symbols or words for each of several payloads of one length."""
    count = bit_count(scheme, len(payloads[0]))
    framed = np.frombuffer(b"".join(map(with_crc, payloads)), np.uint8).reshape(len(payloads), -1)
    return np.unpackbits(framed, axis=1, count=count) ^ scramble(np.zeros(count, np.uint8))


def values(plain: AnyScheme, rows: Bits) -> Complexes:
    """`scrambled_bits` to (bursts, symbols, n) values. `plain` is the scheme with no scrambler."""
    if not isinstance(plain, CodedScheme):
        return plain.map(rows).reshape(len(rows), -1, plain.n)
    flat = plain.modulate(plain.encode(rows)).reshape(len(rows), -1)
    filled = np.pad(flat, ((0, 0), (0, -flat.shape[1] % plain.n)))
    return spread(filled.reshape(-1, plain.n)).reshape(len(rows), -1, plain.n)

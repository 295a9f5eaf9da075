"""A file's transfer identifier."""

import zlib
from collections.abc import Iterable

from ..burst.scheme_field import name_scheme
from ..fec.scheme import AnyScheme
from .header import WIDTHS


def transfer_id(scheme: AnyScheme, burst_bytes: int, pieces: Iterable[bytes]) -> int:
    """A digest of the file and of how it is cut, so that only true repeats share it."""
    digest = zlib.crc32(name_scheme(scheme).to_bytes(5) + burst_bytes.to_bytes(2))
    for piece in pieces:
        digest = zlib.crc32(piece, digest)
    return digest % (1 << WIDTHS["transfer"])

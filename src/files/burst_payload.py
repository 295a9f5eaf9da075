"""The file that a transfer sends, and its identifier."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedReader
from pathlib import Path

from ..model.burst.header import IDENTIFIERS
from ..model.burst.payload import transfer_id
from .source import bytes_left, open_bytes

_CHUNK = 1 << 20
_READ_AHEAD = 1 << 22


class Payload:
    """An open file or pipe. `open_payload` makes one."""

    def __init__(self, stream: BufferedReader) -> None:
        self._stream, self._ahead = stream, b""
        self.size = bytes_left(stream) or None  # files under /proc claim to be empty
        self.sent = 0

    def start(self, size: int = _READ_AHEAD) -> bytes:
        """Up to `size` of the first bytes, which `chunks` will still give."""
        self._ahead += self._stream.read(max(0, size - len(self._ahead)))
        return self._ahead[:size]

    def identifier(self, burst_bytes: int) -> int:
        """The content's digest. A long pipe cannot be read twice, and gets any."""
        if self.size is None:
            if len(data := self.start(_READ_AHEAD + 1)) > _READ_AHEAD:
                return secrets.randbelow(IDENTIFIERS)
            self.size = len(data)
            return transfer_id(burst_bytes, [data])
        place = self._stream.tell()
        digest = transfer_id(burst_bytes, self._all())
        self._stream.seek(place)
        return digest

    def chunks(self) -> Iterator[bytes]:
        for chunk in self._all():
            self.sent += len(chunk)
            yield chunk

    def _all(self) -> Iterator[bytes]:
        yield self._ahead
        yield from iter(partial(self._stream.read1, _CHUNK), b"")


@contextmanager
def open_payload(path: str | Path) -> Iterator[Payload]:
    with open_bytes(path, empty_ok=True) as stream:
        yield Payload(stream)

"""Payload files: raw bytes, or text of bits or hex digits."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import InputError, one_of
from ..model.bits import Bits
from .source import name_of, open_bytes, open_text
from .text.payload import text_bits

KINDS = ("bytes", "bits", "hex")
_CHUNK = 1 << 16


def read_payload(path: str | Path, *, limit: int) -> bytes:
    """The raw bytes of a file, or of standard input for `-`: at least one and at most `limit`."""
    payload = bytearray()
    with open_bytes(path) as stream:
        while chunk := stream.read(_CHUNK):
            payload += chunk
            if len(payload) > limit:
                raise InputError(
                    f"{name_of(path)} holds more than this command's limit of {limit:,} bytes; "
                    "use a shorter payload"
                )
    return bytes(payload)


def payload_bits(path: str | Path, kind: str) -> Iterator[Bits]:
    """A payload of any length, in pieces."""
    if one_of("`payload`", kind, KINDS) == "bytes":
        with open_bytes(path) as stream:
            while chunk := stream.read(_CHUNK):
                yield np.unpackbits(np.frombuffer(chunk, np.uint8))
        return
    total = 0
    with open_text(path) as text:
        for bits in text_bits(text, name_of(path), kind):
            total += len(bits)
            yield bits
    if not total:
        raise InputError(f"{name_of(path)} holds no digits; a payload needs at least one bit")


class PayloadCheck:
    """Counts a payload's bits, and keeps the CRC-32 of their bytes. Zeros fill the last byte."""

    def __init__(self) -> None:
        self.bits, self._crc, self._held = 0, 0, np.empty(0, np.uint8)

    def add(self, bits: Bits) -> None:
        self.bits += len(bits)
        bits = np.concatenate((self._held, bits))
        whole, self._held = np.split(bits, [len(bits) // 8 * 8])
        self._crc = zlib.crc32(np.packbits(whole).data, self._crc)

    @property
    def crc32(self) -> int:
        return zlib.crc32(np.packbits(self._held).data, self._crc)


class PayloadWriter:
    """Writes bits as one of KINDS. Zeros fill the last byte or digit."""

    def __init__(self, stream: BinaryIO, kind: str) -> None:
        self._stream, self._kind = stream, one_of("`payload`", kind, KINDS)
        self._unit = {"bytes": 8, "bits": 1, "hex": 4}[kind]
        self._held = np.empty(0, np.uint8)

    def write(self, bits: Bits) -> None:
        bits = np.concatenate((self._held, bits))
        bits, self._held = np.split(bits, [len(bits) - len(bits) % self._unit])
        if self._kind == "bits":
            self._stream.write((bits + ord("0")).tobytes())
        elif self._kind == "hex":
            self._stream.write(np.packbits(bits).tobytes().hex()[: len(bits) // 4].encode())
        else:
            self._stream.write(np.packbits(bits).tobytes())

    def finish(self) -> None:
        self.write(np.zeros(-len(self._held) % self._unit, np.uint8))
        if self._kind != "bytes":
            self._stream.write(b"\n")

"""A programmed board, as the host sees it. Every answer is checked against the model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, ToolError
from ..hdl.host.link.identity import Identity
from ..model.bits import Bits
from ..model.fixed_receiver import demap_fixed
from ..model.im.framing import to_symbols
from ..model.link_frames import LONGEST_IDENTITY, Command, component_bytes
from ..model.scrambler import PERIOD, scramble
from .connection import Connection

_ANSWER_BYTES = 2048  # a longer answer saves little, and is likelier to meet noise


@dataclass(frozen=True)
class Verdict:
    passed: bool
    cycles: int


class RemoteBoard:
    """Cuts a job into requests of whole symbols. What comes back is that of one long packet."""

    def __init__(self, connection: Connection, identity: bytes | None = None) -> None:
        self._connection = connection
        identity = identity or connection.ask(Command.IDENTIFY, longest=LONGEST_IDENTITY)
        self.identity = Identity.decode(identity)
        self._scheme, self._width = self.identity.design.scheme, self.identity.design.width
        self._wire_type = np.dtype(f"<i{component_bytes(self._width)}")
        self._symbol_bytes = 2 * self._scheme.n * self._wire_type.itemsize

    def self_test(self) -> Verdict:
        answer = self._ask(Command.SELF_TEST, b"", 5)
        return Verdict(answer[0] == 1, int.from_bytes(answer[1:], "little"))

    def map(self, payload: bytes) -> Iterator[NDArray[np.int32]]:
        """The board's samples for `payload`, in pieces shaped as those of `Scheme.map_fixed`."""
        scheme, size = self._scheme, self._scheme.bits_per_symbol
        step = max(
            1, min(8 * self.identity.max_payload // size, _ANSWER_BYTES // self._symbol_bytes)
        )
        for first in range(0, -(-8 * len(payload) // size), step):
            start, end = first * size, (first + step) * size
            bits = np.unpackbits(np.frombuffer(payload[start // 8 : -(-end // 8)], np.uint8))
            symbols = to_symbols(scheme, bits[start % 8 :][: end - start])
            request = np.packbits(self._rephase(symbols, first))
            # The zeros that fill the request's last byte may start symbols of their own.
            expected = scheme.map_fixed(np.unpackbits(request), self._width)
            answer = self._ask(Command.MAP, request.tobytes(), len(expected) * self._symbol_bytes)
            samples = np.frombuffer(answer, self._wire_type).reshape(expected.shape)
            if (samples != expected).any():
                symbol, subcarrier, _ = np.argwhere(samples != expected)[0]
                raise ToolError(
                    f"the board disagrees with the model at symbol {first + symbol}, subcarrier "
                    f"{subcarrier}: it sent {samples[symbol, subcarrier].tolist()}, not "
                    f"{expected[symbol, subcarrier].tolist()}; try a build with a slower --clock"
                )
            yield samples[: len(symbols)].astype(np.int32)

    def demap(self, samples: NDArray[np.int32], first: int = 0) -> Iterator[tuple[Bits, int]]:
        """The board's bits for (symbols, n, 2) integers, and a count of illegal blocks, in pieces.

        `first` is the place of the first symbol in its packet, which the scrambler needs.
        """
        if not self.identity.demapper:
            raise InputError("this board holds no demapper; build --top link --core demapper")
        step = max(1, self.identity.max_payload // self._symbol_bytes)
        for start in range(0, len(samples), step):
            piece = samples[start : start + step]
            expected, illegal = demap_fixed(self._scheme, piece, self._width)
            wanted = np.packbits(expected).tobytes() + bytes([bool(illegal.any())])
            answer = self._ask(Command.DEMAP, piece.astype(self._wire_type).tobytes(), len(wanted))
            if answer != wanted:
                raise ToolError(
                    f"the board's demapper disagrees with the model in the {len(piece)} symbols "
                    f"from {first + start}; try a build with a slower --clock"
                )
            bits = np.unpackbits(np.frombuffer(answer, np.uint8), count=expected.size)
            yield self._rephase(bits, first + start), int(illegal.sum())

    def _ask(self, command: Command, payload: bytes, length: int) -> bytes:
        answer = self._connection.ask(command, payload, longest=length)
        if len(answer) != length:
            raise ToolError(
                f"the board answered the {command.name.lower()} request with {len(answer)} bytes, "
                f"not {length}; try a build with a slower --clock"
            )
        return answer

    def _rephase(self, bits: Bits, first_symbol: int) -> Bits:
        """The board restarts its scrambler at each request; XOR in the difference that makes."""
        if not self._scheme.scramble:
            return bits.ravel()
        skipped = first_symbol * self._scheme.bits_per_symbol % PERIOD
        return scramble(scramble(np.pad(bits.ravel(), (skipped, 0)))[skipped:])

"""`Tape`: the part of an endless capture that the receiver still needs."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_BURST_SAMPLES = 1 << 25  # a burst is held whole

Frames = NDArray[Any]
"""Part of a capture: flat complex samples, or real ones as (count, channels)."""


class Tape:
    """There is silence before the capture, and after what has come of it so far."""

    def __init__(self) -> None:
        self._held: deque[Frames] = deque()
        self._first = self.end = 0

    def append(self, piece: Frames) -> None:
        if len(piece):
            self._held.append(piece)
            self.end += len(piece)

    def span(self, start: int, stop: int, channel: int | None = None) -> Frames:
        """A copy of one channel, or else of complex samples, which two channels are too."""
        parts, place = [], self._first
        for piece in self._held:
            if len(part := piece[max(0, start - place) : max(0, stop - place)]):
                if channel is None and part.ndim == 2:
                    part = np.ascontiguousarray(part).view(np.result_type(part, np.complex64))
                parts.append(part if part.ndim == 1 else part[:, channel or 0])
            place += len(piece)
        least = np.complex64 if channel is None else np.float32
        span = np.empty(stop - start, np.result_type(least, *{part.dtype for part in parts}))
        skip, count = max(0, self._first - start), sum(map(len, parts))
        span[:skip] = span[skip + count :] = 0
        if parts:
            np.concatenate(parts, out=span[skip : skip + count])
        return span

    def copy(self) -> "Tape":
        """One that shares the samples so far."""
        tape = Tape()
        vars(tape).update(vars(self), _held=self._held.copy())
        return tape

    def forget(self, before: int) -> None:
        while self._held and self._first + len(self._held[0]) <= before:
            self._first += len(self._held.popleft())

"""Setting each burst's level by its peak. A receiver takes any level."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]  # complex, or real if they are sound
_PIECE = 1 << 17  # samples, which stay in the cache


def axes(samples: Samples) -> NDArray[np.floating[Any]]:
    """I and Q in turn, or the sound itself."""
    return np.ascontiguousarray(samples).view(samples.real.dtype)


def peak(samples: Samples) -> float:
    """The largest size on either axis."""
    parts = axes(samples)
    return float(max(parts.max(initial=0), -parts.min(initial=0)))


def levelled(
    pieces: Iterable[Samples], ends: deque[tuple[int, bool]], limit: float, fill: bool
) -> Iterator[Samples]:
    """The stream, with each burst backed off until it is within `limit`, or to `fill` it raised.

    As the source of `pieces` goes, it appends to `ends` where each stretch ends, and whether that
    holds a burst or is part of a long gap. The last burst ends with the stream.
    """
    held: list[Samples] = []
    start = stop = 0
    for piece in chain(pieces, [None]):
        if piece is None:
            ends.append((stop, True))
        else:
            held.append(piece)
            stop += len(piece)
        stretches = []
        while ends and ends[0][0] <= stop:
            stretches.append(ends.popleft())
        if not stretches:
            continue
        *parts, rest = np.split(samples := np.concatenate(held), [e - start for e, _ in stretches])
        done, held, start = samples[: len(samples) - len(rest)], [rest], stretches[-1][0]
        if fill or peak(done) > limit:
            for part, (_, is_burst) in zip(parts, stretches, strict=True):
                if is_burst and (fill or peak(part) > limit):
                    part *= limit / peak(part)
        yield from (done[at : at + _PIECE] for at in range(0, len(done), _PIECE))

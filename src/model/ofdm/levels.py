"""Setting each burst's level by its peak. A receiver takes any level."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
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
        if not (stretches and held):
            continue
        samples, edges = np.concatenate(held) if len(held) > 1 else held[0], [start]
        edges += [end for end, _ in stretches]
        done, rest = samples[: edges[-1] - start], samples[edges[-1] - start :]
        if fill or peak(done) > limit:
            for (first, end), (_, is_burst) in zip(pairwise(edges), stretches, strict=True):
                part = done[first - start : end - start]
                if is_burst and (fill or peak(part) > limit):
                    part *= limit / peak(part)
        held, start = [rest] if len(rest) else [], edges[-1]
        yield from (done[at : at + _PIECE] for at in range(0, len(done), _PIECE))

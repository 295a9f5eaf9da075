"""Changing a stream's sample rate by a ratio of whole numbers, with a windowed sinc."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..arrays import Complexes

Piece = NDArray[np.complex64]

EDGE = 0.44  # of the slower rate: the usual filter is flat to here, and stops from 1 - EDGE
REACH = 16  # the usual filter's length on each side, in samples at the slower rate
_KAISER_BETA = 6.0  # about 62 dB
_BLOCK = 32  # samples at the slower rate in one matrix product
_PIECE = 1 << 16


def kernel(time: NDArray[np.float64], reach: int = REACH) -> NDArray[np.float64]:
    """The filter's response, `time` slow samples from its centre."""
    inside = np.maximum(1 - (time / reach) ** 2, 0)
    window = np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA)
    return np.where(inside > 0, np.sinc(time) * window, 0)


class Resampler:
    """A polyphase filter with no delay. Each `taken` samples in make a row of `given` samples out,
    and need `margin` more to either side.

    A signal that reaches past EDGE of the slower rate gives its `edge`, and gets a longer filter.
    """

    def __init__(self, up: int, down: int, edge: float = EDGE) -> None:
        reach = REACH if edge <= EDGE else ceil(REACH * (0.5 - EDGE) / (0.5 - edge))
        narrowing, repeats = min(1.0, up / down), ceil(_BLOCK / min(up, down))
        self.margin = ceil(reach / narrowing)
        self.taken, self.given = repeats * down, repeats * up
        # A long row is cut into parts, so that no product is mostly zeros.
        self._parts = []
        for outputs in np.array_split(np.arange(self.given), repeats * min(up, down) // _BLOCK):
            times = outputs * down / up
            inputs = np.arange(int(times[0]) - self.margin, int(times[-1]) + self.margin + 1)
            matrix = kernel((times - inputs[:, None]) * narrowing, reach) * narrowing
            self._parts.append((inputs[0] + self.margin, outputs[0], matrix.astype(np.complex64)))

    def rows(self, samples: Piece) -> Piece:
        """As many rows as `samples` hold with their margins, end to end."""
        windows = sliding_window_view(samples, self.taken + 2 * self.margin)[:: self.taken]
        rows = np.empty((len(windows), self.given), np.complex64)
        for first, column, matrix in self._parts:
            (height, width), batch = matrix.shape, max(1, _PIECE // max(matrix.shape))
            for at in range(0, len(rows), batch):
                part = np.ascontiguousarray(windows[at : at + batch, first : first + height])
                np.matmul(part, matrix, out=rows[at : at + batch, column : column + width])
        return rows.ravel()


resampler = lru_cache(maxsize=16)(Resampler)


def resample(
    pieces: Iterable[Complexes], up: int, down: int, edge: float = EDGE
) -> Iterator[Piece]:
    """The stream at up / down times its rate. Both start at the same instant."""
    filter = resampler(up, down, edge)
    margin, step = filter.margin, filter.taken
    batch = step * max(1, _PIECE // max(step, filter.given))
    held = np.zeros(margin, np.complex64)
    for piece in pieces:
        held = np.concatenate((held, piece), dtype=np.complex64)
        while len(held) >= step + 2 * margin:
            yield (rows := filter.rows(held[: batch + 2 * margin]))
            held = held[len(rows) // filter.given * step :]
    if left := len(held) - margin:
        yield filter.rows(np.pad(held, (0, -left % step + margin)))[: -(-left * up // down)]


def shifted(samples: NDArray[np.inexact], frequency: float, first: int) -> Piece:
    """Moved up by `frequency`, in cycles a sample. `first` is their place in the stream."""
    width = 1024
    across, within = (
        np.exp(2j * np.pi * (frequency * times % 1)).astype(np.complex64)
        for times in (np.arange(first, first + len(samples), width), np.arange(width))
    )
    turned = np.outer(across, within).ravel()[: len(samples)]
    turned *= samples
    return turned

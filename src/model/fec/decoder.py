"""Layered, scaled min-sum decoding of the LDPC codes, in floating point.

A layer is one row of a code's table of shifts: Z checks that share no bit, so they update at once.
They lie along the lanes of a vector, and a column's Z beliefs are read from the row's shift on.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, whole_number
from ..arrays import as_array
from ..compiled import helper, kernel
from ..simd import (
    WIDTH,
    Singles,
    Vector,
    aligned,
    all_positive,
    fill,
    flipped,
    greater,
    lanes,
    lesser,
    load,
    padded,
    store,
    where_equal,
)

SCALE = 0.8125  # min-sum overstates a check's belief, and this takes the excess off
ITERATIONS = 20
MAX_ITERATIONS = 1000

_BATCH = 1 << 16  # likelihoods at a time, which stay in the cache
_CERTAIN = np.float32(1e30)  # no likelihood or message is much stronger, so no sum overflows
_SCALE, _ONE = np.float32(SCALE), np.float32(1)

Integers = NDArray[np.int64]


class Layered(Protocol):
    """What the decoder needs of an `LdpcCode`."""

    @property
    def length(self) -> int: ...

    @property
    def shifts(self) -> Integers: ...


class Decoded(NamedTuple):
    """Each word's bits, whether its checks hold, and its iterations: 0 if it came unharmed."""

    words: NDArray[np.uint8]
    ok: NDArray[np.bool_]
    iterations: NDArray[np.int64]


def decode(code: Layered, llr: ArrayLike, iterations: int = ITERATIONS) -> Decoded:
    """Decode (words, length) values of ln(P0/P1), in word order. A word stops once it is `ok`.

    While nothing is known of some bit it is not, or silence would pass as the word of zeros.
    """
    llr = as_array("likelihoods", llr)
    if llr.ndim != 2 or llr.shape[1] != code.length or llr.dtype.kind not in "fiu":
        raise InputError(
            f"likelihoods must be real and (words, {code.length}), not {llr.dtype} {llr.shape}"
        )
    iterations = whole_number("iterations", iterations, 0, MAX_ITERATIONS)
    words = np.empty(llr.shape, np.uint8)
    ok, used = np.empty(len(llr), np.bool_), np.empty(len(llr), np.int64)
    graph, step = _Graph.of(code), max(1, _BATCH // code.length)
    work = _Work.of(graph)
    rows = np.zeros((min(step, len(llr)), code.length + WIDTH), np.float32)
    for start in range(0, len(llr), step):
        part = slice(start, start + step)
        beliefs = rows[: len(llr[part]), : code.length]
        with np.errstate(over="ignore"):  # to infinity, which the kernel limits
            beliefs[:] = llr[part]
        if np.isnan(rows.max()):
            raise InputError("a likelihood is NaN; use 0 for a bit about which nothing is known")
        _decode_words(rows, ok[part], used[part], iterations, graph, work)
        np.less(beliefs, 0, out=words[part].view(np.bool_))
    return Decoded(words, ok, used)


class _Graph(NamedTuple):
    """A code's shifts, layer by layer. Layer j has the edges from starts[j] to starts[j + 1]."""

    starts: Integers
    columns: Integers
    shifts: Integers
    z: int
    width: int  # z in whole vectors; the spare lanes repeat the first

    @classmethod
    def of(cls, code: Layered) -> "_Graph":
        rows, columns = np.nonzero(code.shifts >= 0)
        starts, z = np.searchsorted(rows, range(rows[-1] + 2)), code.length // code.shifts.shape[1]
        return cls(starts, columns.copy(), code.shifts[rows, columns], z, padded(z))


class _Work(NamedTuple):
    """A column's beliefs lie in a buffer of the `pool`, several times over, so that they can be
    read from any shift on. A layer writes each column to a spare buffer, turned as it read it."""

    pool: Singles
    messages: Singles
    buffers: Integers  # where each column now starts, and then each spare
    turns: Integers  # of each column
    places: Integers  # where each edge of the present layer reads

    @classmethod
    def of(cls, graph: _Graph) -> "_Work":
        count, degree = graph.columns.max() + 1, np.diff(graph.starts).max()
        buffers = 3 * graph.width * np.arange(count + degree)
        pool, messages = (
            aligned(buffers[1] * len(buffers)),
            aligned(len(graph.shifts) * graph.width),
        )
        return cls(pool, messages, buffers, np.zeros(count, np.int64), np.zeros(degree, np.int64))


@kernel(lambda rows, ok, used, limit, graph, *_: len(ok) * len(graph.columns) * 6e-5)
def _decode_words(
    rows: Singles, ok: NDArray[np.bool_], used: Integers, limit: int, graph: _Graph, work: _Work
) -> None:
    """Replace each row's likelihoods by its final beliefs."""
    pool, messages, buffers, turns, places = work
    z, count = graph.z, len(turns)
    for word in range(len(ok)):
        row = rows[word]
        for column in range(count):
            turns[column] = 0
            for copy in range(0, z + graph.width, z):  # each covers the last one's spare lanes
                for lane in lanes(graph.width):
                    store(
                        pool, buffers[column] + copy + lane, _limited(load(row, column * z + lane))
                    )
        for iteration in range(limit + 1):
            ok[word], used[word] = True, iteration
            for layer in range(len(graph.starts) - 1):
                degree = _locate(graph, layer, buffers, turns, places)
                if not _checks_hold(pool, places, degree, graph.width):
                    ok[word] = False
                    break
            if ok[word] or iteration == limit:
                break
            if iteration == 0:
                for lane in lanes(len(messages)):
                    store(messages, lane, fill(_ONE - _ONE))
            for layer in range(len(graph.starts) - 1):
                degree, first = _locate(graph, layer, buffers, turns, places), graph.starts[layer]
                _update(
                    pool, places, buffers[count:], messages[first * graph.width :], degree, graph
                )
                for edge in range(degree):
                    column, spare = graph.columns[first + edge], count + edge
                    buffers[column], buffers[spare] = buffers[spare], buffers[column]
                    turns[column] = graph.shifts[first + edge]
        for column in range(count if used[word] else 0):
            for lane in lanes(graph.width):
                start = buffers[column] + (z - turns[column]) % z
                store(row, column * z + lane, load(pool, start + lane))


@helper
def _limited(llr: Vector) -> Vector:
    return flipped(lesser(abs(llr), fill(_CERTAIN)), llr)


@helper
def _locate(graph: _Graph, layer: int, buffers: Integers, turns: Integers, places: Integers) -> int:
    """Fill `places` with where in the pool each edge of a layer reads. Gives their count."""
    first = graph.starts[layer]
    for edge in range(first, graph.starts[layer + 1]):
        turn = graph.shifts[edge] - turns[graph.columns[edge]]
        places[edge - first] = buffers[graph.columns[edge]] + turn + graph.z * (turn < 0)
    return graph.starts[layer + 1] - first


@helper
def _checks_hold(pool: Singles, places: Integers, degree: int, width: int) -> bool:
    for lane in lanes(width):
        sign, least = fill(_ONE), fill(_ONE)
        for edge in range(degree):
            belief = load(pool, places[edge] + lane)
            sign, least = flipped(sign, belief), lesser(least, abs(belief))
        if not all_positive(flipped(least, sign)):
            return False
    return True


@helper
def _update(
    pool: Singles, places: Integers, spares: Integers, messages: Singles, degree: int, graph: _Graph
) -> None:
    """Each check tells each bit the others' least size, scaled, with the product of their signs."""
    for lane in lanes(graph.width):
        least, second, scale = fill(_CERTAIN), fill(_CERTAIN), fill(_SCALE)
        for edge in range(degree):
            message = edge * graph.width + lane
            others = load(pool, places[edge] + lane) - load(messages, message)
            least, second = lesser(least, abs(others)), lesser(second, greater(least, abs(others)))
            scale = flipped(scale, others)
        usual, own = least * scale, second * scale
        for edge in range(degree):
            message = edge * graph.width + lane
            others = load(pool, places[edge] + lane) - load(messages, message)
            answer = flipped(where_equal(abs(others), least, own, usual), others)
            store(messages, message, answer)
            store(pool, spares[edge] + lane, others + answer)
            store(pool, spares[edge] + graph.z + lane, others + answer)

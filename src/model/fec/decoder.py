"""Layered, scaled min-sum decoding of the LDPC codes, in floating point.

A layer is one row of a code's table of shifts: Z checks that share no bit, so they update at once.
Words lie along the last axis of every array, which makes each step one long vector operation.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, whole_number
from ..arrays import as_array

SCALE = 0.8125  # min-sum overstates a check's belief, and this takes the excess off
ITERATIONS = 20
MAX_ITERATIONS = 1000

_BATCH = 384  # words decoded together; in fewer, the few that fail cost too many numpy calls
_CERTAIN = np.float32(1e30)  # no likelihood or message is stronger, so no sum overflows
_SIGN = np.uint32(1 << 31)


class Layered(Protocol):
    """What the decoder needs of an `LdpcCode`."""

    @property
    def length(self) -> int: ...

    @property
    def layers(self) -> list[NDArray[np.intp]]: ...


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
    for start in range(0, len(llr), _BATCH):
        part = slice(start, start + _BATCH)
        beliefs = np.clip(llr[part], -_CERTAIN, _CERTAIN).T.astype(np.float32, order="C")
        if np.isnan(beliefs).any():
            raise InputError("a likelihood is NaN; use 0 for a bit about which nothing is known")
        result = Decoded(words[part], ok[part], used[part])
        _decode_batch(code.layers, beliefs, iterations, result)
    return Decoded(words, ok, used)


def _decode_batch(
    layers: list[NDArray[np.intp]], beliefs: NDArray[np.float32], limit: int, result: Decoded
) -> None:
    """Iterate on (length, words) `beliefs`, and fill in `result` as each word stops."""
    words = np.arange(beliefs.shape[1])
    running = np.ones(len(words), np.bool_)
    messages = [np.zeros((*layer.shape, len(words)), np.float32) for layer in layers]
    for iteration in range(limit + 1):
        bits = beliefs < 0
        ok = _checks_hold(layers, bits) & running
        if ok.any():
            ok &= (beliefs != 0).all(axis=0)
        stop = running if iteration == limit else ok
        result.words[words[stop]] = bits[:, stop].T
        result.ok[words[stop]] = ok[stop]
        result.iterations[words[stop]] = iteration
        running = running & ~stop
        if not running.any():
            return
        if running.mean() <= 0.75:  # dropping words costs a copy, so wait until it pays
            keep = np.flatnonzero(running)
            beliefs, *messages = (array.take(keep, axis=-1) for array in (beliefs, *messages))
            words, running = words[keep], running[keep]
        for layer, message in zip(layers, messages, strict=True):
            others = beliefs.take(layer, axis=0)
            others -= message
            _answer(others, message)
            others += message
            beliefs[layer] = others


def _checks_hold(layers: list[NDArray[np.intp]], bits: NDArray[np.bool_]) -> NDArray[np.bool_]:
    broken = np.zeros((layers[0].shape[1], bits.shape[1]), np.uint8)
    for layer in layers:
        broken |= np.bitwise_xor.reduce(bits.view(np.uint8).take(layer, axis=0))
    return np.asarray(~broken.any(axis=0))


def _answer(beliefs: NDArray[np.float32], messages: NDArray[np.float32]) -> None:
    """What each check tells each bit: the others' least size, scaled, with their signs' product.

    Floats without signs sort as their bit patterns do, so integers do it all, with no branch.
    """
    raw, out = beliefs.view(np.uint32), messages.view(np.uint32)
    np.bitwise_and(raw, ~_SIGN, out=out)
    least = out.min(axis=0)
    weakest = (out == least).view(np.uint8)
    out -= least + np.uint32(1)  # the least wraps round to the top, and leaves the second least
    second = out.min(axis=0) + least + np.uint32(1)
    second = np.where(weakest.sum(axis=0, dtype=np.uint8) > 1, least, second)
    least, second = (
        np.minimum(size.view(np.float32) * np.float32(SCALE), _CERTAIN).view(np.uint32)
        for size in (least, second)
    )
    np.multiply(weakest, second - least, out=out)
    out += least | (np.bitwise_xor.reduce(raw) & _SIGN)
    out ^= raw & _SIGN

"""The hardware's LDPC decoder, bit for bit: layered min-sum on whole numbers.

A layer is one row of the code's table of shifts, and an iteration is each layer once. A bit's
belief is its LLR plus one message from each of its checks, and is wide enough never to clip.

A layer is *quiet* if its checks hold, it changed no decision, and none of its checks has two bits
of which it knows nothing. A word stops after as many quiet layers in a row as the code has. All
its checks then hold together.
"""

from math import floor
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, shown, whole_number
from ..bits import Bits
from .codes import LdpcCode
from .decoder import ITERATIONS

LLR_WIDTH = 6
LLR_SCALE = 3.5  # steps in one unit of ln(P0/P1)
LLR_MAX = (1 << LLR_WIDTH - 1) - 1
MOST_ITERATIONS = 40

STRONGEST = 15
MESSAGES = (0, 1, 1, 2, 3, 4, 5, 6, 6, 7, 8, 9, 10, 11, 12, 13, *[14] * 8, STRONGEST)
"""A check's message for each least size of its other bits, up to 24: about 0.85 of it, in 4 bits.

In a *light* column, one with three checks or fewer, the strongest counts as `LLR_MAX`. Otherwise
those checks could not outvote a wrong LLR, which would leave a floor of failures.
"""

_BATCH = 128  # words decoded together


class Decoded(NamedTuple):
    """Each word's bits, whether it stopped because its checks hold, and the layers that it took."""

    words: Bits
    ok: NDArray[np.bool_]
    layers: NDArray[np.int64]


class LayerBudget(NamedTuple):
    """How many layers each word of a packet may take.

    The first may take `most`. Each other may take `pace` and what the word before it left unused,
    up to `most`. So any n words in a row take at most n * pace + (most - pace).
    """

    most: int
    pace: int

    @classmethod
    def of(cls, code: LdpcCode, iterations: int, pace: float | None) -> "LayerBudget":
        """From counts of iterations. `pace` is rounded down to whole layers."""
        iterations = whole_number("the decoder's iterations", iterations, 2, MOST_ITERATIONS)
        pace = iterations if pace is None else pace
        if not isinstance(pace, Real) or not 2 <= float(pace) <= iterations:
            raise InputError(
                f"the decoder's pace must be from 2 to its {iterations} iterations, "
                f"not {shown(pace)}"
            )
        return cls(iterations * len(code.shifts), floor(float(pace) * len(code.shifts) + 1e-9))

    def limits(self, needs: NDArray[np.int64], starts: NDArray[np.bool_]) -> NDArray[np.int64]:
        """What each word may take, given what each needs and which start a packet."""
        limits, limit = np.empty_like(needs), self.most
        for word, (need, start) in enumerate(zip(needs.tolist(), starts.tolist(), strict=True)):
            limits[word] = limit = self.most if start else limit
            limit = min(self.most, max(0, limit - need) + self.pace)
        return limits


def light_columns(code: LdpcCode) -> NDArray[np.bool_]:
    """See `MESSAGES`."""
    return np.asarray(np.count_nonzero(code.shifts >= 0, axis=0) <= 3)


def largest_belief(code: LdpcCode) -> int:
    """An LLR, and the most that a bit's checks can add."""
    strongest = np.where(light_columns(code), LLR_MAX, STRONGEST)
    return LLR_MAX + int(((code.shifts >= 0) * strongest).sum(axis=0).max())


def quantise(llr: ArrayLike) -> NDArray[np.int8]:
    """ln(P0/P1) as the decoder takes it."""
    return np.clip(np.rint(np.asarray(llr) * LLR_SCALE), -LLR_MAX, LLR_MAX).astype(np.int8)


def decode_fixed(
    code: LdpcCode,
    llr: ArrayLike,
    iterations: int = ITERATIONS,
    pace: float | None = None,
    *,
    starts: ArrayLike = False,
) -> Decoded:
    """Decode (words, length) likelihoods of `LLR_WIDTH` bits, in word order.

    The words are one packet, unless `starts` marks those that begin another. See `LayerBudget`.
    """
    budget, llr = LayerBudget.of(code, iterations, pace), np.asarray(llr)
    if llr.ndim != 2 or llr.shape[1] != code.length or llr.dtype.kind not in "iu":
        raise InputError(
            f"likelihoods must be whole numbers shaped (words, {code.length}), "
            f"not {llr.dtype} {llr.shape}"
        )
    if llr.size and not -LLR_MAX - 1 <= llr.min() <= llr.max() <= LLR_MAX:
        raise InputError(f"likelihoods must be from {-LLR_MAX - 1} to {LLR_MAX}; see quantise()")
    result = _decode(code, llr, np.full(len(llr), budget.most))
    limits = budget.limits(result.layers, np.broadcast_to(np.asarray(starts, np.bool_), len(llr)))
    cut = limits < result.layers
    result.words[cut], result.ok[cut], result.layers[cut] = _decode(code, llr[cut], limits[cut])
    return result


def _decode(code: LdpcCode, llr: NDArray[np.integer], limits: NDArray[np.int64]) -> Decoded:
    count, checks = len(llr), np.arange(code.z)
    result = Decoded(np.empty(llr.shape, np.uint8), np.empty(count, np.bool_), limits.copy())
    layers = [
        np.array([c * code.z + (checks + row[c]) % code.z for c in np.flatnonzero(row >= 0)])
        for row in code.shifts
    ]
    lights = [light_columns(code)[row >= 0] for row in code.shifts]
    for start in range(0, count, _BATCH):
        words = np.arange(start, min(count, start + _BATCH))
        beliefs = llr[words].T.astype(np.int16, order="C")
        messages = [np.zeros((*layer.shape, len(words)), np.int8) for layer in layers]
        quiet, running, used = np.zeros(len(words), np.int64), np.ones(len(words), np.bool_), 0
        while running.any():
            row, used = used % len(layers), used + 1
            calm = _update(beliefs, layers[row], lights[row], messages[row])
            quiet = np.where(calm, quiet + 1, 0)
            stop = running & ((quiet == len(layers)) | (limits[words] == used))
            result.words[words[stop]] = (beliefs[:, stop] < 0).T
            result.ok[words[stop]] = quiet[stop] == len(layers)
            result.layers[words[stop]] = used
            running &= ~stop
            if running.mean() <= 0.7:  # dropping words costs a copy, so wait until it pays
                keep = np.flatnonzero(running)
                beliefs = beliefs.take(keep, axis=-1)
                messages = [message.take(keep, axis=-1) for message in messages]
                words, quiet, running = words[keep], quiet[keep], running[keep]
    return result


def _update(
    beliefs: NDArray[np.int16],
    layer: NDArray[np.intp],
    light: NDArray[np.bool_],
    messages: NDArray[np.int8],
) -> NDArray[np.bool_]:
    """Run one layer in place, with words on the last axis. Gives for which of them it is quiet."""
    before = beliefs.take(layer, axis=0)
    others = before - messages
    sizes = np.abs(others)
    least = second = np.full(sizes.shape[1:], len(MESSAGES) - 1, np.int16)
    for size in sizes:
        least, second = np.minimum(least, size), np.minimum(second, np.maximum(least, size))
    table = np.array(MESSAGES, np.int8)
    usual, greater = table.take(least), table.take(second)
    negative = others < 0
    negative ^= np.logical_xor.reduce(negative)
    np.multiply((sizes == least).view(np.int8), greater - usual, out=messages)
    messages += usual
    messages[light] += (messages[light] == STRONGEST) * np.int8(LLR_MAX - STRONGEST)
    messages *= 1 - 2 * negative.view(np.int8)
    beliefs[layer] = after = others + messages
    ones = after < 0
    upset = (ones != (before < 0)).any(axis=0) | (greater == 0) | np.logical_xor.reduce(ones)
    return np.asarray(~upset.any(axis=0))

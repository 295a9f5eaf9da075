"""Choosing the active set with the largest total score. Scores are (blocks, subcarriers)."""

import numpy as np

from ..arrays import Reals
from ..bits import Masks, from_ints
from .code import IndexCode
from .combinadic import ExactCode

MAX_LISTED = 1 << 18  # patterns times subcarriers; it admits every table that a user may list
_SORTED = 256  # up to this size, sorting a block is quicker than partitioning it


def best_k(scores: Reals, k: int) -> Masks:
    """The k highest scores of each block, legal or not. Ties go to the lower subcarrier."""
    size = scores.shape[1]
    if k == size:
        return np.ones(scores.shape, np.bool_)
    threshold, runner_up = boundary(scores, k)
    masks = scores >= threshold
    tied = np.flatnonzero(runner_up == threshold)
    if len(tied):
        above, level = scores[tied] > threshold[tied], scores[tied] == threshold[tied]
        room = k - above.sum(axis=1, keepdims=True)
        masks[tied] = above | level & (level.cumsum(axis=1) <= room)
    return masks


def boundary(scores: Reals, k: int) -> tuple[Reals, Reals]:
    """Each block's k-th highest score and the next one down, as columns."""
    place = scores.shape[1] - k
    if scores.shape[1] <= _SORTED:
        ordered = np.sort(scores, axis=1)
        return ordered[:, place, None], ordered[:, place - 1, None]
    ordered = np.partition(scores, place, axis=1)
    return ordered[:, place, None], ordered[:, :place].max(axis=1, keepdims=True)


def best_legal(code: IndexCode, scores: Reals) -> Masks | None:
    """Each block's best legal pattern, or None if the code offers no quick way to find it."""
    if isinstance(code, ExactCode):
        return _best_below(code.unrank(1 << code.index_bits), scores.astype(np.float64))
    listed = legal_patterns(code, scores.shape[1])
    if listed is None:
        return None
    columns, batch = listed.T.astype(np.float64), MAX_LISTED // len(listed)
    winners = [
        (scores[start : start + batch] @ columns).argmax(axis=1)
        for start in range(0, len(scores), batch)
    ]
    return listed[np.concatenate(winners)]


def can_list(code: IndexCode, block_size: int) -> bool:
    return block_size << code.index_bits <= MAX_LISTED


def legal_patterns(code: IndexCode, block_size: int) -> Masks | None:
    """The mask of every X in order, or None if there are too many to list."""
    if not can_list(code, block_size):
        return None
    return code.select(from_ints(range(1 << code.index_bits), code.index_bits))


def _best_below(limit: tuple[int, ...], scores: Reals) -> Masks:
    """The best of the patterns that rank below `limit`, in at most k selections.

    Such a pattern shares the limit's highest subcarriers, and has its other i anywhere under the
    limit's i-th. So each i is one class, whose best member takes the i highest scores there.
    """
    best = np.full(len(scores), -np.inf)
    best_class = np.zeros(len(scores), np.intp)
    pending, shared = np.arange(len(scores)), np.zeros(len(scores))
    for i in range(len(limit), 0, -1):
        edge = limit[i - 1]
        if edge < i or not len(pending):
            break
        top = np.partition(scores[pending, :edge], edge - i, axis=1)[:, edge - i :]
        total = shared + top.sum(axis=1)
        wins = total > best[pending]
        best[pending[wins]], best_class[pending[wins]] = total[wins], i
        # Every later class holds the edge and i - 1 under it, so it cannot beat this bound.
        on_edge = scores[pending, edge]
        hopeful = total - top[:, 0] + on_edge > best[pending]
        pending, shared = pending[hopeful], (shared + on_edge)[hopeful]
    masks = np.zeros(scores.shape, np.bool_)
    for i in np.unique(best_class).tolist():
        rows, edge = np.flatnonzero(best_class == i), limit[i - 1]
        masks[rows, :edge] = best_k(scores[rows, :edge], i)
        masks[np.ix_(rows, np.array(limit[i:], np.intp))] = True
    return masks

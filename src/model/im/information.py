"""Mutual information between a block's bits and its samples, given the channel."""

from math import log

import numpy as np

from ...errors import InputError
from ..arrays import Complexes, Reals, energy
from . import antennas, assignment, counting, detection, merits, search
from .combinadic import ExactCode
from .framing import to_blocks
from .likelihood import log_sum_exp
from .parameters import Parameters


def check_information(scheme: Parameters) -> None:
    """Refuse a scheme whose sum over codewords would not take polynomial time."""
    code = scheme.index_code
    if scheme.kind.antennas:
        antennas.check_search(scheme, "mutual information", "lower `k`, `n` or `order`")
    if not isinstance(code, ExactCode) and not search.can_list(code, scheme.positions):
        raise InputError(
            f"mutual information would list all 2^{code.index_bits} patterns of {scheme}; "
            "use more subblocks, or two modes and the exact code"
        )


def information(
    scheme: Parameters, sent: Complexes, samples: Complexes, gains: Complexes | None, noise: float
) -> Reals:
    """log2(p(y | x) / p(y)) for each block, whose mean is the mutual information."""
    if scheme.kind.antennas and scheme.k > 1 and gains is not None:
        return _mixed(scheme, sent, *antennas.checked(scheme, samples, gains), noise)
    received, channel = detection.scalar(scheme, samples, gains, noise)
    clean = sent if channel is None else sent * channel
    own = to_blocks(scheme, 2 * (received * clean.conj()).real - energy(clean)).sum(axis=1) / noise
    code, mean = scheme.index_code, np.empty(len(own) * scheme.kind.strips)
    listed = None if isinstance(code, ExactCode) else search.legal_patterns(code, scheme.positions)
    width = scheme.k if listed is None else len(listed)
    for place, _, evidence in merits.pieces(
        scheme, received, channel, counting.most_strips(scheme.positions, width)
    ):
        odds = evidence.mode_odds(noise)
        if isinstance(code, ExactCode):
            count = counting.Count(odds[1] - odds[0], scheme.k)
            mean[place] = odds[0].sum(axis=1) + count.log_legal(code)
        else:
            assert listed is not None
            mean[place] = log_sum_exp(assignment.totals(listed, odds), 1)
    return scheme.index_bits + (own - mean.reshape(len(own), -1).sum(axis=1)) / log(2)


def _mixed(
    scheme: Parameters, sent: Complexes, received: Complexes, matrix: Complexes, noise: float
) -> Reals:
    received = received.astype(np.complex128)
    own = energy(received - np.einsum("brn,bn->br", matrix, to_blocks(scheme, sent))).sum(axis=1)
    total = np.empty(len(own))
    for part, squares in antennas.distances(scheme, received, matrix):
        total[part] = log_sum_exp((own[part, None] - squares) / noise, 1)
    return scheme.bits_per_block - total / log(2)

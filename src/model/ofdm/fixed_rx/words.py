"""A coded burst's payload: the noise that its header shows, and its words."""

from functools import cache
from math import pi

import numpy as np

from ...bits import Bits
from ...fec.fixed_decoder import decode_fixed
from ...fec.fixed_soft import in_word_order, matched_likelihoods, narrow, snr_step
from ...fec.scheme import CodedScheme
from ...fec.spreading import gather
from .. import header_code
from .arithmetic import Integers, size
from .plan import MATCHED_FRACTION

ACROSS_FRACTION, ACROSS_WIDTH = 9, 10  # of the size of a chip's Q, which is noise alone
NOISE_SHIFT, NOISE_WIDTH = 8, 9  # of their sum, as it addresses `snr_table`


@cache
def snr_table() -> tuple[int, ...]:
    """Q has a mean size of sqrt(N0 / pi). The halves make up for two roundings down."""
    sums = (np.arange(1 << NOISE_WIDTH) + 0.5) * 2**NOISE_SHIFT
    means = (sums / (header_code.WORDS * header_code.CHIPS) + 0.5) / 2**ACROSS_FRACTION
    return tuple(snr_step(pi * mean**2) for mean in means.tolist())


def estimate_snr(across: Integers) -> int:
    """The soft demapper's `snr`, from the matched Q of the header's chips.

    That holds the errors in the gains and the phase too, as the payload's noise does.
    """
    sizes = np.minimum(size(across) >> MATCHED_FRACTION - ACROSS_FRACTION, (1 << ACROSS_WIDTH) - 1)
    return snr_table()[min(int(sizes.sum()) >> NOISE_SHIFT, (1 << NOISE_WIDTH) - 1)]


def decode_words(
    scheme: CodedScheme,
    matched: Integers,
    powers: Integers,
    snr: int,
    bit_count: int,
    pace: float | None,
) -> Bits | None:
    """The descrambled bits of a payload, or None if a word fails."""
    count = scheme.words_for(bit_count) * scheme.subcarriers_per_word
    u, g = (narrow(gather(each), MATCHED_FRACTION) for each in (matched, powers))
    ratios = matched_likelihoods(scheme, u.reshape(-1, 2)[:count], g.ravel()[:count], snr)
    found = decode_fixed(scheme.ldpc, in_word_order(scheme, ratios), pace=pace)
    if not found.ok.all():
        return None
    bits, illegal = scheme.extract(found.words)
    return None if illegal.any() else bits

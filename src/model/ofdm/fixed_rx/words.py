"""A coded burst's payload: from matched subcarriers to LLRs, words and bits."""

from ...bits import Bits
from ...fec.fixed_decoder import decode_fixed
from ...fec.fixed_soft import in_word_order, matched_likelihoods, narrow
from ...fec.scheme import CodedScheme
from ...fec.spreading import gather
from .arithmetic import Integers
from .plan import MATCHED_FRACTION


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

"""Finding the schemes that are fair to compare: those of about the same bits a subcarrier."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, product
from math import inf, log10

import numpy as np

from ..errors import InputError
from .constellation import NAMES, least_gap
from .fec.codes import RATES
from .fec.scheme import AnyScheme, CodedScheme
from .im.families import FAMILIES
from .scheme import Scheme

TOLERANCE = 0.05
_CONSTELLATIONS = (*((order, False) for order in NAMES), (8, True))
_MODES = (4, 8, 16)


def shannon_esn0(bits_per_subcarrier: float) -> float:
    """The least Es/N0 in dB at which any code can carry so much through white noise."""
    return 10 * log10(2**bits_per_subcarrier - 1)


def classic_of(scheme: AnyScheme) -> Scheme:
    """Uncoded classic OFDM with the same N and M; of the user's own points, the first mode's."""
    if isinstance(scheme, CodedScheme):
        return Scheme(n=scheme.n, k=scheme.n, order=scheme.order)
    points = scheme.points and scheme.points[: scheme.order]
    return Scheme(n=scheme.n, k=scheme.n, order=scheme.order, psk=scheme.psk, points=points)


def near(like: Scheme, rate: float) -> list[Scheme]:
    """For each family and constellation, the scheme with this N and these subblocks that comes
    nearest to `rate`, if that is within TOLERANCE. The greatest `distance_db` comes first."""
    found = dict.fromkeys(_candidates(like, rate))
    close = [each for each in found if abs(each.bits_per_subcarrier / rate - 1) <= TOLERANCE]
    return sorted(close, key=distance_db, reverse=True)


def rivals(scheme: Scheme) -> list[Scheme]:
    """The first of `near` in each family, with classic OFDM counted as one."""
    best: dict[tuple[str, bool], Scheme] = {(scheme.family, scheme.is_classic): scheme}
    for each in near(scheme, scheme.bits_per_subcarrier):
        best.setdefault((each.family, each.is_classic), each)
    return list(best.values())[1:]


def coded_near(like: CodedScheme, rate: float) -> list[CodedScheme]:
    """The coded schemes with this N and length, and the default k, within TOLERANCE of `rate`.

    The nearest comes first, and of equals the smaller constellation, which does better.
    """
    found = []
    for order, fec, family in product(NAMES, RATES, ("shaped", "uniform")):
        with suppress(InputError):  # the parity may not fit the signs
            plain = CodedScheme(fec=fec, fec_length=like.fec_length, n=like.n, order=order)
            found.append(replace(plain, family=family, scramble=like.scramble))
    misses = {each: abs(each.bits_per_subcarrier / rate - 1) for each in found}
    close = [each for each in found if misses[each] <= TOLERANCE]
    return sorted(close, key=lambda each: round(misses[each], 2))


def distance_db(scheme: Scheme) -> float:
    """The least squared distance between two blocks over Eb, against classic BPSK's.

    It is the gain in white noise as errors become rare. Two patterns differ in two places or more.
    """
    alphabet = scheme.alphabet
    within = min(least_gap(mode) for mode in alphabet[int(scheme.kind.silent) :]) ** 2
    gaps = np.abs(alphabet[:, None, :, None] - alphabet[None, :, None, :]).min(axis=(2, 3))
    between = 2 * gaps[np.triu_indices(len(gaps), 1)].min() ** 2 if scheme.index_bits else inf
    gain = min(within, between) * scheme.bits_per_block / scheme.block_energy / 4
    return round(10 * log10(gain), 9) + 0.0


def _candidates(like: Scheme, rate: float) -> Iterator[Scheme]:
    for order, psk in _CONSTELLATIONS:
        yield Scheme(n=like.n, k=like.n, order=order, psk=psk)
        for kind in (kind for kind in FAMILIES.values() if not kind.antennas):
            for modes in _MODES if kind.default_modes else (None,):
                with suppress(InputError):  # not every family takes every constellation
                    scheme = Scheme(
                        n=like.n,
                        subblocks=like.subblocks,
                        interleaved=like.interleaved,
                        family=kind.name,
                        order=order,
                        psk=psk,
                        modes=modes,
                    )
                    if not modes:
                        scheme = replace(scheme, k=_nearest_k(scheme, rate))
                    if scheme.index_bits:
                        yield scheme


def _nearest_k(scheme: Scheme, rate: float) -> int:
    """On the rising side of the rate's curve, where fewer marks cost less energy."""
    marks = np.arange(1, scheme.positions + 1)
    data = marks * (scheme.data_bits // scheme.k) if scheme.kind.silent else scheme.data_bits
    bits = scheme.kind.strips * np.array(_index_bits(scheme.positions)) + data
    return int(np.abs(bits[: bits.argmax() + 1] - rate * scheme.block_size).argmin()) + 1


@lru_cache(maxsize=2)
def _index_bits(n: int) -> list[int]:
    """For each k from 1 to n."""
    counts = accumulate(range(n), lambda count, k: count * (n - k) // (k + 1), initial=1)
    return [count.bit_length() - 1 for count in counts][1:]

"""The ladder: a fixed list of modulation and coding schemes (MCS), for a link that adapts its rate.

Bitstreams and their hosts name an MCS by its place here, so no place may ever move.
docs/formats/ladder-vectors.json holds them.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ...errors import one_of, real_number
from ..channel.flat import CHANNELS
from .codes import DEFAULT_LENGTH
from .scheme import CodedScheme


class Mcs(NamedTuple):
    """One place: uniform QAM, or shaped if it has a `k`.

    In floating point and with the channel known, it loses 2% of its words at `esn0_db` in white
    noise, and at `esn0_rayleigh_db` where each subcarrier fades by itself.
    """

    order: int
    fec: str
    k: int | None
    esn0_db: float
    esn0_rayleigh_db: float
    fec_length: int = DEFAULT_LENGTH

    def scheme(self, n: int = 48) -> CodedScheme:
        family = "uniform" if self.k is None else "shaped"
        return CodedScheme(
            n=n, order=self.order, fec=self.fec, fec_length=self.fec_length, family=family, k=self.k
        )

    def threshold(self, channel: str) -> float:
        """Its Es/N0 in "awgn" or "rayleigh"."""
        return self.esn0_db if channel == "awgn" else self.esn0_rayleigh_db

    def is_recommended(self, channel: str) -> bool:
        """Whether no place that is as fast needs less power in that channel."""
        rivals = (other for other in LADDER if other.threshold(channel) < self.threshold(channel))
        # The exact code bounds a rate, and saves making the compact code's tables for most rivals.
        return not any(
            _bound(each) >= _rate(self) and _rate(each) >= _rate(self) for each in rivals
        )


# Each k gives the compact code a precision of 12 or 13 bits, so the hardware needs only two tables.
LADDER = (
    Mcs(2, "1/2", None, -1.5, 0.6),
    Mcs(2, "1/2", None, -1.1, 1.1, 648),
    Mcs(2, "2/3", None, 0.4, 3.7),
    Mcs(4, "1/2", None, 1.5, 3.6),
    Mcs(4, "1/2", None, 1.9, 4.2, 648),
    Mcs(16, "2/3", 40, 2.9, 5.0),
    Mcs(4, "2/3", None, 3.5, 6.8),
    Mcs(16, "1/2", 186, 4.0, 5.9),
    Mcs(4, "3/4", None, 4.5, 8.7),
    Mcs(16, "1/2", 237, 4.9, 6.9),
    Mcs(16, "2/3", 118, 5.2, 7.9),
    Mcs(16, "2/3", 143, 5.7, 8.5),
    Mcs(16, "1/2", None, 6.9, 9.2),
    Mcs(16, "2/3", 172, 6.3, 9.2),
    Mcs(16, "2/3", 212, 7.0, 10.0),
    Mcs(16, "2/3", 261, 7.6, 10.8),
    Mcs(16, "2/3", 313, 8.2, 11.4),
    Mcs(64, "2/3", 41, 9.4, 12.2),
    Mcs(16, "5/6", 172, 8.9, 13.9),
    Mcs(16, "3/4", 313, 9.4, 13.4),
    Mcs(64, "2/3", 73, 10.4, 13.3),
    Mcs(64, "2/3", 105, 11.3, 14.3),
    Mcs(64, "2/3", 143, 12.1, 15.2),
    Mcs(64, "3/4", 105, 12.8, 16.5),
    Mcs(64, "3/4", 143, 13.6, 17.3),
    Mcs(64, "3/4", 194, 14.5, 18.2),
    Mcs(64, "5/6", 143, 15.2, 20.0),
    Mcs(256, "3/4", 22, 15.9, 19.2),
    Mcs(64, "5/6", 187, 15.9, 20.7),
    Mcs(256, "3/4", 41, 16.7, 20.1),
    Mcs(256, "3/4", 55, 17.2, 20.6),
    Mcs(256, "3/4", 71, 17.7, 21.2),
    Mcs(256, "3/4", 88, 18.2, 21.7),
    Mcs(256, "3/4", 109, 18.7, 22.2),
    Mcs(256, "3/4", 133, 19.3, 22.8),
    Mcs(256, "5/6", 71, 19.6, 24.0),
    Mcs(256, "3/4", None, 21.0, 24.5),
    Mcs(256, "5/6", 88, 20.1, 24.5),
    Mcs(256, "5/6", 113, 20.7, 25.2),
    Mcs(256, "5/6", 142, 21.4, 25.8),
    Mcs(256, "5/6", 183, 22.1, 26.6),
    Mcs(256, "5/6", None, 23.0, 27.4),
)


def ladder(n: int = 48) -> list[CodedScheme]:
    """The ladder's schemes for symbols of `n` subcarriers, from 0.5 to 6.67 bits a subcarrier.

    A core that is built for this list takes a place in it as `mcs`. Places 1 and 4 have words of
    648 bits, for short packets.
    """
    return [mcs.scheme(n) for mcs in LADDER]


def choose_mcs(snr_db: float, channel: str = "awgn", *, margin_db: float = 1.0) -> int:
    """The place of the ladder's fastest scheme that works at this SNR, or 0 if none does.

    Args:
        snr_db: The mean Es/N0 of a subcarrier.
        channel: "awgn" for white noise, or "rayleigh" where the subcarriers fade independently.
        margin_db: What to keep in hand above the Es/N0 for 2% word errors. It has to cover the
            receiver's own loss and the error in `snr_db`, and a long burst needs fewer errors.
    """
    channel = one_of("`channel`", channel, CHANNELS)
    usable = real_number("`snr_db`", snr_db, -300, 300) - real_number(
        "`margin_db`", margin_db, -50, 50
    )
    working = [mcs for mcs in LADDER if mcs.threshold(channel) <= round(usable, 9)]
    best = max(working, key=lambda mcs: (_rate(mcs), -mcs.threshold(channel)), default=LADDER[0])
    return LADDER.index(best)


@cache
def _rate(mcs: Mcs) -> float:
    return mcs.scheme().bits_per_subcarrier


@cache
def _bound(mcs: Mcs) -> float:
    return replace(mcs.scheme(), code="exact").bits_per_subcarrier if mcs.k else _rate(mcs)

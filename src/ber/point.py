"""What a measurement counts at one Eb/N0. Rates are NaN until something has been counted."""

from dataclasses import dataclass, field, fields
from math import inf, nan
from typing import ClassVar, Self

import numpy as np

from ..errors import InputError, shown, whole_number
from ..model.codec import Codec
from . import snr
from .intervals import Interval, Mean, bit_interval, wilson


@dataclass
class Counts:
    """What every kind of point has. The fields that a kind adds are counts."""

    UNIT: ClassVar[str]  # of its trials

    scheme: Codec
    ebn0_db: float

    def __post_init__(self) -> None:
        check_codec(self.scheme)
        self.ebn0_db = snr.check_db("Eb/N0", self.ebn0_db)
        for count in (each for each in fields(self)[2:] if each.init):
            vars(self)[count.name] = whole_number(count.name, vars(self)[count.name], 0, 2**128)

    def add(self, other: Self) -> None:
        """Take in the counts of another batch."""
        for count in fields(self)[2:]:
            setattr(self, count.name, getattr(self, count.name) + getattr(other, count.name))

    @property
    def trials(self) -> int:
        """The symbols, words or bursts that were sent."""
        raise NotImplementedError

    @property
    def failures(self) -> int:
        """Those of them that went wrong."""
        raise NotImplementedError

    @property
    def rate(self) -> float:
        """The main figure: `ber`, `word_error_rate` or `burst_loss`."""
        return self.failures / (self.trials or nan)

    def intervals(self) -> dict[str, Interval]:
        """The 95% confidence interval of each measured figure, by the figure's name."""
        raise NotImplementedError

    @property
    def esn0_db(self) -> float:
        return snr.to_esn0(self.scheme, self.ebn0_db)

    @property
    def bits_per_subcarrier(self) -> float:
        return self.scheme.bits_per_subcarrier


class _BitCounts(Counts):
    index_errors: int
    data_errors: int
    squared_errors: int  # the sum over trials of their wrong bits, squared

    @property
    def bits(self) -> int:
        return self.trials * self.scheme.bits_per_word

    @property
    def bit_errors(self) -> int:
        return self.index_errors + self.data_errors

    @property
    def ber(self) -> float:
        return self.bit_errors / (self.bits or nan)

    @property
    def ber_interval(self) -> Interval:
        """A 95% confidence interval for `ber`."""
        size = self.scheme.bits_per_word
        return bit_interval(self.bit_errors, self.squared_errors, self.trials, size)

    @property
    def index_ber(self) -> float | None:
        """None if the scheme has no index bits."""
        each = int(np.count_nonzero(self.scheme.index_places))
        return self.index_errors / (self.trials * each or nan) if each else None

    @property
    def data_ber(self) -> float | None:
        """None if it has nothing else."""
        each = int(np.count_nonzero(~self.scheme.index_places))
        return self.data_errors / (self.trials * each or nan) if each else None


@dataclass
class Point(_BitCounts):
    """Wrong bits, without a channel code. A `Codec`'s word counts as a symbol."""

    UNIT = "symbols"

    symbols: int = 0
    symbol_errors: int = 0
    index_errors: int = 0
    data_errors: int = 0
    illegal_blocks: int = 0
    squared_errors: int = 0
    densities: Mean = field(default_factory=Mean, init=False)  # each symbol's, in bits a block

    @property
    def trials(self) -> int:
        return self.symbols

    @property
    def failures(self) -> int:
        return self.symbol_errors

    @property
    def rate(self) -> float:
        return self.ber

    @property
    def ber_interval(self) -> Interval:
        """A 95% confidence interval for `ber`.

        Wrong patterns may be too rare to have shown their share of it. Until a few have, its top
        allows for three more, each of which spoils a third of a block.
        """
        low, high = super().ber_interval
        if self.bit_errors and self.index_errors < getattr(self.scheme, "index_bits", 0):
            high += getattr(self.scheme, "bits_per_block", 0) / self.bits
        return low, min(high, 1.0)

    @property
    def interval(self) -> Interval:
        """That of the point's main figure, which is `ber`."""
        return self.ber_interval

    @property
    def information(self) -> float | None:
        """Mutual information in bits a block, if it was measured."""
        return self.densities.value if self.densities.count else None

    @property
    def information_interval(self) -> Interval:
        """A 95% confidence interval for `information`, within what a block can carry."""
        mean, margin = self.densities.value, self.densities.margin
        most = float(getattr(self.scheme, "bits_per_block", inf))
        return max(0.0, mean - margin), min(most, mean + margin)

    def intervals(self) -> dict[str, Interval]:
        more = {"information": self.information_interval} if self.densities.count else {}
        return {"ber": self.ber_interval, **more}


@dataclass
class CodedPoint(_BitCounts):
    """A word is in error if the decoder flags it, or if a bit of its payload is wrong. Of those,
    the `undetected_words` were not flagged."""

    UNIT = "words"

    words: int = 0
    word_errors: int = 0
    undetected_words: int = 0
    index_errors: int = 0
    data_errors: int = 0
    squared_errors: int = 0
    iterations: float = field(default=0.0, init=False)  # the hardware's may end partway

    @property
    def trials(self) -> int:
        return self.words

    @property
    def failures(self) -> int:
        return self.word_errors

    @property
    def word_error_rate(self) -> float:
        return self.rate

    @property
    def word_interval(self) -> Interval:
        """A 95% confidence interval for `word_error_rate`."""
        return wilson(self.word_error_rate, self.words)

    @property
    def mean_iterations(self) -> float:
        return self.iterations / (self.words or nan)

    def intervals(self) -> dict[str, Interval]:
        return {"word_error_rate": self.word_interval, "ber": self.ber_interval}


@dataclass
class BurstPoint(Counts):
    """A burst is lost unless its payload is delivered intact. Of the lost ones, no header was read
    of the `missed_bursts`. `wrong_bursts` counts payloads that passed the CRC and were not sent.
    """

    UNIT = "bursts"

    bursts: int = 0
    lost_bursts: int = 0
    missed_bursts: int = 0
    wrong_bursts: int = 0

    @property
    def trials(self) -> int:
        return self.bursts

    @property
    def failures(self) -> int:
        return self.lost_bursts

    @property
    def burst_loss(self) -> float:
        return self.rate

    @property
    def interval(self) -> Interval:
        """A 95% confidence interval for `burst_loss`."""
        return wilson(self.burst_loss, self.bursts)

    def intervals(self) -> dict[str, Interval]:
        return {"burst_loss": self.interval}


def check_codec(scheme: object) -> Codec:
    if not isinstance(scheme, Codec):
        raise InputError(
            "the scheme must be a Scheme, or a subclass of ofdm_im.Codec with n, bits_per_word, "
            f"map and detect, not {shown(scheme)}"
        )
    for name in ("n", "bits_per_word", "subcarriers_per_word"):
        whole_number(f"the scheme's {name}", getattr(scheme, name, None), 1, 1 << 24)
    return scheme

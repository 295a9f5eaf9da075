"""The sizes and times that the compact mapper's parts must agree on."""

from dataclasses import dataclass
from functools import cached_property

from ....model.im.compact import CompactCode
from ....model.im.compact.roms import WORD
from ....model.scheme import Scheme
from ...lib.queues import FIFO_CLOCKS
from ..families.points import label_layout, modulator_latency
from .interleaver import Interleaver
from .selector import STEP_LATENCY, index_words, ring_clocks

SPREAD_LATENCY = 4 + FIFO_CLOCKS  # from reading a subcarrier's decision to its label
RETURN_CLOCKS = 2  # from a sample leaving to the reuse of the room that it took


@dataclass(frozen=True)
class CompactPlan:
    scheme: Scheme

    @cached_property
    def code(self) -> CompactCode:
        return CompactCode(self.n, self.scheme.k)

    @property
    def n(self) -> int:
        """The steps of a walk."""
        return self.scheme.positions

    @property
    def walks(self) -> int:
        """For a block, one after the other. Each has its own X and its own slot."""
        return self.scheme.kind.strips

    @property
    def block_clocks(self) -> int:
        """Between blocks at full rate. Marks on axes make it two clocks a subcarrier."""
        return self.walks * self.n

    @property
    def ring(self) -> int:
        """Clocks a step."""
        return ring_clocks(self.n)

    @property
    def walk_clocks(self) -> int:
        """From a walk's start to the first clock on which its decisions can be read."""
        return 1 + self.ring * (self.n - 1) + STEP_LATENCY + 1

    @cached_property
    def output_latency(self) -> int:
        """From reading a symbol's first decision to its first sample, if nothing is in the way."""
        reordering = self.scheme.n - 1 + Interleaver.LATENCY if self.scheme.interleaved else 0
        return SPREAD_LATENCY + reordering + modulator_latency(self.scheme)

    @property
    def symbol_latency(self) -> int:
        """From the start of a symbol's first walk to its first sample, at full rate."""
        scheme, lag = self.scheme, (self.walks - 1) * self.n
        if scheme.interleaved:
            lag += (scheme.subblocks - 1) * (self.block_clocks - scheme.block_size)
        return lag + self.walk_clocks + self.output_latency

    @property
    def slots(self) -> int:
        """Walks between their start and the end of their block's samples, at full rate."""
        held = self.symbol_latency + self.scheme.block_size - 1 + RETURN_CLOCKS
        held += self.ring - 1  # a freed slot may wait almost a turn
        return self.walks * -(-held // self.block_clocks)

    @property
    def point_bits(self) -> int:
        """The data bits of a subcarrier, or of one lit axis of each kind."""
        return label_layout(self.scheme)["group"].width

    @property
    def points(self) -> int:
        return self.scheme.data_bits // self.point_bits

    @property
    def points_per_word(self) -> int:
        return min(WORD // self.point_bits, self.points)

    @property
    def index_words(self) -> int:
        return index_words(self.code)

    @property
    def data_words(self) -> int:
        return -(-self.points // self.points_per_word)

    @property
    def data_word_bits(self) -> int:
        return self.points_per_word * self.point_bits

    @property
    def word_sizes(self) -> list[int]:
        """A block's bits, cut into words of each X and then of data. Each first may be short."""
        index = _cut(self.code.index_bits, WORD)
        return index * self.walks + _cut(self.scheme.data_bits, self.data_word_bits)


def _cut(bits: int, size: int) -> list[int]:
    whole = (bits - 1) // size
    return [bits - whole * size, *[size] * whole]

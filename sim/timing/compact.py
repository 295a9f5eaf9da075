"""The cycle-level model of the compact code's mapper.

Samples come from the golden model. Times come from the rules below and the sizes that the
hardware declares. The front end's rules mirror cutter.py step by step, so a fault in its timing
that both share would pass; its values are still checked independently.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import accumulate

from ...hdl.im.compact.plan import RETURN_CLOCKS, CompactPlan
from ...hdl.im.design import Design
from ...model.im.compact.roms import WORD
from ..samples import expected_beats
from ..stimulus import Packet, Stalls
from .timeline import Timeline


class CompactModel(Timeline):
    """The front end is followed a byte at a time, and all that comes after it a block at a time."""

    def __init__(self, design: Design, packets: Sequence[Packet], stalls: Stalls) -> None:
        super().__init__(stalls, expected_beats(design, packets), -(-(2 * design.width + 2) // 32))
        self._design, self._packets = design, packets
        plan = self._plan = CompactPlan(design.scheme)
        self._ends = list(accumulate(plan.word_sizes * design.scheme.subblocks))
        self._index_words, self._block_words = plan.index_words, len(plan.word_sizes)
        self._handed = 0  # when the last word so far left the front end
        self._start = -plan.n  # of the latest walk
        self._gone = deque([-RETURN_CLOCKS] * plan.slots)  # when slots were given back
        self._read = 0  # when the next block's decisions can begin to be read
        self._blocks = 0  # read, but waiting for the rest of their symbol
        self._previous = -1  # the clock of the last sample so far
        self._offered = self.source.nth(0)

    def events(self) -> Iterator[int]:
        now = 0
        for packet in self._packets:
            for now in self._cut(packet, now):  # noqa: B020
                yield now
        # Keep watching, to see that nothing more comes out.
        end = max(now, self._previous) + self._plan.walk_clocks + self._plan.output_latency + 1
        if self._design.input_bytes > 1:
            self.refusing.add(now, end)
        yield end

    def _cut(self, packet: Packet, now: int) -> Iterator[int]:
        """Take in a packet. Yields the clock after each block, and after the packet."""
        size, ends = self._design.input_bytes, self._ends
        lanes = self._lanes(packet)
        bits = 0  # shifted in, from the start of this symbol
        real = 8 * len(packet.data)  # likewise, but counting the whole packet and no padding
        word, lane = 0, next(lanes, None)
        while lane is not None or real > 0:
            spare, final = bits - ends[word], word == len(ends) - 1
            hungry, ended = spare < WORD, lane is None
            if not hungry and now < self._handed:
                self.refusing.add(now, now := self._handed)
            if lane is None or not hungry or lane[0] < size - 1:
                self.refusing.add(now, now + 1)
            if hungry and lane is None:
                bits += 8
            elif hungry and lane is not None and self._offered <= now:
                bits += 8 * lane[1]
                if lane[0] == size - 1:
                    self._offered = self.source.nth(now + 1)
                lane = next(lanes, None)
            now += 1
            if spare >= (final and not ended) and self._handed < now:
                self._hand_over(word % self._block_words, now)
                word += 1
                if final:
                    word, bits, real = 0, bits - ends[-1], real - ends[-1]
                if word % self._block_words == 0:
                    yield now
        yield now

    def _lanes(self, packet: Packet) -> Iterator[tuple[int, bool]]:
        """The byte of a beat that is looked at on each clock, and whether it is payload."""
        size, length = self._design.input_bytes, len(packet.data)
        for at in range(length):
            yield at % size, True
        if packet.beats(size) * size > length:
            if length % size < size - 1:
                yield length % size, False
            yield size - 1, False

    def _hand_over(self, word: int, now: int) -> None:
        """A block's `word` stands at the front end's output from `now`."""
        walk, place = divmod(word, self._index_words)
        is_index = walk < self._plan.walks
        self._handed = max(now, self._start + 1) if is_index and place == 0 else now
        if is_index and place == self._index_words - 1:
            self._start_walk(self._handed + 1)
        if word == self._block_words - 1:
            self._play(max(self._start + self._plan.walk_clocks, now + 1))

    def _start_walk(self, loaded: int) -> None:
        turn = self._start + self._plan.n
        late = max(0, loaded - turn, self._gone.popleft() + RETURN_CLOCKS - turn)
        self._start = turn + late + -late % self._plan.ring

    def _play(self, complete: int) -> None:
        """A block has all its decisions and data from clock `complete`."""
        scheme, n = self._design.scheme, self._design.scheme.block_size
        self._read, self._blocks = max(self._read, complete) + n, self._blocks + 1
        if scheme.interleaved and self._blocks < scheme.subblocks:
            return
        earliest = self._read - n * self._blocks + self._plan.output_latency
        for _ in range(self._blocks):
            first = max(earliest, self._previous + 1)
            self._previous = self.sink.nth(first, n)
            self.offering.add(first, self._previous + 1)
            self._gone.extend(self._previous + walk for walk in range(self._plan.walks))
        self._blocks = 0

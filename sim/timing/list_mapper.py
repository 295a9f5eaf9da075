"""The cycle-level model of a mapper for a list of schemes. It shares no logic with it."""

from collections import deque
from collections.abc import Iterator, Sequence

from ...hdl import Mapper
from ...hdl.im.cutter import Cutter
from ...hdl.im.mapper_pipeline import credit_clocks
from ...model.scheme import Scheme
from ..samples import expected_beats
from ..stimulus import Packet, Stalls
from .timeline import Timeline


def fields_of(scheme: Scheme) -> list[int]:
    """A symbol's bits on each clock: X in bytes, the first short, then the groups."""
    whole, rest = divmod(scheme.index_bits, 8)
    return [rest] * (rest > 0) + [8] * whole + [scheme.bits_per_point] * scheme.k


class ListMapperModel(Timeline):
    """`_clock` is the one on which the cutter is free to take its next step."""

    def __init__(self, mapper: Mapper, packets: Sequence[Packet], stalls: Stalls) -> None:
        words = -(-len(mapper.o.payload.as_value()) // 32)
        super().__init__(stalls, expected_beats(mapper.design, packets), words)
        self._schemes, self._packets = mapper.design.schemes, packets
        self._timing = mapper.parts["core"].timing
        self._clock, self._taken = 0, -1  # the second is the clock of the latest input beat
        self._started = -self._timing.interval  # when the latest symbol entered the selector
        self._previous = -1  # the clock on which the last symbol so far ends
        self._credits = deque([0] * self._timing.capacity)  # the clocks on which they return

    def events(self) -> Iterator[int]:
        for packet in self._packets:
            self._clock = max(self._clock, self.source.nth(self._taken + 1)) + Cutter.OPENING
            if packet.mcs is not None and packet.mcs < len(self._schemes):
                yield from self._cut(packet, self._schemes[packet.mcs])
                continue
            for _ in range(packet.beats(1)):
                self._take()
                self._clock += 1
        # Keep watching, to see that nothing more comes out.
        end = max(self._clock, self._previous) + self._timing.latency + self._timing.interval
        self.refusing.add(self._taken + 1, end)
        yield end

    def _cut(self, packet: Packet, scheme: Scheme) -> Iterator[int]:
        fields, beats, held = fields_of(scheme), packet.beats(1), 0
        symbols = -(-8 * len(packet.data) // scheme.bits_per_symbol)
        for symbol in range(symbols + 1):
            # The step after the last symbol cuts nothing, and finds that the packet is over.
            for number, bits in enumerate(fields if symbol < symbols else fields[:1]):
                if number == len(fields) - 1:
                    self._clock = max(self._clock, self._started + 1)
                reached = self._clock
                if held < bits and beats:
                    self._take()
                    beats -= 1
                if symbol and not number:  # a bit beyond the symbol before settles its `last`
                    self._start((reached if held else self._clock) + Cutter.LATENCY)
                held, self._clock = (held - bits) % 8, self._clock + 1
            yield self._taken + 1

    def _take(self) -> None:
        """Be ready from now until a beat comes."""
        self.refusing.add(self._taken + 1, self._clock)
        self._clock = self._taken = max(self._clock, self.source.nth(self._taken + 1))

    def _start(self, offered: int) -> None:
        """Pass a symbol to the selector, and follow it out."""
        _, interval, aligned, latency, capacity = self._timing
        start = max(offered, self._started + interval, self._credits.popleft())
        self._started = start = start + -start % interval * aligned
        first = max(start + latency, self._previous + 1)
        self._previous = self.sink.nth(first, interval)
        self.offering.add(first, self._previous + 1)
        self._credits.append(self._previous + credit_clocks(capacity))

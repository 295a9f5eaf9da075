"""The mapper's cycle-level model: ready, valid and samples on every clock, for given stalls.

Samples come from the golden model. Times come from the rules below and the figures that the
hardware declares; no logic is shared.
"""

from collections import deque
from collections.abc import Iterator, Sequence

from ...hdl import Mapper
from ...hdl.im.compact.mapper_pipeline import CompactPipeline
from ...hdl.im.mapper_pipeline import credit_clocks
from ..harness import CycleModel
from ..samples import expected_beats
from ..stimulus import Packet, Stalls
from .compact import CompactModel
from .list_mapper import ListMapperModel
from .timeline import Timeline


def mapper_model(mapper: Mapper, packets: Sequence[Packet], stalls: Stalls) -> CycleModel:
    if mapper.design.listed:
        return ListMapperModel(mapper, packets, stalls)
    if isinstance(mapper.parts["core"], CompactPipeline):
        return CompactModel(mapper.design, packets, stalls)
    return _MapperModel(mapper, packets, stalls)


class _MapperModel(Timeline):
    """The gearbox stands still while a symbol waits at its output, so it keeps its own time.

    A `step` is a clock on which it ran, and step + `_lag` is the real clock.
    """

    def __init__(self, mapper: Mapper, packets: Sequence[Packet], stalls: Stalls) -> None:
        design = self._design = mapper.design
        words = -(-len(mapper.o.payload.as_value()) // 32)
        super().__init__(stalls, expected_beats(design, packets), words)
        self._packets, self._timing = packets, mapper.parts["core"].timing
        gearbox = mapper.parts["gearbox"]
        self._skid = int(gearbox.skid)  # the clocks by which a stall comes late
        self._depth = gearbox.latency + self._skid
        self._lag = 0
        self._due: deque[int] = deque()  # the steps before which cut symbols must have left
        self._last_round = -self._timing.interval
        self._previous = -1  # the clock on which the last symbol so far ends
        self._credits = deque([0] * self._timing.capacity)  # the clocks on which they return

    def events(self) -> Iterator[int]:
        size, symbol = self._design.input_bytes, self._design.scheme.bits_per_symbol
        due, next_offer = self._due, self.source.nth
        step, offered = 0, next_offer(0)
        for packet in self._packets:
            uncut = -(-8 * len(packet.data) // symbol)
            held = 0  # bits in the window
            for beats_left in reversed(range(packet.beats(size))):
                while (due and due[0] <= step) or step + self._lag < offered:
                    if due and due[0] <= max(step, offered - self._lag):
                        step = max(step, due[0])
                        self._hand_over()
                    else:
                        step = offered - self._lag
                step += 1
                offered = next_offer(step + self._lag)
                held += 8 * size
                while beats_left and held > symbol:
                    due.append(step + self._depth)
                    held, uncut = held - symbol, uncut - 1
                    if held > symbol:  # the window has no room for a beat
                        step = self._refuse(step)
                    else:
                        yield step + self._lag
            while uncut:
                if held > symbol:
                    due.append(step + self._depth)
                    held, uncut = held - symbol, uncut - 1
                if held <= symbol:
                    held += 8 * size  # zeros
                step = self._refuse(step)
            if self._skid and packet.data:  # it learns a clock late that the packet is over
                step = self._refuse(step)
        while due:
            self._hand_over()
        # Keep watching, to see that nothing more comes out.
        yield max(step + self._lag, self._previous) + self._timing.latency + self._timing.interval

    def _refuse(self, step: int) -> int:
        """Spend `step` without taking a beat."""
        while self._due and self._due[0] <= step:
            self._hand_over()
        self.refusing.add(step + self._lag, step + self._lag + 1)
        return step + 1

    def _hand_over(self) -> None:
        """Pass the oldest cut symbol to the core, and follow it out."""
        rounds, interval, aligned, latency, capacity = self._timing
        arrives = self._due.popleft() + self._lag - self._skid
        # With several rounds a register takes the symbol first, as soon as it is free.
        taken = max(arrives, self._last_round)
        start = max(
            taken + (rounds > 1),
            self._last_round + interval,
            self._credits.popleft(),
        )
        if aligned:
            start += -start % interval
        if rounds == 1:
            taken = start
        self._last_round = start + (rounds - 1) * interval
        self.refusing.add(arrives + self._skid, taken + self._skid)
        self._lag += taken - arrives

        first = max(start + latency, self._previous + 1)
        self._previous = self.sink.nth(first, self._design.beats_per_symbol)
        self.offering.add(first, self._previous + 1)
        self._credits.append(self._previous + credit_clocks(capacity))

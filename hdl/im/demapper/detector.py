# amaranth: UnusedElaboratable=no
"""Deciding which subcarriers of a block are active."""

from itertools import pairwise
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fixed_receiver import STRENGTH_BITS
from ...lib.counters import starts_block
from ...lib.pipeline import delay, register
from ..scheme_list import Served, delay_mcs, schemes_of
from .beats import decisions, readings
from .buffers import Replay
from .thresholds import Histogram, SortedChain, ThresholdSearch

MAX_CHAIN = 8  # a longer chain is larger than the histograms


class Detector(wiring.Component):
    """Mark the k strongest of each block, ties to the lower subcarrier.

    Each pass over a block learns more of the threshold while the readings wait in RAM.

    `i` takes `readings`, and `o` gives each block's `decisions`, the last `latency` clocks after
    its last reading.
    """

    def __init__(self, scheme: Served) -> None:
        self._scheme = scheme
        self._passes: list[ThresholdSearch] = (
            [SortedChain(scheme)]
            if scheme.k <= MAX_CHAIN and all(each.k == scheme.k for each in schemes_of(scheme))
            else [Histogram(scheme, n) for n in range(0, STRENGTH_BITS, Histogram.digit_bits)]
        )
        self.latency = sum(each.latency + scheme.positions - 1 for each in self._passes) + 2
        super().__init__({"i": In(readings(scheme)), "o": Out(decisions(scheme))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        scheme, source, o = self._scheme, self.i, self.o
        m.d.comb += [later.known.eq(earlier.level) for earlier, later in pairwise(self._passes)]
        for number, threshold in enumerate(self._passes):
            m.submodules[f"threshold{number}"] = threshold
            m.submodules[f"replay{number}"] = replay = Replay(scheme, threshold.latency)
            for sink in (threshold.i, replay.i):
                m.d.comb += [sink.valid.eq(source.valid), sink.p.eq(source.p)]
            source = replay.o

        strength = source.p.reading.strength
        above = register(m, strength > threshold.level, "above")
        tied = register(m, strength == threshold.level, "tied")
        repeats_left = Signal(range(-1, scheme.k), reset_less=True)
        wins_tie = tied & ~repeats_left[-1]
        with m.If(starts_block(m, source.valid, source.p.last)):
            m.d.sync += repeats_left.eq(threshold.repeats)
        with m.Elif(wins_tie):
            m.d.sync += repeats_left.eq(repeats_left - 1)
        m.d.comb += [
            o.valid.eq(delay(m, source.valid, 2, "valid", reset=True)),
            o.p.active.eq(register(m, above | wins_tie, "active")),
            o.p.label.eq(delay(m, source.p.reading.label, 2, "label")),
            o.p.last.eq(delay(m, source.p.last, 2, "last")),
            o.p.packet_end.eq(delay(m, source.p.packet_end, 2, "packet_end")),
        ]
        delay_mcs(m, source.p, o.p, 2)
        return m

# amaranth: UnusedElaboratable=no
"""From one block's readings to its bits."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .....model.scheme import Scheme
from ....lib.pipeline import delay, register
from ....lib.queues import ram_delay
from ....lib.shifter import shift_up, shift_up_clocks
from ...rankers.wide import choose_wide_ranker
from ..beats import label_of, reading
from .detector import WideDetector


class BlockReader(wiring.Component):
    """A strip comes on consecutive clocks, `lanes` positions on each. `latency` after its `first`,
    for one clock, `bits` holds X and then the labels, with the payload's first bit lowest.
    """

    def __init__(self, scheme: Scheme, lanes: int) -> None:
        self._scheme, self._beats = scheme, scheme.positions // lanes
        self._detector = WideDetector(scheme.k, lanes, self._beats)
        self._ranker = choose_wide_ranker(scheme, lanes)
        # The bits of a run's count, at each level of the tree that joins the runs.
        self._levels = [min(1 << n, scheme.k).bit_length() for n in range((lanes - 1).bit_length())]
        self._joining = 1 + sum(1 + shift_up_clocks(bits) for bits in self._levels)
        appending = 1 + shift_up_clocks(scheme.k.bit_length()) + self._beats
        self._labelling = self._joining + appending * (self._beats > 1)
        if not scheme.kind.silent:
            self._labelling = self._beats
        self._data_bits = scheme.data_bits // scheme.kind.strips
        self.latency = self._detector.latency + max(self._ranker.latency, self._labelling)
        super().__init__(
            {
                "readings": In(data.ArrayLayout(reading(scheme), lanes)),
                "first": In(1),
                "bits": Out(scheme.bits_per_block // scheme.kind.strips),
                "illegal": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.detector = detector = self._detector
        m.submodules.ranker = ranker = self._ranker
        m.d.comb += [
            detector.strengths.eq(Cat(each.strength for each in self.readings)),
            detector.first.eq(self.first),
            ranker.active.eq(detector.active),
            ranker.first.eq(detector.active_first),
        ]
        labels = Cat(each.label[::-1] for each in self.readings)
        labels = ram_delay(m, labels, detector.latency, "labels")
        if self._scheme.kind.silent:
            run, count = self._join(m, labels, detector.active)
            if self._beats > 1:
                first = delay(m, detector.active_first, self._joining, "first")
                run = self._append(m, run, count, first)
        else:
            run = self._choose(m, labels, detector.active)

        spare = self.latency - detector.latency
        rank = ram_delay(m, Cat(ranker.x[::-1], ranker.illegal), spare - ranker.latency, "rank")
        m.d.comb += [
            self.bits.eq(Cat(rank[:-1], ram_delay(m, run, spare - self._labelling, "run"))),
            self.illegal.eq(rank[-1]),
        ]
        return m

    def _choose(self, m: Module, labels: Value, marked: Value) -> Value:
        """Where both modes send, every position has a label, so each has a fixed place."""
        size = 2 * self._scheme.label_bits
        beat = Cat(
            label_of(self._scheme, labels.word_select(lane, size)[::-1], mode)[::-1]
            for lane, mode in enumerate(marked)
        )
        run = Signal(self._data_bits, reset_less=True)
        m.d.sync += run.eq(Cat(run[len(beat) :], beat))
        return run

    def _join(self, m: Module, labels: Value, active: Value) -> tuple[Value, Value]:
        """A beat's active labels as one run with zeros above it, and how many they are."""
        size = self._scheme.label_bits
        runs: list[tuple[Value, Value]] = [
            (
                register(m, Mux(lit, labels.word_select(lane, size), 0), "label"),
                register(m, lit, "lit"),
            )
            for lane, lit in enumerate(active)
        ]
        for bits in self._levels:
            wait, joined = shift_up_clocks(bits), []
            for at in range(0, len(runs), 2):
                run, count = runs[at]
                both, total = delay(m, run, wait, "lower"), count
                if at + 1 < len(runs):
                    upper, more = runs[at + 1]
                    keep = min(len(run) + len(upper), self._data_bits)
                    both |= shift_up(m, upper, count, size, keep)
                    total = (count + more)[: (keep // size).bit_length()]
                joined.append((register(m, both, "run"), delay(m, total, wait + 1, "count")))
            runs = joined
        return runs[0]

    def _append(self, m: Module, run: Value, count: Value, first: Value) -> Value:
        """The runs of a block's beats, end to end."""
        scheme = self._scheme
        so_far = Signal(range(scheme.k + 1), reset_less=True)
        earlier = register(m, count, "earlier")
        m.d.sync += so_far.eq(Mux(first, Const(0), so_far + earlier))
        run = register(m, run, "waiting")
        placed = shift_up(m, run, so_far, scheme.label_bits, self._data_bits)
        labels = Signal(self._data_bits, reset_less=True)
        restart = delay(m, first, 1 + shift_up_clocks(len(so_far)), "restart")
        m.d.sync += labels.eq(Mux(restart, 0, labels) | placed)
        return labels

"""The output end of the mapper: a queue of labels, and the constellation."""

from math import isqrt
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.counters import above_zero
from ..lib.pipeline import register
from ..lib.queues import plain_fifo
from ..lib.rom import lookup
from ..lib.skid import read_ahead
from ..lib.streams import sample_beat, with_mcs
from .beats import label_beat


def axis_levels(order: int, width: int) -> list[int]:
    """The fixed-point level of each value of one axis's bits, in integer arithmetic."""
    if order == 2:
        return [-1 << width - 2, 1 << width - 2]
    side = isqrt(order)
    levels = [0] * side
    for step in range(side):
        odd = 2 * step - (side - 1)
        # The mean energy of the odd integers is 2 (order - 1) / 3. Round half up from 2x.
        doubled = isqrt((odd * odd * 3 << 2 * (width - 1)) // (2 * (order - 1)))
        levels[step ^ step >> 1] = (doubled + 1) // 2 * (1 if odd > 0 else -1)
    return levels


class Modulator(wiring.Component):
    """Queues label beats and emits their samples: 0 where idle, and a constellation point if not.

    `i` cannot be held back, so its source must keep no more than `depth` beats inside. A beat
    reaches `o` after `LATENCY` clocks, or on the clock after the beat before it leaves. With
    `listed`, both carry `mcs`.

    Amaranth's FIFOs would put level comparisons on the critical path.
    """

    LATENCY = 6

    def __init__(
        self, order: int, lanes: int, width: int, depth: int, *, listed: bool = False
    ) -> None:
        self._order, self._width, self._depth = order, width, depth
        labels, samples = label_beat(lanes, order.bit_length() - 1), sample_beat(lanes, width)
        if listed:
            labels, samples = with_mcs(labels), with_mcs(samples)
        super().__init__(
            {
                "i": In(stream.Signature(labels, always_ready=True)),
                "o": Out(stream.Signature(samples)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reading = Signal()
        # A wide queue lies in RAMs far apart, so its write strobe feeds no logic directly.
        written = register(m, self.i.valid, "written", reset=True)
        any_stored = above_zero(m, 0, self._depth, written, reading, "stored")
        oldest = plain_fifo(m, self.i.p.as_value(), self.i.valid, reading, self._depth, "queue")
        read_ahead(m, self.o, any_stored, reading, oldest, lambda word: self._modulate(m, word))
        return m

    def _modulate(self, m: Module, word: Value) -> Value:
        labels, beat = self.i.p.shape()(word), Signal(self.o.p.shape())
        samples = [self._sample(m, label, lane) for lane, label in enumerate(labels.labels)]
        m.d.comb += Value.cast(beat.samples).eq(Cat(samples))
        m.d.comb += [beat[name].eq(labels[name]) for name, _ in beat.shape() if name != "samples"]
        return Value.cast(beat)

    def _sample(self, m: Module, label: Any, lane: int) -> Value:
        levels = [level % (1 << self._width) for level in axis_levels(self._order, self._width)]
        i, q = (Signal(self._width, name=f"{axis}_{lane}") for axis in "iq")
        if self._order == 2:
            m.d.comb += i.eq(Mux(label.group, levels[1], levels[0]))
        else:
            half = len(label.group) // 2
            m.d.comb += [
                i.eq(lookup(m, label.group[half:], levels, f"i_levels_{lane}")),
                q.eq(lookup(m, label.group[:half], levels, f"q_levels_{lane}")),
            ]
        return Cat(i, q) & label.active.replicate(2 * self._width)

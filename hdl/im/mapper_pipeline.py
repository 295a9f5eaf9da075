# amaranth: UnusedElaboratable=no
"""The mapper behind its gearbox: a symbol's bits in, its samples out."""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.scheme import Scheme
from ..lib.counters import above_zero
from ..lib.pipeline import register
from ..lib.scrambler import Scrambler
from ..lib.streams import sample_beat, symbol_beat
from .blocks import Dealer, Reorder
from .families.labellers import make_labeller
from .families.masks import lanes_in_block
from .families.points import make_modulator, modulator_latency, packed_bits
from .selectors.base import Selector


class Timing(NamedTuple):
    """When the core does what. A symbol *starts* when its first blocks enter the selectors."""

    rounds: int  # turns that a symbol's blocks take at the selectors
    interval: int  # clocks from one round to the next
    aligned: bool  # rounds start only on multiples of the interval
    latency: int  # clocks from a symbol's start to its first beat, if nothing is in the way
    capacity: int  # symbols that may have started and not yet left

    @property
    def clocks_per_symbol(self) -> int:
        return self.rounds * self.interval


_MANY_CREDITS = 64  # only the widest mappers have so many, and theirs cross the chip


def credit_clocks(capacity: int) -> int:
    """From a symbol's last beat leaving to another being allowed to start."""
    return 2 if capacity < _MANY_CREDITS else 3


def full_rate_capacity(last_beat: int, clocks_per_symbol: int) -> int:
    """The least that never holds up symbols which end `last_beat` clocks after their start."""
    return next(
        capacity
        for capacity in count(1)
        if capacity * clocks_per_symbol >= last_beat + credit_clocks(capacity)
    )


def has_room(m: Module, capacity: int, spent: Value, out: Any) -> Value:
    """Whether fewer than `capacity` symbols have been `spent` and have not yet left by `out`."""
    leaving = out.valid & out.ready & out.p.symbol_end
    if capacity < _MANY_CREDITS:
        left: Value = register(m, leaving, "left", reset=True)
    else:  # the counter's carry chain takes the inverse, and has no time for a LUT before it
        staying, stayed = Signal(init=1), Signal(init=1)
        m.d.sync += staying.eq(~leaving), stayed.eq(staying)
        left = ~stayed
    return above_zero(m, capacity, capacity, left, spent, "credits")


class MapperPipeline(wiring.Component):
    """Scrambler, dealer, labeller, reordering and modulator.

    From the labeller to the modulator's queue nothing stalls, so no enable has to cross the chip.
    Instead, a symbol starts only when the queue has room for all of it.

    `i` takes a `symbol_beat`, and `o` gives `sample_beat`s, at the times that `timing` states.
    """

    def __init__(
        self,
        scheme: Scheme,
        selector: Callable[[Scheme, int], Selector] | None,
        lanes: int,
        width: int,
    ) -> None:
        self._scheme, self._lanes, self._width = scheme, lanes, width
        classic = selector is None
        # Lanes that one block cannot use go to further blocks beside it.
        block_lanes = 1 if classic else lanes_in_block(scheme, lanes)
        block = 1 if classic else scheme.block_size
        abreast = lanes // block_lanes
        rounds = scheme.n // (block * abreast)
        self._labeller = make_labeller(scheme, selector, block_lanes, abreast)
        interval, beats_a_round = self._labeller.interval, block // block_lanes

        self._order = [
            (first + beside) * block + low + lane
            for first in range(0, scheme.n // block, abreast)
            for low in range(0, block, block_lanes)
            for beside in range(abreast)
            for lane in range(block_lanes)
        ]
        if scheme.interleaved:
            size = scheme.block_size
            self._order = [at % size * scheme.subblocks + at // size for at in self._order]
        has_gaps = rounds > 1 and interval > beats_a_round
        self._reorders = has_gaps or self._order != sorted(self._order)

        latency = self._labeller.latency + modulator_latency(scheme)
        if self._reorders:
            latency += (rounds - 1) * interval + beats_a_round - 1 + Reorder.LATENCY
        capacity = full_rate_capacity(latency + scheme.n // lanes - 1, rounds * interval)
        self.timing = Timing(rounds, interval, self._labeller.aligned, latency, capacity)
        self.clocks_per_symbol = self.timing.clocks_per_symbol
        self.latency = 1 + (rounds > 1) + latency  # as a part of `Mapper.latency`
        super().__init__(
            {
                "i": In(stream.Signature(symbol_beat(scheme.bits_per_symbol))),
                "o": Out(stream.Signature(sample_beat(lanes, width))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        scheme, lanes, timing = self._scheme, self._lanes, self.timing
        symbols = wiring.flipped(self.i)
        if scheme.scramble:
            m.submodules.scrambler = scrambler = Scrambler(scheme.bits_per_symbol)
            wiring.connect(m, symbols, scrambler.i)
            symbols = scrambler.o
        m.submodules.dealer = dealer = Dealer(scheme, timing.rounds)
        wiring.connect(m, symbols, dealer.i)

        m.submodules.labeller = labeller = self._labeller
        spent = dealer.o.valid & dealer.o.ready & dealer.o.p.symbol_end
        room = has_room(m, timing.capacity, spent, self.o)
        m.d.comb += [
            labeller.i.payload.eq(dealer.o.payload),
            labeller.i.valid.eq(dealer.o.valid & room),
            dealer.o.ready.eq(labeller.i.ready & room),
        ]

        labels = labeller.o
        if self._reorders:
            m.submodules.reorder = reorder = Reorder(self._order, lanes, packed_bits(scheme))
            wiring.connect(m, labels, reorder.i)
            labels = reorder.o
        depth = timing.capacity * scheme.n // lanes
        m.submodules.modulator = modulator = make_modulator(scheme, lanes, self._width, depth)
        wiring.connect(m, labels, modulator.i)
        wiring.connect(m, modulator.o, wiring.flipped(self.o))
        return m

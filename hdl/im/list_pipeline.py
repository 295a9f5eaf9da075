# amaranth: UnusedElaboratable=no
"""The mapper for a list of schemes: bytes in, samples out, with k and M chosen by each packet."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import delay, register
from ..lib.queues import FIFO_CLOCKS, plain_fifo
from ..lib.rom import lookup
from ..lib.streams import fill, sample_beat, with_mcs
from .cutter import Cutter
from .mapper_pipeline import Timing, full_rate_capacity, has_room
from .modulator import Modulator, axis_levels
from .scheme_list import SchemeList, setting
from .selectors.base import Selector

# An axis's level in any constellation is its bits under a leading 1. BPSK's bit stands alone.
_AXIS = data.StructLayout({"level": 5, "lit": 1})
_POINT = data.StructLayout({"i": _AXIS, "q": _AXIS})


class _AnyModulator(Modulator):
    """Its labels are `_POINT`s, and `mcs` goes with them."""

    def __init__(self, orders: set[int], width: int, depth: int) -> None:
        self._levels = [0] * max(2, 2 << max(orders).bit_length() // 2)
        for order in orders:
            levels = [level % (1 << width) for level in axis_levels(order, width)]
            start = len(levels) * (order > 2)
            self._levels[start : start + len(levels)] = levels
        super().__init__(1 << _POINT.size - 1, 1, width, depth, listed=True)

    def _sample(self, m: Module, label: Any, lane: int) -> Value:
        point, levels = _POINT(label.as_value()), []
        for name in "iq":
            levels.append(level := Signal(self._width, name=name))
            found = lookup(m, point[name].level, self._levels, f"{name}_levels")
            m.d.comb += level.eq(found & point[name].lit.replicate(self._width))
        return Cat(levels)


class ListPipeline(wiring.Component):
    """One selector and one table for every scheme. Its ports and `latency` are `Mapper`'s.

        cutter ─ X ─> selector ─ mask ─┬─> point ─> queue ─> samples
           └─ groups ─> RAM ───────────┘

    As in `MapperPipeline`, nothing stalls behind the selector, and `timing` says when a symbol
    may start.
    """

    def __init__(self, schemes: SchemeList, selector: Callable[..., Selector], width: int) -> None:
        self._schemes, self._width, n = schemes, width, schemes.n
        self._cutter, self._selector = Cutter(schemes), selector(schemes, 1)
        latency = self._selector.latency + FIFO_CLOCKS + 1 + Modulator.LATENCY
        capacity = full_rate_capacity(latency + n - 1, n)
        self.timing = Timing(1, n, self._selector.aligned, latency, capacity)
        self.clocks_per_symbol, self.latency = n, Cutter.LATENCY + latency
        super().__init__(
            {
                "i": In(stream.Signature(self._cutter.i.p.shape())),
                "o": Out(stream.Signature(with_mcs(sample_beat(1, width)))),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, schemes, capacity = Module(), self._schemes, self.timing.capacity
        m.submodules.cutter = cutter = self._cutter
        m.submodules.selector = selector = self._selector
        wiring.connect(m, wiring.flipped(self.i), cutter.i)
        symbol, masks = cutter.o, selector.o
        starting = symbol.valid & symbol.ready
        room = has_room(m, capacity, starting, self.o)
        m.d.comb += [
            self.dropped.eq(cutter.dropped),
            selector.i.valid.eq(symbol.valid & room),
            selector.i.payload.eq(symbol.p.x),
            selector.mcs.eq(symbol.p.mcs),
            symbol.ready.eq(selector.i.ready & room),
        ]

        # Beside the symbols that have started, one may wait in the cutter while it cuts another.
        groups, depth = cutter.groups, (capacity + 2) * schemes.k
        group = plain_fifo(m, groups.p, groups.valid, masks.valid & masks.p.active, depth, "groups")
        told, used_up = Cat(symbol.p.last, symbol.p.mcs), masks.valid & masks.p.last
        told = plain_fifo(m, told, starting, used_up, capacity + 1, "symbols")
        last, place = told[0], told[1:]
        mask = masks.p.shape()(delay(m, masks.p.as_value(), FIFO_CLOCKS, "mask"))

        orders = {scheme.order for scheme in schemes.schemes}
        m.submodules.modulator = modulator = _AnyModulator(
            orders, self._width, capacity * schemes.n
        )
        m.d.comb += [
            modulator.i.valid.eq(delay(m, masks.valid, FIFO_CLOCKS + 1, "valid", reset=True)),
            *fill(
                modulator.i.p,
                labels=register(m, self._point(m, place, group, mask.active), "point"),
                symbol_end=register(m, mask.last, "symbol_end"),
                packet_end=register(m, mask.last & last, "packet_end"),
                mcs=register(m, place, "mcs"),
            ),
        ]
        wiring.connect(m, modulator.o, wiring.flipped(self.o))
        return m

    def _point(self, m: Module, place: Value, group: Value, active: Value) -> Value:
        sizes = sorted({scheme.bits_per_point for scheme in self._schemes.schemes})

        def axis(level: Value, lit: Any) -> Value:
            return Cat(level, Const(0, _AXIS["level"].width - len(level)), lit)

        points = [
            Cat(axis(group[0], active), axis(Cat(), Const(0, 1)))
            if size == 1
            else Cat(axis(Cat(group[at:][: size // 2], 1), active) for at in (size // 2, 0))
            for size in sizes
        ]
        choice = setting(m, self._schemes, place, lambda s: sizes.index(s.bits_per_point), "size")
        return Value.cast(Array(points)[choice])

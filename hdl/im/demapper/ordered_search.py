# amaranth: UnusedElaboratable=no
"""The best legal pattern of the exact code, found in one pass."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.fixed_receiver import STRENGTH_BITS
from ....model.scheme import Scheme
from ...lib.pipeline import delay, register
from .beats import decisions, readings
from .buffers import Replay, position_in_block

_SEARCH_CLOCKS = 4


class OrderedSearch(wiring.Component):
    """Mark the legal pattern with the greatest sum of strengths, ties to the lower X.

    The legal masks are those below `limit`, the first illegal one, read as binary numbers. Each
    equals the limit above some `edge`, where the limit has its r-th one and the mask a zero. Under
    the edge it has any r ones, so the best takes the r strongest there. That leaves k candidates.

    Going up the block, with r the limit's ones so far, `loss` is how far the best candidate is
    behind the r strongest. A subcarrier's `excess` over the r-th strongest before it is what idling
    it costs. So where the limit has a zero, the loss grows by the excess; where it has a one, the
    loss stays, or becomes the excess if this is made the edge.

    Its ports and `latency` are as `Detector`'s.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._limit = scheme, scheme.unrank(1 << scheme.index_code.index_bits)
        self._entry = data.StructLayout(
            {"strength": STRENGTH_BITS, "position": range(scheme.positions)}
        )
        self.latency = _SEARCH_CLOCKS + scheme.positions + 1
        super().__init__({"i": In(readings(scheme)), "o": Out(decisions(scheme))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        m.submodules.replay = replay = Replay(self._scheme, _SEARCH_CLOCKS)
        m.d.comb += [replay.i.valid.eq(i.valid), replay.i.p.eq(i.p)]
        edge, weakest = self._search(m)

        again = replay.o
        strength = again.p.reading.strength
        position = position_in_block(m, again, self._scheme.positions)
        strong = Cat(~position, strength) >= Cat(~weakest.position, weakest.strength)
        under, follows = position < edge, (position != edge) & position.matches(*self._limit)
        active = Mux(
            register(m, under, "under"),
            register(m, strong, "strong"),
            register(m, follows, "follows"),
        )
        m.d.comb += [
            o.valid.eq(delay(m, again.valid, 2, "valid", reset=True)),
            o.p.active.eq(register(m, active, "active")),
            o.p.label.eq(delay(m, again.p.reading.label, 2, "label")),
            o.p.last.eq(delay(m, again.p.last, 2, "last")),
            o.p.packet_end.eq(delay(m, again.p.packet_end, 2, "packet_end")),
        ]
        return m

    def _search(self, m: Module) -> tuple[Signal, Any]:
        """The best edge, and the weakest active subcarrier under it, held for a block."""
        i, limit = self.i, self._limit
        arriving = Signal(self._entry)
        position = position_in_block(m, i, self._scheme.positions)
        m.d.comb += [arriving.strength.eq(i.p.reading.strength), arriving.position.eq(position)]
        rank = Signal(range(len(limit)))  # r - 1, or 0 while r is 0
        with m.If(i.valid):
            rises = position.matches(*(one - 1 for one in limit[1:]))
            m.d.sync += rank.eq(Mux(i.p.last, 0, rank + rises))
        rival = self._entry(register(m, Array(self._sort(m, arriving))[rank], "rival"))

        gap = register(m, arriving.strength, "strength") - rival.strength
        excess = register(m, Mux(gap[-1], 0, gap[:-1]), "excess")
        # An edge needs room for r ones under it. Before the first such, `loss` means nothing.
        edges = [one for r, one in enumerate(limit, 1) if one >= r]
        first_edge = delay(m, position == edges[0], 2, "first_edge")
        on_edge = delay(m, position.matches(*edges), 2, "on_edge")
        loss = Signal(range(len(limit) << STRENGTH_BITS), reset_less=True)
        edge = Signal.like(position, reset_less=True)
        weakest = Signal(self._entry.size, reset_less=True)
        here, its_rival = delay(m, position, 2, "here"), register(m, rival.as_value(), "its_rival")
        with m.If(delay(m, i.valid, 2, "counts", reset=True)):
            with m.If(~on_edge):
                m.d.sync += loss.eq(loss + excess)
            with m.Elif(first_edge | (excess <= loss)):
                m.d.sync += [loss.eq(excess), edge.eq(here), weakest.eq(its_rival)]

        held_edge = Signal.like(edge)
        held_weakest = Signal(self._entry, reset_less=True)
        with m.If(delay(m, i.valid & i.p.last, _SEARCH_CLOCKS - 1, "done", reset=True)):
            m.d.sync += [held_edge.eq(edge), held_weakest.eq(weakest)]
        return held_edge, held_weakest

    def _sort(self, m: Module, arriving: Any) -> list[Value]:
        """The block's k strongest entries before this one, in order."""
        i, k = self.i, self._scheme.k
        best = [Signal(self._entry, reset_less=True, name=f"best{j}") for j in range(k)]
        filled = Signal(k)
        beaten = [~filled[j] | (arriving.strength > best[j].strength) for j in range(k)]
        with m.If(i.valid):
            m.d.sync += filled.eq(Mux(i.p.last, 0, filled << 1 | 1))
            for j, cell in enumerate(best):
                with m.If(beaten[j]):
                    m.d.sync += cell.eq(
                        Mux(beaten[j - 1], best[j - 1], arriving) if j else arriving
                    )
        return [cell.as_value() for cell in best]

# amaranth: UnusedElaboratable=no
"""The best of a few legal patterns, found by trying them all."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fixed_receiver import STRENGTH_BITS
from ....model.scheme import Scheme
from ...lib.counters import starts_block
from ...lib.pipeline import delay, register
from ...lib.rom import lookup
from .beats import decisions, readings
from .buffers import Replay, position_in_block


class ListedSearch(wiring.Component):
    """Mark the legal pattern with the greatest sum of strengths, ties to the lower X.

    Each pattern has an accumulator, and a knock-out round for each bit of X finds the winner.

    Its ports and `latency` are as `Detector`'s.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._search_clocks = scheme, 3 + scheme.index_code.index_bits
        self._users = [0] * scheme.positions  # a bit for each pattern that lights the subcarrier
        for x in range(1 << scheme.index_code.index_bits):
            for subcarrier in scheme.unrank(x):
                self._users[subcarrier] |= 1 << x
        self.latency = self._search_clocks + scheme.positions + 1
        super().__init__({"i": In(readings(scheme)), "o": Out(decisions(scheme))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        m.submodules.replay = replay = Replay(self._scheme, self._search_clocks)
        m.d.comb += [replay.i.valid.eq(i.valid), replay.i.p.eq(i.p)]
        x = Signal(self._scheme.index_code.index_bits, reset_less=True)
        winner = self._knock_out(m, self._add_up(m))
        with m.If(delay(m, i.valid & i.p.last, self._search_clocks - 1, "done", reset=True)):
            m.d.sync += x.eq(winner)

        again = replay.o
        active = self._users_of(m, again, "replayed").bit_select(register(m, x, "x"), 1)
        m.d.comb += [
            o.valid.eq(delay(m, again.valid, 2, "valid", reset=True)),
            o.p.active.eq(register(m, active, "active")),
            o.p.label.eq(delay(m, again.p.reading.label, 2, "label")),
            o.p.last.eq(delay(m, again.p.last, 2, "last")),
            o.p.packet_end.eq(delay(m, again.p.packet_end, 2, "packet_end")),
        ]
        return m

    def _users_of(self, m: Module, source: Any, name: str) -> Signal:
        """A clock after each reading, the patterns that light its subcarrier."""
        position = position_in_block(m, source, self._scheme.positions)
        users = Signal(
            1 << self._scheme.index_code.index_bits, reset_less=True, name=f"{name}_users"
        )
        m.d.sync += users.eq(lookup(m, position, self._users, name))
        return users

    def _add_up(self, m: Module) -> list[Signal]:
        """Each pattern's sum, complete two clocks after the block's last reading."""
        i, totals = self.i, []
        valid = register(m, i.valid, "adds", reset=True)
        first = register(m, starts_block(m, i.valid, i.p.last), "first")
        strength = register(m, i.p.reading.strength, "strength")
        for lit in self._users_of(m, i, "arriving"):
            total = Signal(range(self._scheme.k << STRENGTH_BITS), reset_less=True)
            with m.If(valid & (first | lit)):
                m.d.sync += total.eq(Mux(lit, Mux(first, strength, total + strength), 0))
            totals.append(total)
        return totals

    def _knock_out(self, m: Module, totals: list[Signal]) -> Value:
        """The X of the greatest total, a clock later for each of its bits."""
        left: list[tuple[Value, Value]] = [(total, Const(x)) for x, total in enumerate(totals)]
        while len(left) > 1:
            winners: list[tuple[Value, Value]] = []
            for (lower, lower_x), (upper, upper_x) in zip(left[::2], left[1::2], strict=True):
                upset = upper > lower
                total, x = Mux(upset, upper, lower), Mux(upset, upper_x, lower_x)
                winners.append((register(m, total, "winning"), register(m, x, "winner")))
            left = winners
        return left[0][1]

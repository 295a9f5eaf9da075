"""Algorithm 1 of the paper as a state machine, one candidate a clock."""

from math import comb
from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring

from ..pascal_rom import PascalRom
from ..scheme_list import Served, table_of
from .base import Selector
from .mask_buffer import MaskBuffer


class SerialSelector(Selector):
    """Tries every `candidate` (the paper's c) from N - 1 down, with `ones_left` (i) to place.

    Algorithm 1 compares C(c, i) with X on line 6 and subtracts it on line 9. One register,
    `margin` = X - C(c, i), serves both: its sign is the comparison and its value the new X.

        line 6      margin      lines       next margin
        C(c,i) > X  negative    7           X - C(c-1, i)        = margin + C(c-1, i-1)
        C(c,i) <= X otherwise   9, 10, 3    margin - C(c-1, i-1)

    The first case is Pascal's rule. Both need the same word, so the table is read before the
    comparison is known, and a step is one read and one addition.
    """

    def __init__(self, scheme: Served, lanes: int = 1) -> None:
        n = scheme.block_size
        super().__init__(scheme, lanes, latency=n + MaskBuffer.LATENCY, interval=n)

    def make_rom(self, rows: list[int]) -> wiring.Component:
        return PascalRom(table_of(self.scheme), rows)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        n, k = self.n, self.for_k(m, "k", lambda k: k)
        # A read takes a clock, so at candidate c we ask for the word that c - 1 will use.
        m.submodules.rom = rom = self.make_rom([(c - 2) % n for c in range(n)])
        m.submodules.masks = masks = MaskBuffer(n)
        wiring.connect(m, masks.o, wiring.flipped(self.o))

        candidate = Signal(range(n))
        ones_left = Signal.like(rom.ones, reset_less=True)
        zeros_left = Signal.like(rom.zeros, reset_less=True)
        width = max(map(table_of(self.scheme).margin_bits, range(n)))
        margin = Signal(signed(width), reset_less=True)
        active = Signal()
        m.d.comb += active.eq(~margin[-1])  # line 6

        def begin() -> None:
            m.d.comb += self.i.ready.eq(1)
            m.next = "IDLE"
            with m.If(self.i.valid):
                m.d.sync += candidate.eq(n - 1)  # line 2
                m.next = "WALK"

        with m.FSM():
            with m.State("IDLE"):
                begin()
            with m.State("WALK"):
                m.d.comb += masks.i.valid.eq(1)
                m.d.sync += candidate.eq(candidate - 1)  # lines 7 and 10
                with m.If(candidate == 1):
                    m.next = "LAST"
            with m.State("LAST"):
                m.d.comb += [masks.i.valid.eq(1), masks.i.p.last.eq(1)]
                begin()  # the next X starts while subcarrier 0 is recorded

        # The counts and the margin restart whenever an X could arrive.
        starting = self.i.ready
        m.d.comb += [
            masks.i.p.active.eq(active),
            rom.row.eq(candidate),
            rom.ones.eq(Mux(starting, k, ones_left - active)),  # line 3
            rom.zeros.eq(Mux(starting, n - k, zeros_left - ~active)),
        ]
        m.d.sync += [ones_left.eq(rom.ones), zeros_left.eq(rom.zeros)]

        word = Signal(width)
        subtract = starting | active
        first_word = self.for_k(m, "first_word", lambda k: comb(n - 1, k))
        m.d.comb += word.eq(Mux(starting, first_word, rom.word))
        # margin ± word (line 9), spelt so that one adder does both: -word is ~word + 1.
        before = Mux(starting, self.i.payload, margin.as_unsigned())
        m.d.sync += margin.eq(before + Mux(subtract, ~word, word) + subtract)
        return m

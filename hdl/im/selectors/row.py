"""One row of the unrolled walk."""

from math import comb
from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value

from ....model.im.pascal import PascalTable
from ...lib.pipeline import delay, register
from ...lib.rom import Rom
from ..pascal_rom import folded_rows
from .walk import Stage, count_down, gaps, pieces, subtract, walk_of

# Wide rows only fit an ECP5. Shorter pieces are slower there: the placer lets them drift apart.
_LONGEST_CARRY = 64


class Row(Stage):
    """A plain pipeline that takes a walk on every clock. Its few words are one LUT a bit.

    A wide row is skewed: each piece of the subtraction is prepared a clock after the one below, as
    its carry is. So neither the borrow nor the gap has to reach more than one piece in a clock.
    """

    def __init__(self, table: PascalTable, c: int) -> None:
        slots = 1 + -(-table.margin_bits(c) // _LONGEST_CARRY)
        super().__init__(table, range(c, c - 1, -1), slots)
        self.phase = Const(0)

    def elaborate(self, platform: Any) -> Module:
        m, walk = Module(), walk_of(self.i)
        borrow, place, operands = walk.borrow, walk.gap[1:], []
        for clock, bits in enumerate(pieces(self._width, self.slots - 1)):
            if clock:
                borrow, place = register(m, borrow, "borrow"), register(m, place, "place")
            folded = delay(m, walk.difference[bits], clock, f"folded_{clock}")
            remainder = Signal(bits.stop - bits.start, name=f"remainder_{clock}", reset_less=True)
            m.d.sync += remainder.eq(folded ^ borrow.replicate(len(folded)))
            operands.append((remainder, self._complement(m, place, bits)))

        active = register(m, walk.active, "active")
        parity = Const(self.rows[0] % 2, 1)
        gap, more_ones = count_down(
            Cat(parity, register(m, walk.gap[1:], "half_gap")),
            register(m, Cat(parity, walk.gap[1:]) == 0, "tied"),
            register(m, walk.more_ones, "more_ones"),
            active,
        )
        counts = (
            Cat(gap[0], delay(m, gap[1:], self.slots - 1, "place")),
            delay(m, more_ones, self.slots - 1, "more_ones"),
        )
        valid = register(m, walk.valid, "valid", reset=True)
        self._finish(m, valid, active, subtract(m, operands, self.slots - 1), counts)
        return m

    def _complement(self, m: Module, place: Value, bits: slice) -> Value:
        """These bits of the inverted word, a clock after `place`, which is half the gap."""
        table, (c,) = self._table, self.rows
        words = folded_rows(table)[c] if c < table.n - 1 else [comb(c, table.k)]
        address_bits, width = (len(words) - 1).bit_length(), bits.stop - bits.start
        placed = {
            gap // 2 % (1 << address_bits): (~word >> bits.start) % (1 << width)
            for gap, word in zip(gaps(table, c), words, strict=True)
        }
        some = placed[min(placed)]
        if len(set(placed.values())) == 1:
            return Const(some, width)
        filled = [placed.get(address, some) for address in range(max(placed) + 1)]
        rom = Rom(filled, shape=width, clocked=False, style="logic")
        m.submodules[f"words_{bits.start}"] = rom
        m.d.comb += rom.addr.eq(place)
        # It starts as a real word, so that synthesis drops the bits that all the words share.
        complement = Signal(width, init=some, name=f"complement_{bits.start}", reset_less=True)
        m.d.sync += complement.eq(rom.data)
        return complement

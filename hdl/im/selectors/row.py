"""The stages of the widest walks, which own one row of the table or two."""

from math import comb
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from ....model.im.pascal import PascalTable
from ...lib.pipeline import delay, register
from ...lib.rom import Rom
from ..pascal_rom import folded_rows
from .walk import Stage, count_down, gaps, margin_width, pieces, subtract, walk_of

# A row's lower pieces are full, which leaves its top one time for a carry that comes from afar.
_LONGEST_CARRY = 38
_LONGEST_PAIR_CARRY = 64  # a further piece would cost a pair two clocks a row


class Row(Stage):
    """A plain pipeline that takes a walk on every clock.

    Its margin is signed and not folded, so it passes from adder to adder through no logic. The
    sign instead addresses the row's few words, which are stored with both signs.

    A wide row is skewed: each piece of the subtraction is prepared a clock after the one below, as
    its carry is. So neither the sign nor the gap has to reach more than one piece in a clock.
    """

    def __init__(self, table: PascalTable, c: int) -> None:
        slots = 1 + -(-table.margin_bits(c) // _LONGEST_CARRY)
        super().__init__(table, range(c, c - 1, -1), slots)
        self.phase = Const(0)

    def elaborate(self, platform: Any) -> Module:
        m, walk, (c,) = Module(), walk_of(self.i), self.rows
        (words,), place_bits, runs_out = _by_place(self._table, self.rows)
        signed = words + [-word for word in words] if c < self._table.n - 1 else words * 2
        margin = Signal(self._width)
        m.d.comb += margin.eq(Cat(walk.difference, walk.borrow).as_signed())
        place, operands = walk.gap[1:], []
        address = Cat(place[:place_bits], walk.borrow, place[place_bits:][:runs_out])
        for clock, low in enumerate(range(0, self._width, _LONGEST_CARRY)):
            bits = slice(low, min(low + _LONGEST_CARRY, self._width))
            address = register(m, address, "address") if clock else address
            minuend = delay(m, margin[bits], clock + 1, f"margin_{clock}")
            operands.append((minuend, _complement(m, signed, address, bits)))

        parity = Const(c % 2, 1)
        gap, more_ones = count_down(
            Cat(parity, register(m, walk.gap[1:], "half_gap")),
            register(m, Cat(parity, walk.gap[1:]) == 0, "tied"),
            register(m, walk.more_ones, "more_ones"),
            register(m, ~walk.borrow, "active"),
        )
        counts = (
            Cat(gap[0], delay(m, gap[1:], self.slots - 1, "place")),
            delay(m, more_ones, self.slots - 1, "more_ones"),
        )
        valid = delay(m, walk.valid, self.slots, "valid", reset=True)
        self._finish(m, valid, Const(1), subtract(m, operands, self.slots - 1), counts)
        return m


class RowPair(Stage):
    """A ring of two rows, which takes a walk when `phase` is 0.

    It spends a clock on choosing the borrow and the counts, so that one LUT a bit can then both
    choose the margin and fold it, while the words come straight from its own table.
    """

    def __init__(self, table: PascalTable, rows: range) -> None:
        self._pieces = -(-margin_width(table, rows) // _LONGEST_PAIR_CARRY) | 1
        super().__init__(table, rows, 2 + self._pieces, phase=Out(1), entering=Out(1, init=1))

    def elaborate(self, platform: Any) -> Module:
        m, new, old = Module(), walk_of(self.i), walk_of(self.o)
        m.d.sync += self.phase.eq(self.entering), self.entering.eq(self.phase)

        def enter(name: str, fresh: Value, circling: Value) -> Signal:
            chosen = Mux(self.entering, fresh, circling)
            return register(m, chosen, name, reset=name == "valid")

        place, borrow = (
            enter("place", new.gap[1:], old.gap[1:]),
            enter("borrow", new.borrow, old.borrow),
        )
        # From here on, `phase` is 1 beside a walk in the upper row.
        upper = self.phase
        (above, below), place_bits, runs_out = _by_place(self._table, self.rows)
        both = [word for pair in zip(below, above, strict=True) for word in pair]
        address, operands = Cat(upper, place[: place_bits + runs_out]), []
        for clock, bits in enumerate(pieces(self._width, self._pieces)):
            if clock:
                address, borrow = register(m, address, "address"), register(m, borrow, "borrow")
            fresh, circling = (
                delay(m, walk.difference[bits], clock + 1, f"difference_{clock}")
                for walk in (new, old)
            )
            remainder = Signal(bits.stop - bits.start, name=f"remainder_{clock}", reset_less=True)
            fresh, circling = (part ^ borrow.replicate(len(part)) for part in (fresh, circling))
            m.d.sync += remainder.eq(Mux(address[0], fresh, circling))
            operands.append((remainder, _complement(m, both, address, bits)))

        active = register(m, enter("active", new.active, old.active), "was_active")
        more_ones = register(m, enter("more_ones", new.more_ones, old.more_ones), "had_more_ones")
        # The upper row is odd, and a gap is as odd as its row, so the phase stands for its low bit.
        gap, more_ones = count_down(
            Cat(self.entering, register(m, place, "half_gap")),
            register(m, Mux(upper, 0, place == 0), "tied"),
            more_ones,
            active,
        )
        rest = self.slots - 2
        counts = (
            Cat(self.entering, delay(m, gap[1:], rest, "place")),
            delay(m, more_ones, rest, "ones"),
        )
        valid = delay(m, enter("valid", new.valid, old.valid), rest + 1, "valid", reset=True)
        difference = subtract(m, operands, self._pieces)
        self._finish(m, valid, delay(m, active, rest, "active"), difference, counts)
        return m


def _by_place(table: PascalTable, rows: range) -> tuple[list[list[int]], int, bool]:
    """Each row's words by the low bits of half the gap, and how many bits that takes.

    Also whether the next bit marks the rows' last word, 0, which then needs no room of its own.
    """
    placed = []
    for c in rows:
        words = folded_rows(table)[c] if c < table.n - 1 else [comb(c, table.k)]
        placed.append({gap // 2: word for gap, word in zip(gaps(table, c), words, strict=True)})
    bits = (max(map(len, placed)) - 1).bit_length()
    half = 1 << bits >> 1
    runs_out = bits > 0 and all(
        min(row) < half and not any(at > half or (at == half and row[at]) for at in row)
        for row in placed
    )
    bits -= runs_out

    def nearest(row: dict[int, int], at: int) -> int:
        """A spare place repeats the word that shares most of its low bits, which saves LUTs."""
        return row[min(row, key=lambda used: f"{used ^ at:0{table.n.bit_length()}b}"[::-1])]

    return [[nearest(row, at) for at in range(1 << bits)] for row in placed], bits, runs_out


def _complement(m: Module, words: list[int], address: Value, bits: slice) -> Value:
    """These bits of ~words[address], a clock later, from logic. Words beyond the list are 0."""
    width = bits.stop - bits.start
    inverted = [(~word >> bits.start) % (1 << width) for word in words]
    beyond = address[(len(words) - 1).bit_length() :]
    if len(set(inverted)) == 1 and not len(beyond):
        return Const(inverted[0], width)
    rom = Rom(inverted, shape=width, clocked=False, style="logic")
    m.submodules[f"words_{bits.start}"] = rom
    m.d.comb += rom.addr.eq(address)
    # It starts as a real word, so that synthesis drops the bits that all the words share. If that
    # is the word beyond the list, the flip-flops' own set input can give it.
    start = (1 << width) - 1 if len(beyond) else inverted[0]
    complement = Signal(width, init=start, name=f"complement_{bits.start}", reset_less=True)
    m.d.sync += complement.eq(Mux(beyond, -1, rom.data) if len(beyond) else rom.data)
    return complement

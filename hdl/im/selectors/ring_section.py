"""One ring of the pipelined walk: the rows of the triangle that one lane owns."""

from itertools import count
from math import gcd
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ....model.im.pascal import PascalTable
from ...lib.pipeline import delay
from .ring_rom import RingRom
from .walk import Stage, count_down, margin_width, pieces, subtract, walk_of

_LONGEST_CARRY = 32  # a ring should be quick on iCE40
_COUNT_CLOCKS = 2  # one to enter, and one to count down


class RingSection(Stage):
    """A ring that holds `slots` walks at once, and takes each round once for every row.

    They enter when `phase` is 0, every len(rows) clocks. That period is coprime to `slots`, so
    they never collide, and the phase alone tells which row a slot is on.

    `word_out` goes with `o`, as `word_in` does with `i`: it is what the next step subtracts.
    """

    def __init__(self, table: PascalTable, rows: range) -> None:
        width, laps = margin_width(table, rows), len(rows)
        self._rom_clocks = RingRom.latency_for(table, [c - 1 for c in rows])
        fewest = max(_COUNT_CLOCKS + self._rom_clocks, 1 + -(-width // _LONGEST_CARRY))
        super().__init__(
            table,
            rows,
            next(slots for slots in count(fewest) if gcd(slots, laps) == 1),
            word_in=In(width - 1),
            word_out=Out(width - 1),
            phase=Out(range(laps)),
            entering=Out(1, init=1),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        new, old = walk_of(self.i), walk_of(self.o)
        laps, slots = len(self.rows), self.slots
        # Each ring counts for itself. Synthesis would merge counters that had the same input.
        wraps = self.phase == laps - 1
        m.d.sync += [self.phase.eq(Mux(wraps, 0, self.phase + 1)), self.entering.eq(wraps)]

        def enter(name: str, width: int, fresh: Value, circling: Value) -> Signal:
            signal = Signal(width, name=name, reset_less=name != "valid")
            m.d.sync += signal.eq(Mux(self.entering, fresh, circling))
            return signal

        valid = enter("valid", 1, new.valid, old.valid)
        active = enter("active", 1, new.active, old.active)
        remainder = enter("remainder", self._width, new.remainder, old.remainder)
        complement = enter("complement", self._width - 1, ~self.word_in, ~self.word_out)
        operands = [
            (
                delay(m, remainder[bits], clock, f"remainder_{clock}"),
                delay(m, complement[bits], clock, f"complement_{clock}"),
            )
            for clock, bits in enumerate(pieces(self._width, slots - 1))
        ]

        gap = enter("gap", len(old.gap), new.gap, old.gap)
        more_ones = enter("more_ones", 1, new.more_ones, old.more_ones)
        gap, more_ones = count_down(gap, gap == 0, more_ones, active)
        next_gap = delay(m, gap, slots - 1 - self._rom_clocks, "next_gap")
        gap = delay(m, next_gap, self._rom_clocks, "gap")
        counts = gap, delay(m, more_ones, slots - 1, "more_ones")
        difference = subtract(m, operands, slots - 1)
        valid = delay(m, valid, slots - 1, "valid", reset=True)
        self._finish(m, valid, delay(m, active, slots - 1, "active"), difference, counts)

        # The next row's word is due at the end of this lap.
        by_phase = [self.row_shown((phase + self._rom_clocks) % laps) - 1 for phase in range(laps)]
        m.submodules.rom = rom = RingRom(self._table, by_phase)
        m.d.comb += [
            rom.row.eq(self.phase),
            rom.gap.eq(next_gap),
            self.word_out.eq(rom.word),
        ]
        return m

"""What the stages of the pipelined walk pass to each other, and the arithmetic that they share."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.im.pascal import PascalTable
from ...lib.pipeline import delay, register


class Walk(NamedTuple):
    """One block's state between two steps.

    The serial engine's margin is held folded: as itself at an active subcarrier, and as its
    complement at an idle one. Then every step is a plain subtraction, and a borrow means that
    this subcarrier differs from the one above. With `was_active` fixed at 1, `difference` and
    `borrow` are the plain signed margin.

    The counts are held folded too. The table is symmetric, so `gap` alone finds a row's word.
    """

    valid: Value
    difference: Value  # the last subtraction, without its sign
    borrow: Value  # and its sign
    was_active: Value  # the decision before that subtraction
    gap: Value  # |ones - zeros| among the subcarriers left, counting the one just decided
    more_ones: Value  # and its sign, which means nothing if it is 0

    @property
    def active(self) -> Value:
        return self.was_active ^ self.borrow

    @property
    def remainder(self) -> Value:
        return self.difference ^ self.borrow.replicate(len(self.difference))


def walk_of(port: Any) -> Walk:
    return Walk(*(getattr(port, name) for name in Walk._fields))


def drive(m: Module, port: Any, walk: Walk) -> None:
    m.d.comb += [signal.eq(value) for signal, value in zip(walk_of(port), walk, strict=True)]


def gaps(table: PascalTable, c: int) -> list[int]:
    """The gaps that a walk can bring to row c, in the order of the row's words."""
    if c == table.n - 1:  # the walk starts as if a subcarrier N had just been found active
        return [abs(2 * k + 1 - table.n) for k in table.ks]
    return [c + 2 - 2 * fewer for fewer in table.span(c)]


def count_down(gap: Value, tied: Value, more_ones: Value, active: Value) -> tuple[Value, Value]:
    """`gap` and `more_ones` without one subcarrier. `tied` says that `gap` is 0."""
    widens = tied | (active ^ more_ones)
    toggles = Cat(1, *(gap[:bit] == widens.replicate(bit) for bit in range(1, len(gap))))
    return gap ^ toggles, Mux(tied, ~active, more_ones)


def pieces(width: int, count: int) -> list[slice]:
    """The bits of a subtraction that each of `count` clocks takes, lowest first."""
    size = -(-width // count)
    return [slice(low, min(low + size, width)) for low in range(0, width, size)]


def subtract(m: Module, operands: Iterable[tuple[Value, Value]], clocks: int) -> Value:
    """minuend - ~complement, `clocks` after the first piece of each. Piece j comes j clocks late.

    An iCE40 carry chain only adds, so the inversion is done before the registers, where it is free.
    A short complement is filled with ones here: synthesis would merge all the registers that held
    them into one, with a net across the chip.
    """
    done, carry = Cat(), Const(1)
    for clock, (minuend, complement) in enumerate(operands):
        filled = Cat(complement, Const(1).replicate(len(minuend) - len(complement)))
        # The carry enters below bit 0, so that the piece is a single chain.
        part = (Cat(1, minuend) + Cat(carry, filled))[1:]
        done = register(m, Cat(done, part[:-1]), f"difference_{clock}")
        carry = register(m, part[-1], f"carry_{clock}")
        clocks -= 1
    return delay(m, done, clocks, "difference_held")


class Stage(wiring.Component):
    """Takes a walk through `rows` (descending), in `slots` clocks for each.

    `decision` shows each row's result as it ends. The last is on `o`, `latency` clocks after `i`.
    """

    phase: Value  # counts the clocks modulo len(rows); walks enter at 0

    def __init__(self, table: PascalTable, rows: range, slots: int, **more: Any) -> None:
        self._table, self.rows, self.slots = table, rows, slots
        self._width = margin_width(table, rows)
        self.latency = slots * len(rows)
        top = rows[0]
        above = table.margin_bits(top + 1) if top + 1 < table.n else self._width + 1
        most = max(gap for c in (top, *(c - 1 for c in rows)) for gap in gaps(table, c))
        self._gap_bits = most.bit_length()
        super().__init__(
            {
                "i": In(self._signature(above - 1)),
                "o": Out(self._signature(self._width - 1)),
                "decision": Out(1),
                **more,
            }
        )

    def _signature(self, width: int) -> wiring.Signature:
        widths = Walk(1, width, 1, 1, self._gap_bits, 1)
        return wiring.Signature({name: Out(shape) for name, shape in widths._asdict().items()})

    def row_shown(self, phase: int) -> int:
        """The row whose result is on `o` at this phase."""
        laps = len(self.rows)
        return next(c for lap, c in enumerate(self.rows, 1) if lap * self.slots % laps == phase)

    def _finish(
        self, m: Module, valid: Value, was_active: Value, difference: Value, counts: Sequence[Value]
    ) -> None:
        """Drive `o`."""
        drive(m, self.o, Walk(valid, difference[:-1], difference[-1], was_active, *counts))
        m.d.comb += self.decision.eq(walk_of(self.o).active)


def margin_width(table: PascalTable, rows: range) -> int:
    return max(map(table.margin_bits, rows))

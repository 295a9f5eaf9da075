"""Counters that mark out blocks and bursts."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed

_TOGGLED_BITS = 3  # up to here, LUTs are quicker than an enable and a carry chain


def burst(m: Module, start: Value, clocks: int | Value) -> tuple[Signal, Value]:
    """Two flags: the `clocks` clocks after `start`, and the last of them, which may start anew."""
    busy = Signal()
    # It ends at -1, so the sign bit finds the end without a comparator.
    bits = max(0, clocks - 2).bit_length() if isinstance(clocks, int) else len(clocks)
    left = Signal(signed(bits + 1), reset_less=True)
    m.d.sync += [busy.eq(start | (busy & ~left[-1])), left.eq(left - 1)]
    with m.If(start):
        m.d.sync += left.eq(clocks - 2)
    return busy, busy & left[-1]


def starts_block(m: Module, valid: Value, last: Value) -> Signal:
    """High when a stream's next beat is the first of a block."""
    first = Signal(init=1)
    with m.If(valid):
        m.d.sync += first.eq(last)
    return first


def every(m: Module, step: Value, period: int | Value) -> Value:
    """High while the next `step` is the last of `period`.

    A period that is a signal must be 2 or more, and may change only before its first step.
    """
    if not isinstance(period, int):
        ending = Signal()
        following = Signal(len(period), init=2)  # the number of the step after the next
        with m.If(step):
            m.d.sync += following.eq(Mux(ending, 2, following + 1))
            m.d.sync += ending.eq(~ending & (following == period))
        return ending
    if period == 1:
        return Const(1)
    left = Signal(range(-1, period - 1), init=period - 2)
    with m.If(step):
        m.d.sync += left.eq(Mux(left[-1], period - 2, left - 1))
    return left[-1]


def above_zero(m: Module, init: int, most: int, up: Value, down: Value, name: str) -> Value:
    """Keep a count from 0 to `most`. Gives whether it is above 0, straight from a flip-flop."""
    less_one = Signal(range(-1, most), init=init - 1, name=name)
    if len(less_one) <= _TOGGLED_BITS:
        carries = (less_one[:bit] == up.replicate(bit) for bit in range(1, len(less_one)))
        toggles = Cat(1, *carries) & (up != down).replicate(len(less_one))
        m.d.sync += less_one.eq(less_one ^ toggles)
    else:
        with m.If(up != down):
            m.d.sync += less_one.eq(less_one + Mux(up, 1, -1))
    return ~less_one[-1]


def wrapping(
    m: Module, step: Value, last: Value | int, name: str, *, clear: Value | int = 0
) -> tuple[Signal, Value]:
    """Count steps from 0 to `last`, round and round. Gives the count, and whether it is `last`."""
    last = Value.cast(last)
    count = Signal(range(last.value + 1) if isinstance(last, Const) else len(last), name=name)
    at_last = (count & last) == last  # no lower number has all its ones
    with m.If(clear):
        m.d.sync += count.eq(0)
    with m.Elif(step):
        m.d.sync += count.eq(Mux(at_last, 0, count + 1))
    return count, at_last

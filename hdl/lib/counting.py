"""Counting the ones in a block of `beats` words, in a pipeline that never stalls.

The words come on consecutive clocks, with `first` beside the first. Each function has another that
gives its delay.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from .bursts import pulse_later
from .pipeline import delay, register

_LUT_INPUTS = 4


def count_clocks(bits: int) -> int:
    return 1 + (-(-bits // _LUT_INPUTS) - 1).bit_length()


def count_ones(m: Module, word: Value, start: int = 0) -> Signal:
    """`start` plus the ones of one word: one clock counts fours, and each later one adds pairs."""
    total = Signal(range(start, start + len(word) + 1), reset_less=True)
    parts = [
        _count_few(word[at : at + _LUT_INPUTS], 0 if at else start, len(total))
        for at in range(0, len(word), _LUT_INPUTS)
    ]
    while len(parts) > 1:
        parts = [register(m, part[: len(total)], "ones") for part in parts]
        parts = [_sum(parts[at : at + 2]) for at in range(0, len(parts), 2)]
    m.d.sync += total.eq(parts[0])
    return total


def _count_few(bits: Value, start: int, width: int) -> Value:
    """`start` plus their ones, modulo 2**width. It is a truth table, so it takes no carry chain."""
    counts = [(start + value.bit_count()) % (1 << width) for value in range(1 << len(bits))]
    columns = (
        Const(sum((count >> bit & 1) << at for at, count in enumerate(counts)), len(counts))
        for bit in range(max(counts).bit_length())
    )
    return Cat(column.bit_select(bits, 1) for column in columns)


def total_clocks(bits: int, beats: int) -> int:
    return count_clocks(bits) + (beats + 1) * (beats > 1)


def block_total(m: Module, word: Value, first: Value, beats: int, start: int) -> Signal:
    """`start` plus the ones of the whole block, held for `beats` clocks."""
    if beats == 1:
        return count_ones(m, word, start)
    shape = range(start, start + beats * len(word) + 1)
    so_far = Signal(shape, reset_less=True)
    total = Signal(shape, reset_less=True)
    first = delay(m, first, count_clocks(len(word)), "first", reset=True)
    m.d.sync += so_far.eq(Mux(first, start, so_far) + count_ones(m, word))
    with m.If(pulse_later(m, first, beats, beats)):
        m.d.sync += total.eq(so_far)
    return total


def prefix_clocks(bits: int, beats: int, group: int) -> int:
    return (count_clocks(bits) if beats > 1 else 1) + (-(-bits // group) - 1).bit_length()


def ones_before(
    m: Module, word: Value, first: Value, beats: int, group: int, start: Value | None, width: int
) -> list[Value]:
    """For each `group` bits of a word, `start` plus the block's ones below, in `width` bits."""
    wait = count_clocks(len(word)) if beats > 1 else 1
    base: Value = Const(0, 0)
    if beats > 1:
        base = Signal(width, name="base", reset_less=True)
        origin = 0 if start is None else delay(m, start, wait - 1, "start")
        restart = delay(m, first, wait - 1, "restart")
        m.d.sync += base.eq(Mux(restart, origin, base + count_ones(m, word)))
    elif start is not None:
        base = Signal(width, name="base", reset_less=True)
        m.d.sync += base.eq(start)
    sums = [base]
    for end in range(group, len(word), group):
        ones = _count_few(word[end - group : end], 0, group.bit_length())
        sums.append(delay(m, ones, wait, "group_ones"))

    # Sklansky's scan: in each span, the upper half adds the last sum of the lower half.
    for level in range((len(sums) - 1).bit_length()):
        added = [
            value + sums[(at >> level << level) - 1] if at >> level & 1 else value
            for at, value in enumerate(sums)
        ]
        sums = [register(m, value[:width], "before") for value in added]
    return [Cat(value, Const(0, width))[:width] for value in sums]


def _sum(parts: list[Value]) -> Value:
    return sum(parts[1:], parts[0])

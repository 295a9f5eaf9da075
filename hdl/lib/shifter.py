"""Pipelined barrel shifters, over items of `size` bits."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from .pipeline import register

BITS_A_CLOCK = 3  # of the count: an 8-to-1 multiplexer is two levels of logic
QUICK_BITS = 2  # and a 4-to-1 is one, which leaves time for a long wire or for more logic


def shift_up_clocks(count_bits: int) -> int:
    return max(0, count_bits - 1) // QUICK_BITS


def shift_up(m: Module, value: Value, count: Value, size: int, keep: int) -> Value:
    """At most `keep` bits of value << count * size, after `shift_up_clocks`. It ends in logic."""
    for bit in range(len(count)):
        if bit and bit % QUICK_BITS == 0:
            value, count = register(m, value, "shifted"), register(m, count, "count")
        moved = Mux(count[0], value.shift_left(size << bit), value)[:keep]
        value, count = Signal(len(moved), name="shifting"), count[1:]
        m.d.comb += value.eq(moved)
    return value


def shift_down_clocks(most: int, step: int) -> int:
    return -(-most.bit_length() // step)


def shift_down(
    m: Module, items: Value, count: Value, size: int, most: int, keep: int, step: int
) -> Value:
    """`keep` items above the lowest `count`, after `shift_down_clocks(most, step)`.

    `count` is at most `most`. Places that would come from beyond `items` are undefined.
    Each clock takes `step` bits of `count`.
    """
    for top in range(most.bit_length(), 0, -step):
        low = max(0, top - step)
        for bit in reversed(range(low, top)):
            wanted = (keep + (1 << bit) - 1) * size
            moved = items[size << bit :][:wanted]
            mixed = Cat(Mux(count[bit], moved, items[: len(moved)]), items[len(moved) : wanted])
            items = Signal(len(mixed), name="shifting")
            m.d.comb += items.eq(mixed)
        items = register(m, items, "shifted")
        if low:
            count = register(m, count[:low], "count")
    return items[: keep * size]

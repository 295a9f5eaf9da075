"""Fixed-point expressions that take no clock."""

from amaranth.hdl import Cat, Const, Mux, Value, signed
from amaranth.lib import data


def complex_sample(width: int) -> data.StructLayout:
    """I and Q, in two's complement."""
    return data.StructLayout({"i": signed(width), "q": signed(width)})


def size(value: Value) -> Value:
    """|value| without a carry: a negative one comes out 1 short."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


def inverted(value: Value, flag: Value) -> Value:
    """A signed value, or -1 - value where `flag` is high."""
    return (value.as_unsigned() ^ flag.replicate(len(value))).as_signed()


def add_or_subtract(total: Value, term: Value, negative: Value) -> Value:
    """A signed `total` plus or minus a signed term, in one carry chain."""
    carried = Cat(1, total).as_signed() + Cat(negative, inverted(term, negative)).as_signed()
    return carried.shift_right(1)


def saturate(value: Value, width: int) -> Value:
    """A signed value, held within `width` bits."""
    if len(value) <= width:
        return value
    top, sign = value[width - 1 :], value[-1]
    limit = Cat((~sign).replicate(width - 1), sign)
    return Mux(top.all() | ~top.any(), value[:width], limit).as_signed()


def signed_digits(factor: int) -> list[tuple[int, int]]:
    """The sign and the place of each digit in a number's canonical signed-digit form."""
    digits, place = [], 0
    while factor:
        digit = factor & 1 and 2 - factor % 4
        digits += [(digit, place)] * abs(digit)
        factor, place = factor - digit >> 1, place + 1
    return digits


def constant_product(value: Value, factor: int) -> Value:
    """`value` times a constant, with an adder for each of its signed digits but one."""
    total: Value = Const(0)
    for digit, place in sorted(signed_digits(factor), key=lambda each: -each[0]):
        row = value.shift_left(place)
        total = total - row if digit < 0 else row if isinstance(total, Const) else total + row
    return total


def small_product(value: Value, factor: Value) -> Value:
    """`value` times a factor of a few bits, signed or not, in logic: a row for each bit."""
    zero = Const(0, value.shape())
    rows = [Mux(bit, value, zero).shift_left(place) for place, bit in enumerate(factor)]
    if not factor.shape().signed:
        return sum(rows[1:], rows[0])
    return (sum(rows[1:-1], rows[0]) - rows[-1])[: len(value) + len(factor)].as_signed()

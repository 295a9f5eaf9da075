"""Small parts for feed-forward pipelines. Data registers have no reset; state does."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

PARK_CLOCKS = 2
_SHIFT_BITS_A_STAGE = 3  # an 8-to-1 multiplexer is two levels of logic


def register(m: Module, value: Value, name: str, *, reset: bool = False) -> Signal:
    """`value` one clock later."""
    later = Signal(Value.cast(value).shape(), name=name, reset_less=not reset)
    m.d.sync += later.eq(value)
    return later


def delay(m: Module, value: Value, clocks: int, name: str, *, reset: bool = False) -> Value:
    """`value` some clocks later, through flip-flops."""
    for clock in range(clocks):
        value = register(m, value, f"{name}_{clock + 1}", reset=reset)
    return value


def park(
    m: Module,
    word: Value,
    put: Value,
    take: Value,
    depth: int,
    name: str,
    *,
    ahead: int = 0,
    now: bool = False,
) -> Value:
    """A FIFO with no flags, for traffic that is known to fit. Gives its oldest word.

    Unless `now`, the result trails by `PARK_CLOCKS`: the RAM's read, then a register with no enable
    and no logic before it, which an ECP5 block RAM can take in. The writer starts `ahead` words on.
    """
    bits = max(1, depth - 1).bit_length()
    m.submodules[name] = ram = Memory(shape=len(word), depth=1 << bits, init=[])
    writer, reader = ram.write_port(), ram.read_port(domain="comb" if now else "sync")
    write_at = Signal(bits, init=ahead, name=f"{name}_write_at")
    read_at = Signal(bits, name=f"{name}_read_at")
    for pointer, moving in ((write_at, put), (read_at, take)):
        with m.If(moving):
            m.d.sync += pointer.eq(pointer + 1)
    m.d.comb += [writer.addr.eq(write_at), writer.data.eq(word), writer.en.eq(put)]
    m.d.comb += reader.addr.eq(read_at)
    return reader.data if now else register(m, reader.data, f"{name}_oldest")


def ram_delay(m: Module, value: Value, clocks: int, name: str) -> Value:
    """`delay` through a RAM, for long and wide delays."""
    if clocks < 8:
        return delay(m, value, clocks, name)
    held = clocks - PARK_CLOCKS
    return park(m, value, Const(1), Const(1), held + 1, name, ahead=held)


def tally(m: Module, init: int, most: int, up: Value, down: Value, name: str) -> Value:
    """Keep a count from 0 to `most`. Gives whether it is above 0, straight from a flip-flop."""
    less_one = Signal(range(-1, most), init=init - 1, name=name)
    with m.If(up != down):
        m.d.sync += less_one.eq(less_one + Mux(up, 1, -1))
    return ~less_one[-1]


def lookup(m: Module, index: Value, values: Sequence[int], name: str) -> Value:
    """A constant table in logic. The result is undefined for an index past its end."""
    width = max(1, max(values).bit_length())
    if len(set(values)) == 1:
        return Value.cast(values[0])
    m.submodules[name] = table = Memory(shape=width, depth=len(values), init=values)
    port = table.read_port(domain="comb")
    m.d.comb += port.addr.eq(index)
    return port.data


class Staged(NamedTuple):
    """A value, and the number of clocks by which it trails the pipeline's input."""

    value: Value
    stage: int = 0


class Pipeline:
    """Keeps count of stages, so that values of different ages can be brought together."""

    def __init__(self, m: Module) -> None:
        self._m = m
        self._taps: dict[int, list[Value]] = {}

    def register(self, value: Value, stage: int, name: str) -> Staged:
        return Staged(register(self._m, value, name), stage + 1)

    def at(self, staged: Staged, stage: int) -> Value:
        """`staged`, delayed to `stage`. Every use of one value shares one chain of registers."""
        assert stage >= staged.stage
        taps = self._taps.setdefault(id(staged.value), [staged.value])
        while len(taps) <= stage - staged.stage:
            name = getattr(staged.value, "name", "held")
            taps.append(register(self._m, taps[-1], f"{name}_{len(taps)}"))
        return taps[stage - staged.stage]

    def drop(self, items: Staged, size: int, count: Staged, most: int, keep: int) -> Staged:
        """A barrel shifter over items of `size` bits: drop the lowest `count`, then `keep` some.

        `count` is at most `most`. Places that would come from beyond `items` are undefined.
        """
        bits = most.bit_length()
        if bits == 0:
            return Staged(items.value[: keep * size], items.stage)
        stage = max(items.stage, count.stage)
        value = self.at(items, stage)
        for _ in range(shifter_stages(most)):
            select = self.at(count, stage)
            for bit in reversed(range(max(0, bits - _SHIFT_BITS_A_STAGE), bits)):
                wanted = (keep + (1 << bit) - 1) * size
                moved = value[size << bit :][:wanted]
                mixed = Cat(
                    Mux(select[bit], moved, value[: len(moved)]), value[len(moved) : wanted]
                )
                value = Signal(len(mixed), name="shifting")
                self._m.d.comb += value.eq(mixed)
            bits -= _SHIFT_BITS_A_STAGE
            value, stage = self.register(value, stage, "shifted")
        return Staged(value, stage)


def shifter_stages(most: int) -> int:
    """The clocks that `Pipeline.drop` takes."""
    return -(-most.bit_length() // _SHIFT_BITS_A_STAGE)

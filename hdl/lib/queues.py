"""Queues and long delays, in RAM."""

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from .pipeline import delay, register

FIFO_CLOCKS = 2
RUNS_FREE = "runs_free"  # the attribute of a counter that has no reset, and may start anywhere
_MOST_FLIP_FLOPS = 128  # in a delay that must be reset, or quick
_LUT_RAM_DEPTH = 16
_WORTH_A_BLOCK = 16  # bits side by side


def plain_fifo(
    m: Module, word: Value, put: Value, take: Value, depth: int, name: str, *, now: bool = False
) -> Value:
    """A FIFO with no flags, for traffic that is known to fit. Gives its oldest word.

    Unless `now`, the result trails by `FIFO_CLOCKS`: the RAM's read, then a register with no enable
    and no logic before it, which an ECP5 block RAM can take in.
    """
    bits = max(1, depth - 1).bit_length()
    m.submodules[name] = ram = Memory(shape=len(word), depth=1 << bits, init=[])
    writer, reader = ram.write_port(), ram.read_port(domain="comb" if now else "sync")
    write_at = Signal(bits, name=f"{name}_write_at")
    read_at = Signal(bits, name=f"{name}_read_at")
    for pointer, moving in ((write_at, put), (read_at, take)):
        with m.If(moving):
            m.d.sync += pointer.eq(pointer + 1)
    m.d.comb += [writer.addr.eq(write_at), writer.data.eq(word), writer.en.eq(put)]
    m.d.comb += reader.addr.eq(read_at)
    return reader.data if now else register(m, reader.data, f"{name}_oldest")


def ram_delay(
    m: Module, value: Value, clocks: int, name: str, *, reset: bool = False, quick: bool = False
) -> Value:
    """`delay` through a RAM, for long and wide delays.

    With `quick`, flip-flops or block RAM stand in for LUT RAM that would be read through
    multiplexers. See `variable_delay` before you put that under an enable.
    """
    if clocks < 8 or ((reset or quick) and len(value) * clocks <= _MOST_FLIP_FLOPS):
        return delay(m, value, clocks, name, reset=reset)
    wait = clocks - reset
    block = quick and wait - FIFO_CLOCKS >= _LUT_RAM_DEPTH and len(value) >= _WORTH_A_BLOCK
    oldest = variable_delay(m, value, wait, wait, name, block=block)
    if not reset:
        return oldest
    # A reset cannot clear a RAM, so zeros stand in for it until it has been filled again.
    left = Signal(range(-1, clocks - 1), init=clocks - 2, name=f"{name}_stale")
    m.d.sync += left.eq(left - ~left[-1])
    return register(m, Mux(left[-1], oldest, 0), f"{name}_known", reset=True)


def variable_delay(
    m: Module, value: Value, clocks: Value | int, most: int, name: str, *, block: bool = False
) -> Value:
    """`value` 3 to `most` clocks later, through a RAM. A change of `clocks` shows in three clocks.

    With `block` it is block RAM, and its counter has no reset, whose wire would limit the clock.
    That form must not stand under an enable: in a simulator, one X there would stay in the counter.
    """
    bits = (most - FIFO_CLOCKS).bit_length()
    attrs = {"ram_style": "block"} if block else {}
    m.submodules[name] = ram = Memory(shape=len(value), depth=1 << bits, init=[], attrs=attrs)
    writer, reader = ram.write_port(), ram.read_port()
    free = {RUNS_FREE: 1} if block else {}
    write_at = Signal(bits, name=f"{name}_write_at", reset_less=block, attrs=free)
    read_at = Signal(bits, init=1, name=f"{name}_read_at", reset_less=True)  # it follows the writer
    m.d.sync += write_at.eq(write_at + 1), read_at.eq(write_at + (FIFO_CLOCKS + 1 - clocks))
    m.d.comb += [writer.addr.eq(write_at), writer.data.eq(value), writer.en.eq(1)]
    m.d.comb += reader.addr.eq(read_at)
    return register(m, reader.data, f"{name}_oldest")

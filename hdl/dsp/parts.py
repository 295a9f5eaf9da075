"""What the receiver's stages share: their link, delays, timers and complex products.

Every stage moves one sample on each clock. The receiver stops them all between samples.
"""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Out

from ...model.ofdm.fixed_rx.arithmetic import TURN_FRACTION, turns
from ...model.ofdm.fixed_rx.plan import ReceiverPlan
from ..lib.pipeline import register
from ..lib.rom import Rom
from .arithmetic import complex_sample, small_product

PRODUCT_CLOCKS = 3
_MOST_FLIP_FLOPS = 128  # in a delay; a longer one goes into RAM


class Pair(NamedTuple):
    i: Any
    q: Any


def marked(width: int, frequency_width: int) -> wiring.Signature:
    """`mark` is high beside a burst's first sample, and `frequency` is then its offset."""
    return wiring.Signature(
        {
            "sample": Out(complex_sample(width)),
            "mark": Out(1),
            "frequency": Out(signed(frequency_width)),
        }
    )


def later(m: Module, value: Any, name: str, clocks: int = 1) -> Any:
    """`value` some clocks later, and 0 until then. One wide register simulates sooner than many."""
    if clocks == 1:
        return register(m, value, name, reset=True)
    value = Value.cast(value)
    line = Signal(len(value) * clocks, name=name)
    m.d.sync += line.eq(Cat(value, line))
    oldest = line[-len(value) :]
    return oldest.as_signed() if value.shape().signed else oldest


def long_delay(m: Module, value: Value, clocks: int, name: str, *, zeroed: bool = True) -> Value:
    """As `later`, through a RAM if that is smaller. Unless `zeroed` it starts with old contents."""
    if len(value) * clocks <= _MOST_FLIP_FLOPS:
        return later(m, value.as_unsigned(), name, clocks)
    depth = clocks - 1
    m.submodules[name] = ram = Memory(shape=len(value), depth=depth, init=[])
    writer, reader = ram.write_port(), ram.read_port()
    read_at = Signal(range(depth), name=f"{name}_read_at")
    write_at = Signal(range(depth), init=depth - 1, name=f"{name}_write_at")
    filled, wrapping = Signal(name=f"{name}_filled"), later(m, read_at == depth - 2, f"{name}_end")
    m.d.sync += [read_at.eq(Mux(wrapping, 0, read_at + 1)), write_at.eq(read_at)]
    m.d.sync += filled.eq(filled | wrapping)
    m.d.comb += [writer.addr.eq(write_at), writer.data.eq(value), writer.en.eq(1)]
    m.d.comb += reader.addr.eq(read_at)
    return register(m, Mux(filled, reader.data, 0) if zeroed else reader.data, f"{name}_oldest")


def delayed_sample(m: Module, sample: Any, clocks: int, name: str, *, zeroed: bool = False) -> Any:
    return data.View(sample.shape(), long_delay(m, sample.as_value(), clocks, name, zeroed=zeroed))


def held(m: Module, value: Value, load: Value, name: str) -> Signal:
    """`value` as it was when `load` was last high."""
    kept = Signal(Value.cast(value).shape(), name=name)
    with m.If(load):
        m.d.sync += kept.eq(value)
    return kept


class Timer:
    """Flags by the time since `mark`, up to `last` clocks. A new mark cancels what is to come."""

    def __init__(self, m: Module, plan: ReceiverPlan, mark: Value, last: int) -> None:
        self._m, self._eighth = m, plan.fft // 8
        self._next = Signal(range(last + 2), init=last + 1, name="next_time")
        with m.If(mark):
            m.d.sync += self._next.eq(2)
        with m.Elif(self._next != last + 1):
            m.d.sync += self._next.eq(self._next + 1)

    def at(self, time: int, name: str) -> Value:
        return later(self._m, self._next == time, name)

    def during(self, times: range, name: str) -> Value:
        """`times` starts and stops on eighths of the FFT size."""
        eighths = [time // self._eighth for time in times[:: self._eighth]]
        return later(self._m, self._next[self._eighth.bit_length() - 1 :].matches(*eighths), name)


def multiply(value: Value, factor: Value, *, in_logic: bool = False) -> Value:
    """Of signed values. `in_logic` spares a multiplier, by adding a row a bit of `factor`."""
    if not in_logic:
        return value * factor
    return small_product(value, factor)


def times_conjugate(
    m: Module, value: Any, other: Any, drop: int, width: int, name: str, *, in_logic: bool = False
) -> Pair:
    """value * conj(other) >> drop, `PRODUCT_CLOCKS` later, in three multipliers."""
    factors = other.i, other.i - other.q, other.i + other.q
    return _product(m, value, factors, drop, width, name, in_logic)


def turn_back(m: Module, value: Any, angle: Value, name: str) -> Pair:
    """Rotate clockwise, `PRODUCT_CLOCKS` later. `angle` comes a clock ahead of its `value`."""
    entry = data.StructLayout(dict.fromkeys(("cos", "less", "more"), signed(TURN_FRACTION + 2)))
    words = ({"cos": c, "less": c - s, "more": c + s} for c, s in turns().tolist())
    m.submodules[f"{name}_table"] = table = Rom(words, shape=entry)
    m.d.comb += table.addr.eq(angle)
    factors = table.data.cos, table.data.less, table.data.more
    return _product(m, value, factors, TURN_FRACTION, len(value.i) + 1, name, False)


def _product(
    m: Module,
    value: Any,
    factors: tuple[Value, Value, Value],
    drop: int,
    width: int,
    name: str,
    in_logic: bool,
) -> Pair:
    products = []
    for n, (part, factor) in enumerate(
        zip((value.i + value.q, value.q, value.i), factors, strict=True)
    ):
        a, b = register(m, part, f"{name}_part{n}"), register(m, factor, f"{name}_factor{n}")
        product = multiply(a, b, in_logic=in_logic)[drop:][:width].as_signed()
        products.append(register(m, product, f"{name}_product{n}"))
    shared, *others = products
    return Pair(
        *(
            register(m, (shared - other)[:width].as_signed(), f"{name}_{axis}")
            for axis, other in zip("iq", others, strict=True)
        )
    )

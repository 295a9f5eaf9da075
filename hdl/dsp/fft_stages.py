# amaranth: UnusedElaboratable=no
"""The two kinds of stage in the FFT's pipeline.

Neither can stall, and both allow gaps anywhere. `coming` announces each sample `LEAD` clocks
before it, which is the time that a stage needs to read its memory. A stage moves on each `tick`,
and its times count those.
"""

from typing import Any

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.ofdm.fixed_fft import ROUNDING_BITS, TWIDDLE_WIDTH, Butterfly, Rotation
from ..lib.pipeline import delay, register
from ..lib.rom import Rom
from .arithmetic import complex_sample
from .products import Products

LEAD = 2
_SHIFTED_WORDS = 4  # up to here a memory is a shift register
_BLOCK_WORDS = 64  # from here on it is a block RAM even on ECP5, and needs an output register


def _ports(stage: Butterfly | Rotation) -> dict[str, wiring.Member]:
    def link(width: int) -> wiring.Signature:
        return wiring.Signature({"coming": Out(1), "sample": Out(complex_sample(width))})

    return {"tick": In(1), "i": In(link(stage.width)), "o": Out(link(stage.out_width))}


def _count(m: Module, step: Value, period: int, name: str) -> Signal:
    count = Signal(range(period), name=name)
    with m.If(step):
        m.d.sync += count.eq(count + 1)
    return count


class ButterflyStage(wiring.Component):
    """A butterfly with one delay memory, which empties by itself.

        input    a0 a1 b0    b1    .     .
        stored   a0 a1 a0+b0 a1+b1
        output   .  .  a0-b0 a1-b1 a0+b0 a1+b1

    Differences go first so that no multiplexer follows an adder: the memory always takes a sum
    and the output is always a difference, with one operand or the other cleared.
    """

    def __init__(self, stage: Butterfly) -> None:
        self._stage = stage
        self.latency, self.multipliers = 1, 0
        super().__init__(_ports(stage))

    def elaborate(self, platform: Any) -> Any:
        return EnableInserter(self.tick)(self._on_ticks())

    def _on_ticks(self) -> Module:
        m = Module()
        span, turn = self._stage.span, self._stage.turn
        bits = span.bit_length() - 1

        giving = Signal()
        taken = _count(m, self.i.coming, span * (4 if turn else 2), "taken")
        given = _count(m, giving, 2 * span, "given")
        pairing = self.i.coming & taken[bits]
        m.d.comb += giving.eq(pairing | given[bits])
        m.d.comb += self.o.coming.eq(delay(m, giving, self.latency, "giving", reset=True))
        paired = delay(m, pairing, LEAD, "paired")

        # A quarter turn negates one axis: its bits are inverted here, and a carry adds the one.
        sample = Signal.like(self.i.sample)
        m.d.comb += sample.eq(self.i.sample)
        carries: dict[str, Value] = {"i": Const(0), "q": Const(0)}
        if turn:
            turned = delay(m, pairing & ~taken[bits + 1], LEAD, "turned")
            negated, other = ("i", "q") if turn > 0 else ("q", "i")
            with m.If(turned):
                m.d.comb += sample[negated].eq(~self.i.sample[other])
                m.d.comb += sample[other].eq(self.i.sample[negated])
            carries[negated] = turned

        total = Signal.like(self.o.sample)
        if span > _SHIFTED_WORDS:
            oldest = self._in_ram(m, total, taken[:bits], given[:bits])
            partner = data.View(total.shape(), Mux(paired, oldest, 0))
        else:
            oldest, partner = self._in_registers(m, total, taken[: bits + 1], given)

        result = Signal.like(self.o.sample, reset_less=True)
        for axis, carry in carries.items():
            new, late = sample[axis], Mux(paired, sample[axis], Const(0, signed(1)))
            # One net on both inputs of a carry cell can hang nextpnr-ice40, hence the constant.
            m.d.comb += total[axis].eq((_above(partner[axis], Const(1)) + _above(new, carry)) >> 1)
            m.d.sync += result[axis].eq((_above(oldest[axis], Const(0)) - _above(late, carry)) >> 1)
        m.d.comb += self.o.sample.eq(result)
        return m

    def _in_ram(self, m: Module, total: Any, write_at: Value, read_at: Value) -> Any:
        """Store `total`, and give the oldest word."""
        span = self._stage.span
        m.submodules.ram = ram = Memory(shape=total.shape().size, depth=span, init=[])
        writer, reader = ram.write_port(), ram.read_port()
        registers = int(span >= _BLOCK_WORDS)
        m.d.comb += [
            writer.addr.eq(delay(m, write_at, LEAD, "write_at")),
            writer.en.eq(delay(m, self.i.coming, LEAD, "writing")),
            writer.data.eq(total),
            reader.addr.eq(delay(m, read_at, LEAD - 1 - registers, "read_at")),
        ]
        return data.View(total.shape(), delay(m, reader.data, registers, "oldest"))

    def _in_registers(self, m: Module, total: Any, taken: Value, given: Value) -> tuple[Any, Any]:
        """Store `total`. Gives the oldest word, and a copy that is zero for early samples."""
        arriving = delay(m, self.i.coming, LEAD, "arriving", reset=True)
        words = [total]
        for place in range(self._stage.span):
            # Sums that are still to leave move up on every clock, and all else with an input.
            moving = self.i.coming | given[-1] & (given[:-1] < place)
            words.append(Signal.like(total, name=f"word_{place}", reset_less=True))
            with m.If(delay(m, moving, LEAD, f"moving_{place}") if place else arriving):
                m.d.sync += words[-1].eq(words[-2])
        partner = Signal.like(total)
        next_is_late = delay(m, (taken + 1)[len(taken) - 1], LEAD, "next_is_late")
        with m.If(arriving):
            m.d.sync += partner.eq(Mux(next_is_late, words[-2], 0))
        return words[-1], partner


def _above(value: Value, bit: Value) -> Value:
    """`value` with `bit` below it, which is how a carry gets into one adder."""
    return Cat(bit, value).as_signed()


class RotationStage(wiring.Component):
    """Multiplies by twiddle factors, in four products. A `tick` comes once in `pace` clocks."""

    def __init__(self, stage: Rotation, pace: int) -> None:
        self._stage, self._pace = stage, pace
        self._products = Products(4, stage.width, TWIDDLE_WIDTH, pace=pace)
        self.multipliers = self._products.multipliers
        self.latency = -(-(self._products.latency + 2) // pace)  # then a sum, and its rounding
        super().__init__(_ports(stage))

    def elaborate(self, platform: Any) -> Module:
        outer, m, stage = Module(), Module(), self._stage
        outer.submodules.on_ticks = EnableInserter(self.tick)(m)
        factors = [{"i": int(c), "q": int(s)} for c, s in zip(*stage.twiddles, strict=True)]
        layout = complex_sample(TWIDDLE_WIDTH)
        large = int(stage.period >= _BLOCK_WORDS)  # a block RAM, with its output register
        m.submodules.twiddles = table = Rom(factors, shape=layout, style="block" if large else None)
        fetching = delay(m, self.i.coming, LEAD - 1 - large, "fetching", reset=True)
        m.d.comb += table.addr.eq(_count(m, fetching, stage.period, "taken"))
        m.d.comb += self.o.coming.eq(delay(m, self.i.coming, self.latency, "coming", reset=True))
        twiddle = data.View(layout, delay(m, table.data.as_value(), large, "twiddle"))

        outer.submodules.products = products = self._products
        outer.d.comb += products.start.eq(register(outer, self.tick, "start", reset=True))
        for n, (value, factor) in enumerate(zip("iqiq", "iqqi", strict=True)):
            outer.d.comb += products.a[n].eq(self.i.sample[value])
            outer.d.comb += products.b[n].eq(twiddle[factor])
        parts = [products.o[n][stage.dropped_bits :].as_signed() for n in range(4)]
        ready = delay(outer, products.start, products.latency, "ready", reset=True)
        result = Signal.like(self.o.sample, reset_less=True)
        for axis, total in (("i", parts[0] - parts[1]), ("q", parts[2] + parts[3])):
            fine = Signal(ROUNDING_BITS + stage.out_width, name=f"fine_{axis}", reset_less=True)
            with outer.If(ready | (self._pace == 1)):
                outer.d.sync += fine.eq(total)
            m.d.sync += result[axis].eq(fine[ROUNDING_BITS:] + fine[ROUNDING_BITS - 1])
        m.d.comb += self.o.sample.eq(result)
        return outer

# amaranth: UnusedElaboratable=no
"""The RAM in which a coded burst's values lose their spreading and wait for the decoder."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ....model.fec.spreading import stride
from ...lib.pipeline import register
from ...lib.queues import FIFO_CLOCKS

_LEAST_DEPTH = 512  # a block RAM's, at its widest


def symbol_port(value: data.StructLayout) -> wiring.Signature:
    """`value` is the next subcarrier's beside `arriving`, and is stored only if `storing`.

    Each `keep` makes one more of the symbol's values count, in the order of words. `close` adds
    one with `last`.
    """
    flags = ("arriving", "storing", "keep", "symbol_end", "close")
    return wiring.Signature({"value": Out(value), **{name: Out(1) for name in flags}})


class Deinterleaver(wiring.Component):
    """Takes symbols of `n` values, and gives those that count, `latency` clocks after `take`.

    `roomy` says, a few clocks late, that a symbol and `closings` more values would fit.
    """

    latency = FIFO_CLOCKS

    def __init__(self, value: data.StructLayout, n: int, closings: int) -> None:
        self._n, self._needed = n, n + closings
        self.depth = max(_LEAST_DEPTH, 1 << (2 * self._needed).bit_length())
        super().__init__(
            {
                "i": In(symbol_port(value)),
                "roomy": Out(1),
                "present": Out(1),
                "take": In(1),
                "value": Out(value),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, n = Module(), self.i, self._n
        m.submodules.values = ram = Memory(shape=self.value.shape().size, depth=self.depth, init=[])
        writer, reader = ram.write_port(), ram.read_port()
        tail = Signal(range(self.depth))
        written = Signal(range(self.depth))
        read = Signal(range(self.depth))

        # A subcarrier's place among its symbol's values steps by the inverse of the stride.
        place = Signal(range(n))
        step = pow(stride(n), -1, n)
        with m.If(i.arriving):
            m.d.sync += place.eq(place + Mux(place >= n - step, step - n, step))
        with m.If(i.keep | i.close):
            m.d.sync += tail.eq(tail + 1)
        with m.If(register(m, i.symbol_end | i.close, "settled", reset=True)):
            m.d.sync += written.eq(tail)
        word = Signal(self.value.shape(), reset_less=True)
        m.d.sync += [word.eq(i.value), word.last.eq(i.close)]
        m.d.comb += [
            writer.en.eq(register(m, (i.arriving & i.storing) | i.close, "writing", reset=True)),
            writer.addr.eq(register(m, written + Mux(i.close, 0, place), "write_at")),
            writer.data.eq(word),
        ]

        used = register(m, (written - read)[: len(read)], "used", reset=True)
        m.d.sync += self.roomy.eq(used < self.depth - self._needed)
        with m.If(self.take):
            m.d.sync += read.eq(read + 1)
        m.d.comb += [self.present.eq(read != written), reader.addr.eq(read)]
        m.d.comb += self.value.eq(register(m, reader.data, "oldest"))
        return m

"""Carrier sense, and the flag that tells a radio's AGC to hold."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.burst.header import CRC_BYTES
from ....model.fec.scheme import AnyScheme
from ....model.mcs import MCS_BITS
from ....model.ofdm.layout import Layout
from ...lib.pipeline import register
from ...lib.rom import setting
from .report import ACCEPTED


class CarrierSense(wiring.Component):
    """`hold` is high from a short training until its burst's last sample has entered the receiver.

    It rises with `repeating`, and waits for the `mark`, which comes `lag` samples after a burst's
    first. Both are read beside `moving`. It then waits for the header, or `wait` samples at most.
    `accepted` and `mcs` bring the burst's length, and `head` is the samples before a payload of at
    most `most` bytes. `position` and `marked` are the front end's. `carrier` is also high while a
    tone lasts.
    """

    def __init__(
        self,
        layout: Layout,
        schemes: Sequence[AnyScheme],
        *,
        most: int,
        lag: int,
        head: int,
        wait: int,
    ) -> None:
        self._layout, self._schemes, self._most = layout, schemes, most
        self._lag, self._head, self._wait = lag, head, wait
        self._bits = (2 * (head + wait + lag)).bit_length() + 1
        flags = {name: In(1) for name in ("moving", "repeating", "mark")}
        places = {name: In(self._bits) for name in ("position", "marked")}
        burst = {"accepted": In(ACCEPTED), "mcs": In(MCS_BITS)}
        super().__init__({**flags, **places, **burst, "hold": Out(1), "carrier": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unmarked = Signal(range(-1, self._lag + 1), init=-1)
        unread = Signal(range(-1, self._wait + 1), init=-1)
        repeated = Signal()
        with m.If(self.moving):
            m.d.sync += repeated.eq(self.repeating)
            m.d.sync += [unmarked.eq(unmarked - ~unmarked[-1]), unread.eq(unread - ~unread[-1])]
        with m.If(self.accepted.valid & (self.accepted.start[: self._bits] == self.marked)):
            m.d.sync += unread.eq(-1)
        with m.If(self.moving & self.repeating & ~repeated):
            m.d.sync += unmarked.eq(self._lag)
        with m.If(self.moving & self.mark):
            m.d.sync += unread.eq(self._wait)
        m.d.sync += self.hold.eq(~unmarked[-1] | ~unread[-1] | self._lasting(m))
        m.d.sync += self.carrier.eq(self.hold | repeated)
        return m

    def _lasting(self, m: Module) -> Signal:
        """Count the payload's words and symbols, each as the samples reach it."""
        n, length = self._layout.n, self._layout.symbol_length
        accepted = self.accepted
        word_bits, word_values = (
            setting(m, self.mcs, [getattr(scheme, name) for scheme in self._schemes], name)
            for name in ("bits_per_word", "subcarriers_per_word")
        )
        most_bits = max(scheme.bits_per_word for scheme in self._schemes)
        most_values = max(scheme.subcarriers_per_word for scheme in self._schemes)
        # Each is one less than what is left, so that its sign says when nothing is.
        bits = Signal(range(-most_bits - 1, 8 * (self._most + 2 * CRC_BYTES)), reset_less=True)
        values = Signal(range(-n - 1, most_values), reset_less=True)
        ahead = Signal(signed(self._bits), reset_less=True)
        lasting = Signal()
        age = register(m, (self.position - accepted.start)[: self._bits], "age")
        due = lasting & ahead[-1]
        m.d.sync += ahead.eq(ahead + Mux(due & ~values[-1], length, 0) - self.moving)
        with m.If(due & values[-1]):
            m.d.sync += [
                lasting.eq(~bits[-1]),
                bits.eq(bits - word_bits),
                values.eq(values + word_values),
            ]
        with m.Elif(due):
            m.d.sync += values.eq(values - n)
        with m.If(accepted.valid):
            m.d.sync += [lasting.eq(1), bits.eq(accepted.size.shift_left(3) - 1), values.eq(-1)]
            m.d.sync += ahead.eq(self._head - self._lag - age)
        return lasting

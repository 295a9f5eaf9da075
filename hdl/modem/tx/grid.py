"""Every bin of every symbol of a burst: training, header, subcarriers and pilots."""

from typing import Any

import numpy as np
from amaranth.hdl import Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_tx import FixedModulator
from ....model.ofdm.layout import PILOTS, SHORT_LEVEL, Layout
from ...lib.counters import above_zero, every
from ...lib.pipeline import delay, register
from ...lib.rom import Rom
from .beats import CHIP_BEAT, bin_beat, value_beat
from .header import SCRAMBLER

_KINDS = ("short", "long", "header", "data")
_KIND = data.StructLayout(dict.fromkeys(_KINDS, 1))  # one-hot
# Which kinds of symbol use a bin, and the signs of what is fixed.
_ROLE = data.StructLayout(
    dict.fromkeys((*_KINDS, "pilot", "short_minus", "long_minus", "pilot_minus", "last"), 1)
)
_ROM_CLOCKS = 2


def _roles(layout: Layout) -> list[dict[str, int]]:
    bins = np.arange(layout.fft) - layout.fft // 2
    short, long = layout.short_training.real[bins], layout.long_training[bins]
    columns = {
        "short": short != 0,
        "long": long != 0,
        "header": np.isin(bins, layout.header_bins),
        "data": np.isin(bins, layout.data_bins),
        "pilot": np.isin(bins, layout.pilot_bins),
        "short_minus": short < 0,
        "long_minus": long < 0,
        "pilot_minus": np.isin(bins, layout.pilot_bins[np.less(PILOTS, 0)]),
        "last": bins == bins[-1],
    }
    return [{name: int(column[at]) for name, column in columns.items()} for at in range(len(bins))]


class GridBuilder(wiring.Component):
    """Gives the rows of `FixedModulator.grid` on `o`, a bin in `pace` clocks while it can.

    A burst starts once `chips` has its first chip, and `i` has its first value or that is
    `promised`. With `raw` there is no header and `chips` is ignored. Its first bin comes `latency`
    clocks later, or up to `pace` - 1 fewer. Zeros fill the symbol in which `i` has `last`.

    `o` cannot stall. Instead, only `credits` symbols may be out, and a pulse on `freed` allows one
    more. A symbol waits for that at its lowest bin, which no layout uses.
    """

    def __init__(
        self, model: FixedModulator, *, credits: int, raw: bool = False, pace: int = 1
    ) -> None:
        self._layout, self._credits, self._raw = model.layout, credits, raw
        self._one, width = 1 << model.fraction_bits, model.value_width
        self._pace, self.latency = pace, pace + 1
        super().__init__(
            {
                "i": In(stream.Signature(value_beat(width))),
                "promised": In(1),
                "chips": In(stream.Signature(CHIP_BEAT)),
                "freed": In(1),
                "o": Out(stream.Signature(bin_beat(width), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        kind = Signal(_KIND, init={"short": 1})
        # What the present bin waits for, and what it holds if it is a fixed one.
        at_first = Signal(init=1)
        at_last = Signal()
        wants_value = Signal()
        wants_chip = Signal()
        is_short = Signal()
        is_unit = Signal()
        is_minus = Signal()

        tick = every(m, Const(1), self._pace)
        m.d.comb += [self.i.ready.eq(tick & wants_value), self.chips.ready.eq(tick & wants_chip)]
        advance = Signal()
        role, primed = self._next_role(m, advance)
        began = register(m, advance & at_first, "began", reset=True)
        room = above_zero(m, self._credits, self._credits, self.freed, began, "credits")
        has_values = self.i.valid | self.promised
        inputs_wait = primed & kind.short & has_values & (self.chips.valid | self._raw)
        may_start = room & (~kind.short | register(m, inputs_wait, "may_begin", reset=True))
        m.d.comb += advance.eq(
            tick
            & (~at_first | may_start)
            & (~wants_value | self.i.valid)
            & (~wants_chip | self.chips.valid)
        )

        ended = Signal()  # the header's or the payload's last beat was in this symbol
        ending = ended | wants_value & self.i.p.last | wants_chip & self.chips.p.last
        polarity = Signal(SCRAMBLER.length, reset_less=True)  # its newest bit is this symbol's
        pilot = role.pilot & (kind.header | kind.data)
        chip = role.header & kind.header
        with m.If(advance):
            m.d.sync += [
                at_first.eq(at_last),
                at_last.eq(role.last),
                ended.eq(ending & ~at_last),
                wants_value.eq(role.data & kind.data & ~ending),
                wants_chip.eq(chip),
                is_short.eq(role.short & kind.short),
                is_unit.eq(role.long & kind.long | pilot | chip),
                is_minus.eq(
                    role.short_minus & kind.short
                    | role.long_minus & kind.long
                    | pilot & (role.pilot_minus ^ polarity[0])
                ),
            ]
        with m.If(advance & at_last):
            first = SCRAMBLER.next((1 << SCRAMBLER.length) - 1)
            m.d.sync += polarity.eq(Mux(kind.long, first, SCRAMBLER.logic(polarity)))
            before_data = kind.long if self._raw else kind.header & ending
            m.d.sync += [
                kind.short.eq(kind.data & ending),
                kind.long.eq(kind.short),
                kind.header.eq(0 if self._raw else kind.long | kind.header & ~ending),
                kind.data.eq(before_data | kind.data & ~ending),
            ]

        one = self._one
        level = round(SHORT_LEVEL * one)
        minus = is_minus | wants_chip & self.chips.p.negative
        short = Mux(is_short, Mux(is_minus, -level, level), 0)
        unit = Mux(is_unit, Mux(minus, -one, one), 0)
        beat = Signal.like(self.o.payload, reset_less=True)
        m.d.sync += [
            self.o.valid.eq(advance),
            beat.i.eq(Mux(wants_value, self.i.p.i, short | unit)),
            beat.q.eq(Mux(wants_value, self.i.p.q, short)),
            beat.last.eq(at_last),
            beat.burst_end.eq(kind.data & ending),
        ]
        m.d.comb += self.o.payload.eq(beat)
        return m

    def _next_role(self, m: Module, advance: Signal) -> tuple[Any, Any]:
        """The role of the bin after the present one, and whether it has been read since reset."""
        m.submodules.roles = rom = Rom(_roles(self._layout), shape=_ROLE)
        primed = delay(m, Const(1), _ROM_CLOCKS, "primed", reset=True)
        ahead = Signal(range(self._layout.fft), init=1)
        role = Signal(_ROLE, reset_less=True)
        m.d.comb += [rom.addr.eq(ahead), rom.en.eq(advance | ~primed)]
        with m.If(rom.en):
            m.d.sync += [ahead.eq(ahead + 1), role.eq(rom.data)]
        return role, primed

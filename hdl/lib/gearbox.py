"""Cutting packets of bytes into symbols."""

from math import gcd
from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .pipeline import delay, register
from .shifter import BITS_A_CLOCK, QUICK_BITS, shift_down, shift_down_clocks
from .skid import stall_late
from .streams import byte_beat, symbol_beat

_SKID_BYTES = 8  # from this width on, a stall has too many registers to reach within its clock
_BROAD_BYTES = 16  # and from this one, a bit of the offset needs its clock to cross the window


class Gearbox(wiring.Component):
    """Takes a beat of bytes and gives a symbol on every clock that the two widths allow.

    Beats shift into a window. A symbol is cut from it once at least one bit lies beyond, since
    only that bit tells whether the symbol is its packet's last. After a packet's last beat, beats
    of zeros shift in. `keep` is read only with `last`, and an empty packet emits nothing.

    A symbol reaches `o` `latency` clocks after it is cut. While it waits there, all else stands
    still, or with `skid` does so a clock later. `i.ready` never depends on `i`, and with `skid`
    not on `o.ready` either. Wide inputs have it, and spend one more clock on a packet's end.
    """

    def __init__(self, symbol_bits: int, input_bytes: int) -> None:
        # Everything is counted in the largest unit that divides both widths.
        self._unit = gcd(symbol_bits, 8 * input_bytes)
        self._symbol = symbol_bits // self._unit
        self._beat = 8 * input_bytes // self._unit
        self.skid = self._wide = input_bytes >= _SKID_BYTES
        step = QUICK_BITS if self._wide else BITS_A_CLOCK
        self._step = 1 if input_bytes >= _BROAD_BYTES else step
        self._shifting = shift_down_clocks(self._beat - 1, self._step)
        self.latency = 1 + max(1, self._shifting)
        super().__init__(
            {
                "i": In(stream.Signature(byte_beat(input_bytes))),
                "o": Out(stream.Signature(symbol_beat(symbol_bits))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, control, path = Module(), Module(), Module()
        unit, symbol, beat = self._unit, self._symbol, self._beat
        offered = self.i.payload

        # Between packets the rest of the state is ignored, so a packet's end sets one flip-flop.
        idle = Signal(init=1)
        ended = Signal(reset_less=True)
        real = Signal(len(offered.keep), reset_less=True)  # payload bytes of the newest beat
        # Units in the window beyond the next symbol, and beyond the one after, each less one.
        # Their signs steer the gearbox, with no comparison in the loop.
        # An ECP5 flip-flop can load the value that it starts with, and no other, without a LUT.
        opening = beat - symbol - 1, beat - 2 * symbol - 1
        starts = opening if self._wide else (0, 0)
        spare = Signal(range(-symbol - 1, beat), init=starts[0], reset_less=True)
        surplus = Signal(range(-2 * symbol - 1, beat), init=starts[1], reset_less=True)
        cutting = ~spare[-1]
        hungry = surplus[-1] if beat > symbol else 1
        padding = ended & ~idle
        shifting = hungry & (ended | self.i.valid)
        offset = spare[: (beat - 1).bit_length()]
        next_is_real = Cat(real[-1 - (((at + 1) * unit - 1) >> 3)] for at in range(beat))
        if self.skid:
            # The decision takes two clocks. What is cut in the second is dropped.
            finished = Signal()
            cuts = cutting & ~idle & ~finished
            low, top = offset[:-1], register(control, offset[-1:].any(), "top")
            halves = Cat(next_is_real[at:].bit_select(low, 1) for at in (0, 1 << len(low)))
            halves = register(control, halves, "halves")
            asked = register(control, cuts & ended, "asked", reset=True)
            m.d.comb += finished.eq(asked & ~halves.bit_select(top, 1))
            last = delay(control, finished, self.latency - 1, "last")
        else:
            is_last = ended & ~next_is_real.bit_select(offset, 1)
            cuts, finished = cutting & ~idle, cutting & is_last
            last = delay(control, is_last, self.latency, "last")

        with control.If(idle):
            empty_packet = offered.last & ~offered.keep[0]
            control.d.sync += [
                idle.eq(~self.i.valid | empty_packet),
                ended.eq(offered.last),
                spare.eq(opening[0]),
                surplus.eq(opening[1]),
            ]
        with control.Else():
            step = Mux(cutting, Mux(shifting, beat - symbol, -symbol), Mux(shifting, beat, 0))
            control.d.sync += [
                idle.eq(finished),
                ended.eq(ended | hungry & self.i.valid & offered.last),
                spare.eq(spare + step),
                surplus.eq(surplus + step),
            ]
        # Under the control's enable, synthesis would build `ready` behind this one's LUT.
        with path.If(idle | hungry):
            if self._wide:  # multiplexers would become set and reset inputs, a LUT later still
                path.d.sync += real.eq(
                    Cat(~padding & (kept | ~offered.last) for kept in offered.keep)
                )
            else:
                path.d.sync += real.eq(Mux(padding, 0, Mux(offered.last, offered.keep, -1)))

        # The window trails the counters by a clock, which keeps its load off their loop.
        newest = register(path, offered.data, "newest")
        data = [newest.word_select(n, 8) & real[n].replicate(8) for n in range(len(real))]
        window = Signal((symbol + beat) * unit, reset_less=True)
        with control.If(register(control, Mux(idle, self.i.valid, shifting), "shift")):
            control.d.sync += window.eq(Cat(*reversed(data), window))
        skipped = register(path, offset, "offset")
        cut = shift_down(path, window[unit:], skipped, unit, beat - 1, symbol, self._step)
        valid = delay(control, cuts, self.latency, "valid", reset=True)
        payload = Cat(delay(path, cut, self.latency - 1 - self._shifting, "cut"), last)

        running, moving = self._offer(m, valid, payload)
        m.submodules.control = EnableInserter(running)(control)
        m.submodules.path = EnableInserter(moving)(path)
        m.d.comb += self.i.ready.eq(running & (idle | hungry & ~ended))
        return m

    def _offer(self, m: Module, valid: Value, payload: Value) -> tuple[Value, Value]:
        """Drive `o`. Gives the enables of the control and of the data path, which are equal."""
        if self.skid:
            running, stalled = stall_late(m, self.o, valid, payload)
            return running, ~stalled
        running = Signal()
        m.d.comb += [
            self.o.valid.eq(valid),
            self.o.payload.eq(payload),
            running.eq(~self.o.valid | self.o.ready),
        ]
        return running, running

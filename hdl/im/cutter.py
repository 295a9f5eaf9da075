"""Cutting packets of bytes into symbols whose size changes from packet to packet."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.scrambler import SEED
from ..lib.pipeline import delay, register
from ..lib.scrambler import keystream
from ..lib.streams import byte_beat, with_mcs
from .scheme_list import DIGIT_BITS, SchemeList, digit_count, leading_bits, setting


class Cutter(wiring.Component):
    """Cuts one field a clock: each digit of a symbol's X, and then each of its groups.

    The gearbox holds a whole symbol, and would need a shifter for every size. No field passes 8
    bits, so this holds two bytes. It follows the gearbox's rules for packets.

    `i` takes a byte a beat, and is ready only when a field needs one. It reads `mcs` on a packet's
    first beat, `OPENING` clocks before it is ready for that. A packet whose place is beyond the
    list is taken and discarded, and `dropped` is high on the clock after its last beat.

    `groups` gives each group of data bits as it is cut. `o` gives a symbol's `x`, `mcs` and `last`,
    `LATENCY` clocks after a bit beyond it, or the packet's end, is there. Until that is taken, the
    next symbol's last group waits.
    """

    OPENING, LATENCY = 3, 2

    def __init__(self, schemes: SchemeList) -> None:
        self._schemes = schemes
        symbol = data.StructLayout({"x": schemes.index_bits, "mcs": schemes.places, "last": 1})
        super().__init__(
            {
                "i": In(stream.Signature(with_mcs(byte_beat(1)))),
                "o": Out(stream.Signature(symbol)),
                "groups": Out(stream.Signature(schemes.bits_per_point, always_ready=True)),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, schemes, i, o = Module(), self._schemes, self.i, self.o
        place = Signal(schemes.places, reset_less=True)

        def chosen(name: str, rule: Any) -> Any:
            return setting(m, schemes, place, rule, name, clocks=1)

        # The field that is next to be cut. The counts end at -1, so that their signs steer.
        width = Signal(range(DIGIT_BITS + 1), reset_less=True)
        spare = Signal(range(-8, 8), reset_less=True)  # bits of the newest byte beyond it
        later_digits = Signal(range(-2, schemes.index_bits // DIGIT_BITS + 1), reset_less=True)
        later_fields = Signal(range(-1, schemes.n), reset_less=True)
        is_digit = Signal(reset_less=True)
        first = Signal(reset_less=True)  # of its symbol
        aligned = Signal(reset_less=True)  # it starts a byte
        needs_byte, final = spare[-1], later_fields[-1]
        # Of the packet: whether its last beat has come, and then a byte of zeros too.
        ended = Signal(reset_less=True)
        padded = Signal(reset_less=True)

        idle, cutting, dropping = Signal(init=1), Signal(name="cutting"), Signal(name="dropping")
        occupied = Signal()  # `o` is spoken for
        able = cutting & ~(final & occupied)
        step = Signal()
        empty = i.p.last & ~i.p.keep
        over = first & Mux(ended, padded | aligned, aligned & empty)
        m.d.comb += [
            i.ready.eq(able & needs_byte & ~ended | dropping),
            step.eq(able & (~needs_byte | ended | i.valid)),
        ]

        known = Signal(reset_less=True)
        opening = delay(m, idle & i.valid, self.OPENING - 1, "opening", reset=True)
        discarded = dropping & i.valid & i.p.last
        m.d.sync += [
            idle.eq(idle & ~i.valid | step & over | discarded),
            cutting.eq(opening & known | cutting & ~(step & over)),
            dropping.eq(opening & ~known | dropping & ~discarded),
            self.dropped.eq(discarded),
        ]

        point_bits = chosen("point_bits", lambda scheme: scheme.bits_per_point)
        leading, digits = chosen("leading", leading_bits), chosen("digits", digit_count)
        fields = chosen("fields", lambda scheme: digit_count(scheme) + scheme.k - 2)
        next_width = Mux(final, leading, Mux(later_digits[-1], point_bits, DIGIT_BITS))
        with m.If(idle):  # as if a symbol had just ended, on a byte's boundary
            m.d.sync += [place.eq(i.p.mcs), known.eq(i.p.mcs < len(schemes.places))]
            m.d.sync += [spare.eq(0), later_fields.eq(-1), ended.eq(0), padded.eq(0)]
        with m.Elif(step | opening):
            m.d.sync += [
                width.eq(next_width),
                spare.eq(spare[:3] - next_width),
                aligned.eq(spare[:3] == 0),
                first.eq(final),
                is_digit.eq(Mux(final, digits > 0, ~later_digits[-1])),
                later_digits.eq(Mux(final, digits - 2, later_digits - ~later_digits[-1])),
                later_fields.eq(Mux(final, fields, later_fields - 1)),
                ended.eq(ended | needs_byte & i.p.last),
                padded.eq(padded | needs_byte & (ended | empty)),
            ]

        window = Signal(15, reset_less=True)
        byte = Mux(ended | empty, 0, i.p.data) ^ self._key(m, place, idle, step & needs_byte)
        with m.If(step & needs_byte):
            m.d.sync += window.eq(Cat(byte, window))
        wanted = register(m, Cat(width > bit for bit in range(DIGIT_BITS)), "wanted")
        field = window.bit_select(register(m, spare[:3], "beyond"), DIGIT_BITS) & wanted
        field = register(m, field, "field")
        cut = delay(m, step & ~over, 2, "cut", reset=True)
        was_digit, was_final = delay(m, is_digit, 2, "was_digit"), delay(m, final, 2, "was_final")
        m.d.comb += [self.groups.valid.eq(cut & ~was_digit), self.groups.payload.eq(field)]

        x = Signal(schemes.index_bits)
        whole = Signal(o.p.shape(), reset_less=True)
        with m.If(cut & was_final):
            m.d.sync += [whole.x.eq(x), whole.mcs.eq(place), x.eq(0)]
        with m.Elif(cut & was_digit):
            m.d.sync += x.eq(Cat(field, x))

        # Whether a symbol is its packet's last shows only where the next would begin.
        undecided = Signal()
        deciding = undecided & (~aligned | ended | i.valid)
        with m.If(undecided):
            m.d.sync += whole.last.eq(over)
        m.d.sync += [
            undecided.eq(step & final | undecided & ~deciding),
            occupied.eq(step & final | occupied & ~(o.valid & o.ready)),
            o.valid.eq(register(m, deciding, "decided", reset=True) | o.valid & ~o.ready),
        ]
        m.d.comb += o.p.eq(whole)
        return m

    def _key(self, m: Module, place: Value, restart: Value, advance: Value) -> Value:
        """The scrambler's next eight bits, or zeros under a scheme without it."""
        if not self._schemes.scramble:
            return Const(0)
        state = Signal(7, reset_less=True)
        key = keystream(state, 8)[:8]
        with m.If(restart):
            m.d.sync += state.eq(SEED)
        with m.Elif(advance):
            m.d.sync += state.eq(key)
        scrambles = setting(m, self._schemes, place, lambda each: each.scramble, "scrambles", 1)
        return Mux(scrambles, key, 0)

"""The narrow front ends: from bytes or whole symbols to words of X and words of data."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.im.compact.roms import WORD
from ....model.scrambler import SEED
from ...lib.counters import every
from ...lib.scrambler import keystream
from ...lib.streams import byte_beat, symbol_beat
from .plan import CompactPlan

# A short word sits in the low `bits`, under arbitrary ones.
WORD_BEAT = data.StructLayout({"bits": WORD, "is_data": 1, "block_end": 1, "packet_end": 1})


class _Cutter(wiring.Component):
    """Gives the words of `plan.word_sizes`, scrambled, block after block, at most one a clock."""

    def __init__(self, plan: CompactPlan, beat: data.StructLayout) -> None:
        self._plan = plan
        super().__init__({"i": In(stream.Signature(beat)), "o": Out(stream.Signature(WORD_BEAT))})

    def _supply(
        self, m: Module, room: Value, symbol_end: Value, next_size: Value
    ) -> tuple[Value, Value, Value]:
        """Whether the next word is there, its bits, and whether it ends a packet.

        It is taken if there is `room`, and a word of `next_size` bits is wanted after it.
        """
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m, plan, o = Module(), self._plan, self.o
        sizes = plan.word_sizes
        step = Signal()
        is_data = Signal()
        starts_field = Signal(init=1)
        left = Signal(range(-1, max(plan.index_words, plan.data_words)), init=plan.index_words - 2)
        field_end = left[-1]
        block_end = field_end & is_data
        data_follows = ~is_data
        if plan.walks > 1:
            data_follows &= every(m, step & field_end & ~is_data, plan.walks)
        with m.If(step):
            m.d.sync += left.eq(left - 1), starts_field.eq(field_end)
            with m.If(field_end):
                m.d.sync += is_data.eq(data_follows)
                m.d.sync += left.eq(Mux(data_follows, plan.data_words - 2, plan.index_words - 2))

        kinds = (WORD, plan.data_word_bits, sizes[0], sizes[-plan.data_words])
        next_size = Array(kinds)[Cat(Mux(field_end, data_follows, is_data), field_end)]
        symbol_end = block_end & every(m, step & block_end, plan.scheme.subblocks)
        room = ~o.valid | o.ready
        present, bits, packet_end = self._supply(m, room, symbol_end, next_size)
        m.d.comb += step.eq(present & room)

        if plan.scheme.scramble:
            state = Signal(7, init=SEED)
            sequence = Array(keystream(state, size) for size in kinds)[Cat(is_data, starts_field)]
            bits ^= sequence[:WORD]
            with m.If(step):
                m.d.sync += state.eq(Mux(packet_end, SEED, sequence[:7]))

        beat = Signal(WORD_BEAT, reset_less=True)
        m.d.comb += o.p.eq(beat)
        with m.If(room):
            m.d.sync += [
                o.valid.eq(present),
                beat.bits.eq(bits),
                beat.is_data.eq(is_data),
                beat.block_end.eq(block_end),
                beat.packet_end.eq(packet_end),
            ]
        return m


class ByteCutter(_Cutter):
    """Takes a byte a clock, so a wider beat is accepted only when its last byte is reached."""

    def __init__(self, plan: CompactPlan, input_bytes: int) -> None:
        super().__init__(plan, byte_beat(input_bytes))

    def _supply(
        self, m: Module, room: Value, symbol_end: Value, next_size: Value
    ) -> tuple[Value, Value, Value]:
        i, final = self.i, len(self.i.p.keep) - 1
        # `spare` counts the bits held beyond the next word; zeros follow the end of a packet.
        held = Signal(2 * WORD + 7, reset_less=True)
        spare = Signal(range(-WORD, WORD + 8), init=-self._plan.word_sizes[0])
        padding = Signal(3)  # a one for each zero byte, up to as many as `spare` can span
        started = Signal()
        ended = Signal()
        byte = Signal(range(final + 1))

        hungry = spare[-1] | ~spare[4]
        kept = i.p.keep.bit_select(byte, 1) | ~i.p.last
        looks = hungry & ~ended & i.valid
        m.d.comb += i.ready.eq(hungry & ~ended & (byte == final))
        with m.If(looks):
            m.d.sync += started.eq(started | kept), byte.eq(Mux(kept, byte + 1, final))
            with m.If(byte == final):
                m.d.sync += byte.eq(0), ended.eq(i.p.last & (started | kept))

        fills = (looks & kept) | (hungry & ended)
        with m.If(fills):
            m.d.sync += held.eq(Cat(Mux(ended, 0, i.p.data.word_select(byte, 8)), held))
            m.d.sync += padding.eq(Cat(ended, padding))

        # A symbol that takes every bit so far must wait to learn whether it ends the packet.
        present = ~spare[-1] & (ended | ~symbol_end | spare.any())
        only_padding = Cat(spare[:5] <= 8 * count for count in range(3))
        packet_end = symbol_end & ended & ((only_padding & Cat(1, padding)).any() | padding[2])
        step = present & room
        remaining = Mux(step, spare - next_size, spare)
        m.d.sync += spare.eq(Cat(remaining[:3], remaining[3:] + fills))
        with m.If(step & packet_end):
            m.d.sync += spare.eq(spare.init), padding.eq(0), started.eq(0), ended.eq(0)
        return present, held.bit_select(spare[:5], WORD), packet_end


class SymbolCutter(_Cutter):
    """Reads a symbol where it stands, and accepts it along with its last word."""

    def __init__(self, plan: CompactPlan) -> None:
        super().__init__(plan, symbol_beat(plan.scheme.bits_per_symbol))

    def _supply(
        self, m: Module, room: Value, symbol_end: Value, next_size: Value
    ) -> tuple[Value, Value, Value]:
        i, words, end = self.i, [], len(self.i.p.bits)
        for size in self._plan.word_sizes * self._plan.scheme.subblocks:
            words.append(Cat(i.p.bits[end - size : end], Const(0, WORD - size)))
            end -= size
        position = Signal(range(len(words)))
        m.d.comb += i.ready.eq(room & symbol_end)
        with m.If(i.valid & room):
            m.d.sync += position.eq(Mux(symbol_end, 0, position + 1))
        return i.valid, Cat(words).word_select(position, WORD), symbol_end & i.p.last

"""Packets of bytes to the payloads of code words: scrambled, cut and padded."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.scheme import CodedScheme
from ...model.scrambler import SEED
from ..lib.counters import every
from ..lib.pipeline import register
from ..lib.rom import setting
from ..lib.scrambler import keystream
from ..lib.skid import stall_late

# Three divides every code's z and every plane, and about matches the selector's axis a clock.
LANES = 3
BYTE_BEAT = data.StructLayout({"data": 8, "last": 1})
# A byte of an X, of which the first may be short, or `LANES` data bits under arbitrary ones. The
# earliest bit is the highest. `pair_end` and `index_end` say that an even number of this X's
# bytes follow, and that none does.
PIECE_BEAT = data.StructLayout({"bits": 8, "is_index": 1, "pair_end": 1, "index_end": 1})


def index_pieces(scheme: CodedScheme) -> int:
    """Of one X."""
    return -(-scheme.index_bits // scheme.subblocks // 8)


def data_pieces(scheme: CodedScheme) -> int:
    """Of one word."""
    return (scheme.bits_per_word - scheme.index_bits) // LANES


class WordCutter(wiring.Component):
    """Gives each word's X, one after another, and then its data bits, as a piece a clock on `o`.

    Every beat of `i` holds a byte. Zeros pad a packet's last word, and are scrambled with the rest.
    `starting` pulses as a packet begins, and its first piece comes `LATENCY` clocks later.
    After each word, once there is `room`, `word_end` pulses, with `packet_end` if that is so.
    `mcs` is a place in `schemes`. It may change between packets, a clock before `i` is valid.
    """

    LATENCY = 3

    def __init__(self, schemes: Sequence[CodedScheme]) -> None:
        self._schemes = schemes
        super().__init__(
            {
                "mcs": In(range(len(schemes))),
                "i": In(stream.Signature(BYTE_BEAT)),
                "o": Out(stream.Signature(PIECE_BEAT)),
                "starting": Out(1),
                "room": In(1),
                "word_end": Out(1),
                "packet_end": Out(1),
            }
        )

    @staticmethod
    def clocks_per_word(scheme: CodedScheme) -> int:
        """An X, the data bits and the word's end each take a clock beyond their pieces."""
        return scheme.subblocks * (index_pieces(scheme) + 1) + data_pieces(scheme) + 2

    def elaborate(self, platform: Any) -> Module:
        outer, m, i, schemes = Module(), Module(), self.i, self._schemes

        def figure(of: Callable[[CodedScheme], int], name: str) -> Any:
            return setting(outer, self.mcs, [int(of(scheme)) for scheme in schemes], name)

        # A field is an X or a word's data bits. It is opened, and then cut.
        idle = Signal(init=1)
        opening = Signal(init=1)
        cutting = Signal()
        closing = Signal()
        past_mask = Signal()
        is_index = Signal(reset_less=True)
        size = Signal(range(9), reset_less=True)  # of the next piece
        most = max(max(index_pieces(each), data_pieces(each)) for each in schemes)
        left = Signal(range(-1, most), reset_less=True)  # pieces after the next, less one

        spare = Signal(3)  # the newest byte's bits that are still to be given
        hungry = Signal(reset_less=True)  # the next piece needs another byte
        ended = Signal()
        padded = Signal()
        key = Signal(7, init=SEED)
        held = Signal(15, reset_less=True)

        to_index = ~past_mask & figure(lambda each: each.shaped, "shaped")
        short = figure(lambda each: (each.index_bits // each.subblocks - 1) % 8 + 1, "short")
        with m.If(opening):
            first = Mux(to_index, short, LANES)
            index_left = figure(lambda each: index_pieces(each) - 2, "index_left")
            data_left = figure(lambda each: data_pieces(each) - 2, "data_left")
            m.d.sync += [is_index.eq(to_index), size.eq(first), hungry.eq(spare < first)]
            m.d.sync += left.eq(Mux(to_index, index_left, data_left))
            with m.If(~idle | i.valid):
                m.d.sync += [idle.eq(0), opening.eq(0), cutting.eq(1)]

        step = cutting & (~hungry | ended | i.valid)
        remaining = (spare - size)[:3]
        with m.If(step):
            m.d.sync += [spare.eq(remaining), left.eq(left - 1)]
            m.d.sync += [
                size.eq(Mux(is_index, 8, LANES)),
                hungry.eq(is_index | (remaining < LANES)),
            ]
        with m.If(step & hungry):
            sequence = keystream(key, 8)
            m.d.sync += [held.eq(Cat(Mux(ended, 0, i.p.data) ^ sequence[:8], held))]
            m.d.sync += [key.eq(sequence), ended.eq(ended | i.p.last), padded.eq(ended)]

        field_end = step & left[-1]
        mask_end = every(m, field_end & is_index, max(each.subblocks for each in schemes))
        word_goes_on = is_index & (~mask_end | figure(lambda each: data_pieces(each) > 0, "more"))
        with m.If(field_end):
            m.d.sync += [cutting.eq(0), opening.eq(word_goes_on), closing.eq(~word_goes_on)]
            m.d.sync += past_mask.eq(word_goes_on & mask_end)
        with m.If(closing & self.room):
            m.d.sync += [closing.eq(0), opening.eq(1)]
            with m.If(self.packet_end):
                m.d.sync += [idle.eq(1), spare.eq(0), ended.eq(0), padded.eq(0), key.eq(SEED)]

        # A piece is the bits just above those that are spare after its step.
        flags = register(m, Cat(is_index, left[0], left[-1]), "flags")
        kept = register(m, Cat(~is_index | (size > bit) for bit in range(8)), "kept")
        bits = held.bit_select(spare, 8) & kept
        stepped = register(m, step, "stepped", reset=True)
        valid, piece = (
            register(m, stepped, "cut", reset=True),
            register(m, Cat(bits, flags), "piece"),
        )
        running, _ = stall_late(outer, self.o, valid, piece)
        outer.submodules.steps = EnableInserter(running)(m)
        outer.d.comb += [
            i.ready.eq(running & cutting & hungry & ~ended),
            self.starting.eq(running & idle & i.valid),
            self.word_end.eq(running & closing & self.room),
            self.packet_end.eq(ended & (padded | (spare == 0))),
        ]
        return outer

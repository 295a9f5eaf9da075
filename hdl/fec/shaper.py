# amaranth: UnusedElaboratable=no
"""A shaped word's payload to the encoder's input, with each X replaced by its mask."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.scheme import CodedScheme
from ..lib.counters import above_zero, every
from ..lib.pipeline import delay, register
from ..lib.queues import FIFO_CLOCKS, plain_fifo
from ..lib.rom import setting
from ..lib.skid import READ_AHEAD_CLOCKS, read_ahead
from .masks import BlockMasks, CompactMasks, MaskSource
from .shaping import is_one_compact_block
from .word_cutter import LANES, PIECE_BEAT, data_pieces

_SPARE_WORDS = 2  # one on its way into the selector, and one on its way out


class Shaper(wiring.Component):
    """Takes a `WordCutter`'s pieces, and gives each word's mask and then its data, `LANES` a beat.

        pieces ─┬─ X ──> MaskSource ──┬──> word
                └─ data ──> queue ────┘

    The queue holds the data of all the `words_in_flight`. A uniform scheme's words pass through it
    alone. `mcs` is a place in `schemes`, and may change only while nothing is inside.
    """

    def __init__(self, schemes: Sequence[CodedScheme], engine: str | None) -> None:
        self._schemes, shaped = schemes, [each for each in schemes if each.shaped]
        self.masks: MaskSource
        if len(schemes) > 1 or is_one_compact_block(schemes[0]):
            self.masks = CompactMasks(schemes, engine)
        else:
            self.masks = BlockMasks(schemes[0], engine)
        turns = (-(-self.latency(each) // self.masks.clocks_per_word(each)) for each in shaped)
        self.words_in_flight = max(turns) + _SPARE_WORDS
        self._depth = 1 << (self.words_in_flight * max(map(data_pieces, shaped)) + 15).bit_length()
        super().__init__(
            {
                "mcs": In(range(len(schemes))),
                "i": In(stream.Signature(PIECE_BEAT)),
                "o": Out(stream.Signature(LANES)),
            }
        )

    def latency(self, scheme: CodedScheme) -> int:
        """The most clocks from a word's first piece until its beats can leave without a pause."""
        return (self.masks.latency(scheme) if scheme.shaped else 2) + READ_AHEAD_CLOCKS

    def elaborate(self, platform: Any) -> Module:
        m, i, schemes, depth = Module(), self.i, self._schemes, self._depth
        m.submodules.masks = masks = self.masks
        reading = Signal()
        past_mask = Signal()
        uniform = setting(m, self.mcs, [int(not each.shaped) for each in schemes], "uniform")
        in_data = past_mask | uniform
        taking = reading & in_data

        writing = i.valid & i.ready & ~i.p.is_index
        written = register(m, writing, "written", reset=True)
        freed = register(m, taking, "freed", reset=True)
        room = above_zero(m, depth, depth, freed, writing, "room")
        stored = above_zero(m, 0, depth, written, taking, "stored")
        oldest = plain_fifo(
            m, register(m, i.p.bits[:LANES], "bits"), written, taking, depth, "data"
        )

        pieces = [data_pieces(each) for each in schemes]
        data_end = every(m, taking, setting(m, self.mcs, [n or 2 for n in pieces], "data_beats"))
        has_data = setting(m, self.mcs, [int(n > 0) for n in pieces], "has_data")
        with m.If(reading):
            m.d.sync += past_mask.eq(Mux(in_data, past_mask & ~data_end, masks.last & has_data))
        m.d.comb += [
            i.ready.eq(Mux(i.p.is_index, masks.i.ready, room)),
            masks.mcs.eq(self.mcs),
            masks.i.valid.eq(i.valid & i.p.is_index),
            masks.i.payload.eq(i.payload),
            masks.take.eq(reading & ~in_data),
        ]
        bits = Mux(delay(m, in_data, FIFO_CLOCKS, "in_data"), oldest, masks.bits)
        read_ahead(m, self.o, Mux(in_data, stored, masks.present), reading, bits)
        return m

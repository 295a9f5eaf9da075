# amaranth: UnusedElaboratable=no
"""From a decoded word's data bits to its payload: the mask is ranked, and the rest follows."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.fec.scheme import CodedScheme
from ....model.scheme import Scheme
from ...fec.shaping import mask_blocks
from ...im.demapper.beats import chunks
from ...im.rankers import choose_ranker
from ...im.rankers.base import Ranker, digit_count
from ...im.rankers.compact import CompactRanker
from ...lib.counters import every, starts_block
from ...lib.pipeline import register
from ...lib.rom import lookup, setting

MOST_CHUNK_BITS = 8
# With two bits of X a clock, even shaped 256-QAM 5/6 passes in five clocks a sample, at any k.
_COMPACT_DIGIT_BITS = 2


def _ranker(blocks: Sequence[Scheme]) -> Ranker:
    """The compact one has a small product, which would be slow in a multiplier across the chip."""
    if blocks[0].code == "compact":
        return CompactRanker(blocks, size=_COMPACT_DIGIT_BITS, in_logic=True)
    ranker = choose_ranker(blocks[0])
    if ranker.digit_bits > MOST_CHUNK_BITS:
        raise InputError(
            f"with k={blocks[0].k}, so few axes are inner that the receiver's ranker has no time "
            "to give X; lower `k`"
        )
    return ranker


class Extractor(wiring.Component):
    """The model's `extract`, before the descrambler, with one ranker for all of `schemes`.

    `i` takes the `beat`s of a `Decoder`: a data `bit`, `last` on a word's last, and `failed`. With
    several schemes they also have `mcs`, a place in the list, which holds for a word.
    `o` gives the payload as chunks of a bit or a few, and cannot stall.
    `spoiled` is high for a clock or more during a word that failed, or whose mask no payload gives.

    A word that is all mask gives its payload after its last bit, while `owing` is high.
    A word takes `clocks_per_word[mcs]` if its bits are there, and its last leaves `latency` later.
    """

    latency = 1

    def __init__(self, schemes: Sequence[CodedScheme], beat: Any) -> None:
        self._schemes = schemes
        self._blocks, self._places = mask_blocks(schemes)
        self._ranker = ranker = _ranker(self._blocks) if self._blocks else None
        # If the masks differ, a word waits a clock while its `mcs` is looked up.
        self._switches = len(self._blocks) + (not all(each.shaped for each in schemes)) > 1
        self.clocks_per_word = [
            self._switches + scheme.ldpc.data_bits + self._pause(scheme) for scheme in schemes
        ]
        given = chunks(1 if ranker is None else ranker.digit_bits)
        flags = {"spoiled": Out(1), "owing": Out(1)}
        super().__init__({"i": In(stream.Signature(beat)), "o": Out(given), **flags})

    def _pause(self, scheme: CodedScheme) -> int:
        """The clocks for which the bits behind a mask wait for its X."""
        if self._ranker is None or not scheme.shaped:
            return 0
        digits = digit_count(scheme.selector_scheme, self._ranker.digit_bits)
        return self._ranker.latency + digits

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        opening = Signal(init=self._switches)
        in_mask = Signal(init=self._ranker is not None)
        draining = Signal()
        choice = Signal(range(len(self._blocks)))
        taking = i.valid & i.ready
        m.d.comb += i.ready.eq(~opening & ~draining)
        m.d.sync += [
            o.valid.eq(taking & ~in_mask),
            o.p.bits.eq(i.p.bit.shift_left(len(o.p.bits) - 1)),
            o.p.count.eq(1),
        ]
        illegal = Const(0) if self._ranker is None else self._rank(m, choice, in_mask, draining)
        m.d.sync += self.spoiled.eq((taking & i.p.failed) | illegal)
        shaped = (each for each in self._schemes if each.shaped)
        if any(each.ldpc.data_bits * each.planes == each.fec_length for each in shaped):
            m.d.comb += self.owing.eq(draining)

        with m.If(taking & i.p.last):
            m.d.sync += [opening.eq(opening.init), in_mask.eq(in_mask.init)]
        if self._switches:
            masked = lookup(m, i.p.mcs, [int(each.shaped) for each in self._schemes], "shaped")
            place = lookup(m, i.p.mcs, self._places, "places")
            # A word that is all mask ends while the ranker still needs its `choice`.
            with m.If(opening & ~draining & i.valid):
                m.d.sync += [opening.eq(0), in_mask.eq(masked), choice.eq(place)]
        return m

    def _rank(self, m: Module, choice: Value, in_mask: Signal, draining: Signal) -> Value:
        """Send each block's X, while the bits behind the mask wait. Gives the ranker's verdict."""
        i, o, blocks = self.i, self.o, self._blocks
        ranker: Any = self._ranker
        subblocks = max(scheme.subblocks for scheme in self._schemes)
        marking = i.valid & i.ready & in_mask
        # The ranker takes a block on consecutive clocks, so it has a clock only when it has a bit.
        moving = register(m, marking | draining, "moving", reset=True)
        m.submodules.ranker = EnableInserter(moving)(ranker)
        if len(blocks) > 1:
            m.d.comb += ranker.choice.eq(choice)
        block_end = every(m, marking, setting(m, choice, [block.n for block in blocks], "axes"))
        m.d.comb += [
            ranker.i.valid.eq(register(m, marking, "marking", reset=True)),
            ranker.i.p.active.eq(register(m, i.p.bit, "active")),
            ranker.i.p.last.eq(register(m, block_end, "block_end")),
        ]

        # An X's first digit may be short.
        digit, giving, size = ranker.o.p, ranker.o.valid & moving, ranker.digit_bits
        unused = setting(m, choice, [-block.index_bits % size for block in blocks], "unused")
        unused = Mux(starts_block(m, giving, digit.last), unused, 0)
        with m.If(giving):
            m.d.sync += [o.valid.eq(1), o.p.bits.eq(digit.digit << unused)]
            m.d.sync += o.p.count.eq(size - unused)
        with m.If(marking & block_end & every(m, marking & block_end, subblocks)):
            m.d.sync += [in_mask.eq(0), draining.eq(1)]
        with m.If(giving & digit.last & every(m, giving & digit.last, subblocks)):
            m.d.sync += draining.eq(0)

        # The ranker counts on exactly k ones.
        ones = Signal(range(max(block.n for block in blocks) + 1))
        ending = register(m, ranker.i.valid & ranker.i.p.last, "ending", reset=True)
        m.d.sync += ones.eq(Mux(ending, 0, ones) + (ranker.i.valid & ranker.i.p.active))
        wrong = ones != setting(m, choice, [block.k for block in blocks], "k")
        return (ending & wrong) | (giving & digit.illegal)

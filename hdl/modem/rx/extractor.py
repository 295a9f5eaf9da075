# amaranth: UnusedElaboratable=no
"""From a decoded word's data bits to its payload: the mask is ranked, and the rest follows."""

from typing import Any

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.fec.scheme import CodedScheme
from ....model.scheme import Scheme
from ...dsp.arithmetic import small_product
from ...im.demapper.beats import chunks
from ...im.rankers import choose_ranker
from ...im.rankers.base import Ranker
from ...im.rankers.compact import CompactRanker
from ...lib.counters import every, starts_block
from ...lib.pipeline import register

MOST_CHUNK_BITS = 8


def _ranker(block: Scheme) -> Ranker:
    """The compact one has a small product, which would be slow in a multiplier across the chip."""
    ranker = choose_ranker(block)
    return CompactRanker(block, small_product) if isinstance(ranker, CompactRanker) else ranker


class Extractor(wiring.Component):
    """The model's `extract`, before the descrambler. `i` takes what a `Decoder` gives.

    `spoiled` is high for a clock or more during a word that failed, or whose mask no payload gives.
    A word takes `clocks_per_word` if its bits are there, and its last leaves `latency` later.
    """

    latency = 1

    def __init__(self, scheme: CodedScheme, beat: Any) -> None:
        self._scheme, self.clocks_per_word = scheme, scheme.ldpc.data_bits
        self._ranker = ranker = _ranker(scheme.selector_scheme) if scheme.shaped else None
        if ranker is not None:
            self.clocks_per_word += ranker.latency + ranker.digit_count + 2
        if (bits := 1 if ranker is None else ranker.digit_bits) > MOST_CHUNK_BITS:
            raise InputError(
                f"with k={scheme.k}, so few axes are inner that the receiver's ranker has no time "
                "to give X; lower `k`"
            )
        super().__init__(
            {"i": In(stream.Signature(beat)), "o": Out(chunks(bits)), "spoiled": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        taking = i.valid & i.ready
        in_mask = Signal(init=self._ranker is not None)
        m.d.sync += [
            o.valid.eq(taking & ~in_mask),
            o.p.bits.eq(i.p.bit.shift_left(len(o.p.bits) - 1)),
            o.p.count.eq(1),
        ]
        if self._ranker is None:
            m.d.comb += i.ready.eq(1)
        illegal = Const(0) if self._ranker is None else self._rank(m, self._ranker, in_mask)
        m.d.sync += self.spoiled.eq((taking & i.p.failed) | illegal)
        return m

    def _rank(self, m: Module, ranker: Any, in_mask: Signal) -> Value:
        """Send each block's X, while the bits behind the mask wait. Gives the ranker's verdict."""
        i, o, block, blocks = self.i, self.o, ranker.scheme, self._scheme.subblocks
        draining = Signal()
        taking = i.valid & i.ready
        marking = taking & in_mask
        # The ranker takes a block on consecutive clocks, so it has a clock only when it has a bit.
        moving = register(m, marking | draining, "moving", reset=True)
        m.submodules.ranker = EnableInserter(moving)(ranker)
        block_end = every(m, marking, block.n)
        m.d.comb += [
            i.ready.eq(~draining),
            ranker.i.valid.eq(register(m, marking, "marking", reset=True)),
            ranker.i.p.active.eq(register(m, i.p.bit, "active")),
            ranker.i.p.last.eq(register(m, block_end, "block_end")),
        ]

        digit, giving = ranker.o.p, ranker.o.valid & moving
        top = block.index_bits - (ranker.digit_count - 1) * ranker.digit_bits
        first = starts_block(m, giving, digit.last)
        with m.If(giving):
            aligned = Cat(Const(0, ranker.digit_bits - top), digit.digit[:top])
            m.d.sync += [o.valid.eq(1), o.p.bits.eq(Mux(first, aligned, digit.digit))]
            m.d.sync += o.p.count.eq(Mux(first, top, ranker.digit_bits))
        with m.If(marking & block_end & every(m, marking & block_end, blocks)):
            m.d.sync += [in_mask.eq(0), draining.eq(1)]
        with m.If(giving & digit.last & every(m, giving & digit.last, blocks)):
            m.d.sync += draining.eq(0)
        with m.If(taking & i.p.last):
            m.d.sync += in_mask.eq(1)

        # The ranker counts on exactly k ones.
        surplus = Signal(range(-block.k, block.n), init=-block.k)
        counted = surplus + ranker.i.p.active
        with m.If(ranker.i.valid):
            m.d.sync += surplus.eq(Mux(ranker.i.p.last, -block.k, counted))
        ending = register(m, ranker.i.valid & ranker.i.p.last, "ending", reset=True)
        return (ending & register(m, counted, "counted").any()) | (giving & digit.illegal)

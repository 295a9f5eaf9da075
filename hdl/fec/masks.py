# amaranth: UnusedElaboratable=no
"""From the pieces of each X to a word's mask, which then waits in RAM for the encoder."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.fec.scheme import CodedScheme
from ...model.im.compact import CompactCode
from ...model.im.compact.roms import WORD, Roms
from ..im.compact.selector import STEP_LATENCY, CompactSelector
from ..im.design import Design
from ..im.lone_selector import Selector
from ..lib.counters import above_zero, every
from ..lib.pipeline import delay, register
from ..lib.queues import FIFO_CLOCKS, plain_fifo
from ..lib.rom import setting
from .regrouper import Regrouper
from .shaping import mask_blocks
from .word_cutter import LANES, PIECE_BEAT, WordCutter, data_pieces, index_pieces

_SLOTS = 8  # five walks, a mask that is being read, and one that waits; rounded up
_HANDOVER_CLOCKS = 4  # beyond its pieces, from one X leaving for a `Selector` to the next
_TURN_CLOCKS = 20  # the most that a compact `Selector` makes an X wait for its place in the ring


class MaskSource(wiring.Component):
    """`i` takes the `WordCutter`'s pieces of X. `mcs` may change only while nothing is inside.

    While `present`, a pulse on `take` reads the next `LANES` axes of the oldest mask, which are on
    `bits` `FIFO_CLOCKS` later, the first highest. `last` is high beside a mask's last `take`.
    """

    engine: str
    table_bits: int

    def __init__(self, schemes: Sequence[CodedScheme]) -> None:
        super().__init__(
            {
                "mcs": In(range(len(schemes))),
                "i": In(stream.Signature(PIECE_BEAT)),
                "present": Out(1),
                "take": In(1),
                "last": Out(1),
                "bits": Out(LANES),
            }
        )

    def clocks_per_word(self, scheme: CodedScheme) -> int:
        """The most between masks, with the cutter's time for the data bits included."""
        raise NotImplementedError

    def latency(self, scheme: CodedScheme) -> int:
        """The most clocks from a word's first piece until its mask can be read without a pause."""
        raise NotImplementedError


class CompactMasks(MaskSource):
    """For one block of the compact code a word. One selector serves all the shaped `schemes`."""

    SETTLING = 1 + CompactSelector.SETTLING

    def __init__(self, schemes: Sequence[CodedScheme], engine: str | None) -> None:
        blocks, self._places = mask_blocks(schemes)
        self._ends = [blocks[place].n - 2 * LANES for place in self._places]
        self.engine = Design(blocks[0], engine=engine).engine
        codes = [CompactCode(block.n, block.k) for block in blocks]
        self.table_bits = Roms.of(code.weights for code in codes).bits
        self._selector = CompactSelector(codes, _SLOTS)
        super().__init__(schemes)

    def clocks_per_word(self, scheme: CodedScheme) -> int:
        late = max(0, WordCutter.clocks_per_word(scheme) + _HANDOVER_CLOCKS - scheme.axes)
        return scheme.axes + late + -late % self._selector.ring

    def latency(self, scheme: CodedScheme) -> int:
        # An X may wait almost a turn for its place in the ring.
        return index_pieces(scheme) + self._selector.ring * scheme.axes + STEP_LATENCY + 2

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.selector = selector = self._selector
        word = Signal(WORD, reset_less=True)
        whole = Signal(init=1)
        m.d.comb += [i.ready.eq(selector.i.ready), selector.i.payload.eq(word)]
        with m.If(i.ready):
            m.d.sync += selector.i.valid.eq(i.valid & i.p.pair_end)
            with m.If(i.valid):
                m.d.sync += [word.eq(Cat(i.p.bits, Mux(whole, 0, word))), whole.eq(i.p.pair_end)]

        # A word of RAM holds four axes from an even one up, so any three lie within one word.
        decided = selector.o
        axis = Signal.like(decided.p.subcarrier)
        slot = Signal(range(_SLOTS))
        m.submodules.masks = masks = Memory(shape=4, depth=_SLOTS << len(axis) - 1, init=[])
        writer, reader = masks.write_port(), masks.read_port()
        recent = [decided.p.active]
        for age in range(LANES):
            recent.append(delay(m, recent[-1], selector.ring, f"above{age}"))
        last_but_one = setting(m, self.mcs, self._ends, "last_but_one")
        finished = self.take & self.last
        with m.If(self.take):
            m.d.sync += [axis.eq(axis + LANES), self.last.eq(axis == last_but_one)]
        with m.If(finished):
            m.d.sync += [axis.eq(0), slot.eq(slot + 1)]
        walked = above_zero(m, 0, _SLOTS, decided.valid & decided.p.last, finished, "walked")
        four, odd = register(m, reader.data, "four"), delay(m, axis[0], FIFO_CLOCKS, "odd")
        m.d.comb += [
            selector.choice.eq(setting(m, self.mcs, self._places, "code")),
            selector.release.eq(register(m, finished, "finished", reset=True)),
            writer.en.eq(decided.valid),
            writer.addr.eq(Cat(decided.p.subcarrier[1:], decided.p.slot)),
            writer.data.eq(Cat(recent)),
            reader.addr.eq(Cat(axis[1:], slot)),
            self.present.eq(walked),
            self.bits.eq(four.bit_select(odd, LANES)[::-1]),
        ]
        return m


class BlockMasks(MaskSource):
    """For one scheme with subblocks or the exact code: each X goes whole to a `Selector`."""

    def __init__(self, scheme: CodedScheme, engine: str | None) -> None:
        if engine is None and scheme.code == "exact":
            engine = "ring"
        self._scheme, self._selector = scheme, Selector(scheme.selector_scheme, engine=engine)
        self.engine, self.table_bits = self._selector.engine, self._selector.table_bits
        super().__init__([scheme])

    def clocks_per_word(self, scheme: CodedScheme) -> int:
        def spacing(pieces: int) -> int:
            """Between two X with this many pieces to cut. The exact code's may miss its turn."""
            clocks, turn = pieces + _HANDOVER_CLOCKS, self._selector.clocks_per_symbol
            if scheme.code == "exact":
                return -(-clocks // turn) * turn
            return max(clocks, turn) + _TURN_CLOCKS

        pieces = index_pieces(scheme)
        return spacing(pieces + data_pieces(scheme)) + (scheme.subblocks - 1) * spacing(pieces)

    def latency(self, scheme: CodedScheme) -> int:
        gathering = scheme.selector_scheme.n + Regrouper.LATENCY + 2
        return self.clocks_per_word(scheme) + self._selector.latency + gathering

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.selector = selector = self._selector
        x = Signal.like(selector.i.p.x, reset_less=True)
        m.d.comb += [selector.i.p.x.eq(x), i.ready.eq(~selector.i.valid)]
        with m.If(selector.i.valid):
            m.d.sync += selector.i.valid.eq(~selector.i.ready)
        with m.Elif(i.valid):
            m.d.sync += [x.eq(Cat(i.p.bits, x)), selector.i.valid.eq(i.p.index_end)]

        m.submodules.regrouper = regrouper = Regrouper(1, [LANES])
        depth = 1 << (self._scheme.axes // LANES - 1).bit_length()
        writing = regrouper.o.valid & regrouper.o.ready
        written = register(m, writing, "written", reset=True)
        freed = register(m, self.take, "freed", reset=True)
        m.d.comb += [
            regrouper.i.valid.eq(selector.o.valid),
            regrouper.i.payload.eq(selector.o.p.active),
            selector.o.ready.eq(regrouper.i.ready),
            regrouper.o.ready.eq(above_zero(m, depth, depth, freed, writing, "room")),
            self.present.eq(above_zero(m, 0, depth, written, self.take, "stored")),
            self.last.eq(every(m, self.take, self._scheme.axes // LANES)),
            self.bits.eq(plain_fifo(m, regrouper.o.payload, writing, self.take, depth, "masks")),
        ]
        return m

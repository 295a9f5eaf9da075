# amaranth: UnusedElaboratable=no
"""What takes the mapper's place in a coded transmitter."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.fec.scheme import CodedScheme
from ....model.ofdm.fixed_tx import FixedModulator
from ...fec.encoder import Encoder
from ...fec.masks import CompactMasks
from ...fec.shaper import Shaper
from ...fec.word_cutter import BYTE_BEAT, LANES, WordCutter
from ...lib.counters import above_zero, burst, every
from ...lib.pipeline import delay, register
from ...lib.queues import plain_fifo
from ...lib.rom import SharedRom, setting
from .beats import value_beat
from .labeller import GrayLabeller
from .shuffler import BANKS, Shuffler

_WORDS_HELD = 4  # outside the shaper: one in the encoder, and under three in the planes' RAM
_LEVEL_CLOCKS = 2


class CodedMapper(wiring.Component):
    """Packets of bytes on `i` to the values of `FixedModulator.values` on `o`.

        WordCutter > [Shaper] > Encoder > GrayLabeller > Shuffler > levels

    Only a shaped scheme needs the `Shaper`. `starting` pulses as a packet begins, and `o` has
    `last` on its last value. While the bytes keep up, symbols are at most `clocks_per_symbol` apart
    on average, and `lead` tells when the first comes.

    `mcs` is the packet's place in `schemes`, and is read while its first byte waits. A packet with
    a new one waits until the last has left, and `switching` clocks more.
    """

    def __init__(
        self, schemes: Sequence[CodedScheme], model: FixedModulator, *, engine: str | None = None
    ) -> None:
        shaped = any(each.shaped for each in schemes)
        if engine is not None and not shaped:
            raise InputError("uniform QAM has no selector; leave `engine` out")
        self._schemes = schemes
        self._shaper = shaper = Shaper(schemes, engine) if shaped else None
        self._encoder, self._labeller = Encoder(schemes, lanes=LANES), GrayLabeller(schemes)
        self._levels = [self._table(each, model) for each in schemes]
        self.engine = shaper.masks.engine if shaper else None
        self.table_bits = shaper.masks.table_bits if shaper else 0
        self.switching = CompactMasks.SETTLING + 3 if len(schemes) > 1 else 0
        self.clocks_per_symbol = max(
            -(-self._clocks_per_word(each) * each.n // each.subcarriers_per_word)
            for each in schemes
        )
        super().__init__(
            {
                "mcs": In(range(len(schemes))),
                "i": In(stream.Signature(BYTE_BEAT)),
                "starting": Out(1),
                "o": Out(stream.Signature(value_beat(model.value_width))),
            }
        )

    def lead(self, scheme: CodedScheme, symbol_clocks: int) -> int:
        """The clocks after `starting` from which a symbol can be taken every `symbol_clocks`."""
        clocks = WordCutter.LATENCY + (self._shaper.latency(scheme) if self._shaper else 0)
        clocks += self._encoder.latency + GrayLabeller.latency(scheme)
        # A symbol waits for its last label, which may belong to the next word.
        n, each, period = scheme.n, scheme.subcarriers_per_word, self._clocks_per_word(scheme)
        spacing = GrayLabeller.clocks_per_label(scheme)
        ends = (divmod(n * (symbol + 1) - 1, each) for symbol in range(each))
        clocks += max(
            word * period + ceil((place + 1) * spacing) - 1 - symbol * symbol_clocks
            for symbol, (word, place) in enumerate(ends)
        )
        return clocks + Shuffler.LATENCY + _LEVEL_CLOCKS

    def _clocks_per_word(self, scheme: CodedScheme) -> int:
        masks = self._shaper.masks.clocks_per_word(scheme) if self._shaper and scheme.shaped else 0
        return max(masks, scheme.fec_length // LANES, scheme.subcarriers_per_word)

    def _table(self, scheme: CodedScheme, model: FixedModulator) -> tuple[int, ...]:
        """The level of each label, in two's complement."""
        labels, shift = range(1 << self._labeller.planes), self._labeller.shift(scheme)
        levels = (scheme.levels[(label >> shift) % len(scheme.levels)] for label in labels)
        one, wrap = 1 << model.fraction_bits, 1 << model.value_width
        return tuple(round(level * one) % wrap for level in levels)

    def elaborate(self, platform: Any) -> Module:
        m, schemes, shaper = Module(), self._schemes, self._shaper
        m.submodules.cutter = cutter = WordCutter(schemes)
        m.submodules.encoder = encoder = self._encoder
        m.submodules.labeller = labeller = self._labeller
        m.submodules.shuffler = shuffler = Shuffler(schemes[0].n, labeller.o.p.shape().size)
        words = _WORDS_HELD + (shaper.words_in_flight if shaper else 0)
        mcs, admitted, changing = self._switch(m, cutter, words + BANKS + 2)
        m.d.comb += [
            cutter.mcs.eq(mcs),
            labeller.mcs.eq(mcs),
            labeller.restart.eq(changing),
            cutter.i.valid.eq(self.i.valid & admitted),
            cutter.i.payload.eq(self.i.payload),
            self.i.ready.eq(cutter.i.ready),
            self.starting.eq(cutter.starting),
        ]
        if len(schemes) > 1:
            m.d.comb += encoder.mcs.eq(mcs)
        if shaper is None:
            _join(m, cutter.o, encoder.i, encoder.i.p.bits.eq(cutter.o.p.bits))
        else:
            m.submodules.shaper = shaper
            m.d.comb += shaper.mcs.eq(mcs)
            wiring.connect(m, cutter.o, shaper.i)
            _join(m, shaper.o, encoder.i, encoder.i.p.bits.eq(shaper.o.payload))
        _join(m, encoder.o, labeller.i, labeller.i.payload.eq(encoder.o.p.bits))
        _join(m, labeller.o, shuffler.i, shuffler.i.p.label.eq(labeller.o.payload))

        # Which words end a packet. Each answer is there long before its word's parity.
        moving = shuffler.i.valid & shuffler.i.ready
        labels = setting(m, mcs, [each.subcarriers_per_word for each in schemes], "labels")
        word_end = every(m, moving, labels)
        done = register(m, moving & word_end, "done", reset=True)
        ends = plain_fifo(m, cutter.packet_end, cutter.word_end, done, words, "ends", now=True)
        m.d.comb += [
            cutter.room.eq(above_zero(m, words, words, done, cutter.word_end, "room")),
            shuffler.i.p.last.eq(word_end & register(m, ends, "ends_packet")),
        ]
        self._give_levels(m, mcs, shuffler.o)
        return m

    def _switch(self, m: Module, cutter: WordCutter, most: int) -> tuple[Value, Value, Value]:
        """The setting in force, whether `i` may pass, and whether the parts take a new one."""
        if not self.switching:
            return Const(0), Const(1), Const(0)
        mcs = Signal.like(self.mcs)
        admitted = Signal()
        leaving = register(m, self.o.valid & self.o.ready & self.o.p.last, "leaving", reset=True)
        started = register(m, cutter.starting, "started", reset=True)
        occupied = above_zero(m, 0, most, started, leaving, "packets")
        change = Signal()
        changing, _ = burst(m, change, CompactMasks.SETTLING)
        waiting = register(m, self.i.valid & ~admitted, "waiting", reset=True) & ~admitted
        same = register(m, mcs == self.mcs, "same")
        m.d.comb += change.eq(waiting & ~same & ~occupied & ~changing)
        with m.If(change):
            m.d.sync += mcs.eq(self.mcs)
        with m.If(waiting & same & ~changing):
            m.d.sync += admitted.eq(1)
        with m.If(cutter.word_end & cutter.packet_end):
            m.d.sync += admitted.eq(0)
        return mcs, admitted, changing

    def _give_levels(self, outer: Module, mcs: Value, source: Any) -> None:
        """Drive `o` with the level of each label. Table 0 is for an axis that is silent."""
        m, o, schemes, labeller = Module(), self.o, self._schemes, self._labeller
        running = ~o.valid | o.ready
        outer.submodules.output = EnableInserter(running)(m)
        outer.d.comb += source.ready.eq(running)
        tables = list(dict.fromkeys([(0,) * len(self._levels[0]), *self._levels]))
        table = setting(outer, mcs, [tables.index(each) for each in self._levels], "table")
        has_q = setting(outer, mcs, [int(each.order > 2) for each in schemes], "has_q")
        words = [level for each in tables for level in each]
        m.submodules.levels = rom = SharedRom(words, len(o.p.i), [len(words).bit_length()] * 2)
        label, lit = labeller.o.p.shape()(source.p.label), source.p.lit
        for port, (axis, sent) in enumerate((("i", lit), ("q", lit & has_q))):
            m.d.comb += rom.addr[port].eq(Cat(label[axis], Mux(sent, table, 0)))
            m.d.comb += o.p[axis].eq(register(m, rom.data[port], f"level_{axis}"))
        m.d.comb += o.valid.eq(delay(m, source.valid, _LEVEL_CLOCKS, "valid", reset=True))
        m.d.comb += o.p.last.eq(delay(m, source.p.last, _LEVEL_CLOCKS, "last"))


def _join(m: Module, source: Any, sink: Any, payload: Any) -> None:
    """Connect the handshakes of two streams whose payloads differ. `payload` drives the sink's."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready), payload]

# amaranth: UnusedElaboratable=no
"""From readings to bits in the dual, iq and shaped families: a detector and a ranker a strip."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.scheme import Scheme
from ...lib.counters import burst, every, starts_block
from ...lib.pipeline import delay, register
from ...lib.queues import ram_delay
from ..rankers import choose_ranker
from ..rankers.base import label_clocks
from .beats import chunks, label_of, positions_of, readings, subcarriers
from .buffers import BurstQueue
from .dealer import Dealer


class StripReader(wiring.Component):
    """Detect and rank a strip, a position a clock, while its labels gather into words.

    The first of `digits` comes `latency` clocks after the last reading. A word holds the labels of
    two subcarriers, the first on top. The words follow `start` by two clocks.
    """

    def __init__(self, scheme: Scheme, detector: Any) -> None:
        self._scheme, self._detector = scheme, detector(scheme)
        self.ranker = ranker = choose_ranker(scheme)
        self.latency = self._detector.latency + ranker.latency
        self._labels = scheme.k if scheme.kind.silent else scheme.positions
        self._slots = min(self._labels, 2 * scheme.positions // scheme.block_size)
        self._word = data.StructLayout({"bits": self._slots * scheme.label_bits, "packet_end": 1})
        super().__init__(
            {
                "i": In(readings(scheme)),
                "digits": ranker.signature.members["o"],
                "start": In(1),
                "valid": Out(1),
                "word": Out(self._word),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, scheme, words = Module(), self._scheme, label_clocks(self._scheme)
        m.submodules.detector = detector = self._detector
        m.submodules.ranker = ranker = self.ranker
        # Later strips arrive while a strip's first word waits for all of the block's digits.
        waits = ranker.latency + scheme.kind.strips * ranker.digit_count + 1
        ahead, clocks = divmod(waits, scheme.positions)
        m.submodules.labels = queue = BurstQueue(
            self._word, size=words, capacity=words * (ahead + 1) + min(clocks, words) + 1
        )
        wiring.connect(m, wiring.flipped(self.i), detector.i)
        wiring.connect(m, ranker.o, wiring.flipped(self.digits))
        decided = detector.o
        whole, bits = self._gather(m, decided)
        m.d.comb += [
            ranker.i.valid.eq(decided.valid),
            ranker.i.p.active.eq(decided.p.active),
            ranker.i.p.last.eq(decided.p.last),
            queue.write.eq(whole),
            queue.written.bits.eq(bits),
            queue.written.packet_end.eq(register(m, decided.p.packet_end, "packet_end")),
            queue.start.eq(self.start),
            self.valid.eq(register(m, queue.valid, "valid", reset=True)),
            self.word.eq(register(m, queue.word, "word")),
            self.last.eq(register(m, queue.last, "last")),
        ]
        return m

    def _gather(self, m: Module, decided: Any) -> tuple[Value, Value]:
        """A clock after a label that fills a word or ends the strip, the word. Zeros fill it."""
        scheme, size = self._scheme, self._scheme.label_bits
        takes = decided.valid & decided.p.active if scheme.kind.silent else decided.valid
        label = label_of(scheme, decided.p.label, decided.p.active)
        slot = Signal(self._slots, init=1)
        ends = slot[-1] | every(m, takes, self._labels)
        bits = Signal(self._slots * size, reset_less=True)
        with m.If(takes):
            m.d.sync += slot.eq(Mux(ends, 1, slot << 1))
            for place, here in enumerate(reversed(slot)):
                with m.If(here | slot[0]):
                    m.d.sync += bits.word_select(place, size).eq(Mux(here, label, 0))
        return register(m, takes & ends, "whole", reset=True), bits


class Strips(wiring.Component):
    """Send a block's digits, and then its labels two subcarriers a clock, which leaves X room.

    dual has one reader, and iq one for each axis. shaped has two that take blocks in turn.
    Only in the smallest blocks must the last digit share its clock with the labels.

    `i` takes `subcarriers`, and `o` gives `chunks`: a block's last `latency` clocks after its last
    subcarrier.
    """

    def __init__(self, scheme: Scheme, detector: Any) -> None:
        self._scheme, strips = scheme, scheme.kind.strips
        self._readers = [StripReader(scheme, detector) for _ in range(1 + scheme.kind.on_axes)]
        self._dealer = Dealer(scheme) if len(self._readers) > strips else None
        reader = self._readers[0]
        self._digit_bits, self._digit_count = reader.ranker.digit_bits, reader.ranker.digit_count
        clocks = strips * self._digit_count + label_clocks(scheme)
        self._crowded = clocks > scheme.block_size
        self.latency = (self._dealer.latency if self._dealer else 0) + reader.latency + clocks + 1
        word_bits = strips * len(reader.word.bits)
        bits = word_bits + self._digit_bits if self._crowded else max(word_bits, self._digit_bits)
        super().__init__({"i": In(subcarriers(scheme)), "o": Out(chunks(bits))})

    def elaborate(self, platform: Any) -> Module:
        m, scheme, i, readers = Module(), self._scheme, self.i, self._readers
        for number, reader in enumerate(readers):
            m.submodules[f"reader{number}"] = reader
        if self._dealer is not None:
            m.submodules.dealer = dealer = self._dealer
            wiring.connect(m, wiring.flipped(i), dealer.i)
            for source, reader in zip(dealer.o, readers, strict=True):
                wiring.connect(m, source, reader.i)
        else:
            for reading, reader in zip(positions_of(scheme, i.p.reading), readers, strict=True):
                m.d.comb += [
                    reader.i.valid.eq(i.valid),
                    reader.i.p.reading.eq(reading),
                    reader.i.p.last.eq(i.p.last),
                    reader.i.p.packet_end.eq(i.p.packet_end),
                ]
        self._send(m, *(self._abreast(m) if scheme.kind.strips > 1 else self._in_turn(m)))
        return m

    def _in_turn(self, m: Module) -> tuple[Value, Any, Value, Value, Value, Value]:
        """The digits and the words of whichever reader has some."""
        m.d.comb += [
            each.start.eq(each.digits.valid & each.digits.p.last) for each in self._readers
        ]
        one, other = self._readers[0], self._readers[-1]
        digit = one.digits.p.shape()(Mux(one.digits.valid, one.digits.p, other.digits.p))
        word = one.word.shape()(Mux(one.valid, one.word, other.word))
        ranked, labelled = one.digits.valid | other.digits.valid, one.valid | other.valid
        return ranked, digit, labelled, word.bits, word.packet_end, one.last | other.last

    def _abreast(self, m: Module) -> tuple[Value, Any, Value, Value, Value, Value]:
        """I's digits and then Q's, with one verdict on both; and their labels, turn about."""
        i, q = self._readers
        late, last = burst(m, i.digits.valid & i.digits.p.last, self._digit_count)
        m.d.comb += [i.start.eq(last), q.start.eq(last)]
        verdict = i.digits.p.illegal | q.digits.p.illegal
        held = Signal(reset_less=True)
        with m.If(i.digits.valid):
            m.d.sync += held.eq(verdict)
        digit = Signal(i.digits.p.shape())
        waited = ram_delay(m, q.digits.p.digit, self._digit_count, "q_digits")
        m.d.comb += [
            digit.digit.eq(Mux(late, waited, i.digits.p.digit)),
            digit.illegal.eq(Mux(late, held, verdict)),
            digit.last.eq(Mux(late, last, i.digits.p.last)),
        ]
        size = self._scheme.label_bits
        places = range(0, len(i.word.bits), size)
        bits = Cat(each.word.bits[at : at + size] for at in places for each in (q, i))
        return i.digits.valid | late, digit, i.valid, bits, i.word.packet_end, i.last

    def _send(
        self,
        m: Module,
        ranked: Value,
        digit: Any,
        labelled: Value,
        bits: Value,
        ends: Value,
        last: Value,
    ) -> None:
        scheme, wait = self._scheme, 1 + self._crowded
        ranked = delay(m, ranked, wait, "ranked", reset=True)
        digit = digit.shape()(delay(m, digit.as_value(), wait, "digit"))
        leading = scheme.index_code.index_bits - (self._digit_count - 1) * self._digit_bits
        trailing = scheme.data_bits - (label_clocks(scheme) - 1) * len(bits)
        chunk = Signal(self.o.p.shape(), reset_less=True)

        def send(bits: Value) -> list[Any]:
            padding = Const(0, len(chunk.bits) - len(bits))
            return [chunk.bits.eq(Cat(padding, bits)), chunk.count.eq(len(bits))]

        m.d.sync += chunk.last.eq(labelled & ends & last)
        with m.If(ranked):
            m.d.sync += chunk.illegal.eq(digit.illegal)
        if self._crowded:  # X is one digit, and the labels one word
            with m.If(labelled):
                m.d.sync += send(Cat(bits, digit.digit[:leading]))
            with m.Else():
                m.d.sync += send(digit.digit[:leading])
        else:
            first = starts_block(m, ranked, digit.last)
            with m.If(labelled):
                m.d.sync += send(bits)
                with m.If(last):
                    m.d.sync += chunk.count.eq(trailing)
            with m.Elif(first):
                m.d.sync += send(digit.digit[:leading])
            with m.Else():
                m.d.sync += send(digit.digit)
        m.d.comb += [
            self.o.valid.eq(register(m, ranked | labelled, "valid", reset=True)),
            self.o.p.eq(chunk),
        ]

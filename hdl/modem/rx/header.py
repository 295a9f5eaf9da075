"""Decoding a burst's header from its chips."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from amaranth.lib.wiring import In, Out

from ....model.burst import header
from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx.bursts import CHIP_SHIFT, CHIP_WIDTH
from ....model.ofdm.layout import Layout
from ...dsp.arithmetic import inverted, saturate, size
from ...lib.counters import burst
from ...lib.pipeline import delay, register
from ...lib.rom import lookup
from .equaliser import MATCHED

FIELDS = data.StructLayout(dict(reversed(header.WIDTHS.items())))
_SCORE = signed(CHIP_WIDTH + 4)


class HeaderDecoder(wiring.Component):
    """The model's `read_header`, for chips that come word by word.

    `done` is high for a clock, `latency` after the last, with `valid` if the check holds. `fields`
    is complete a word or more before that, and holds until the next burst's chips come.
    """

    latency = 2 + len(header_code.ROWS) + 3 + 2  # scores, their comparison, its result, the CRC

    def __init__(self, layout: Layout) -> None:
        abreast = len(layout.header_bins) // header_code.CHIPS
        by_word = header_code.negated(layout).reshape(-1, header_code.CHIPS, abreast).swapaxes(1, 2)
        self._whitening = by_word.ravel()[: header_code.WORDS * header_code.CHIPS].tolist()
        super().__init__({"i": In(MATCHED), "done": Out(1), "valid": Out(1), "fields": Out(FIELDS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        nibble, decided = self._best_row(m, *self._score(m))
        m.submodules.crc = crc = CRC16_IBM_3740(data_width=4).create()
        m.d.comb += [crc.start.eq(self.i.begin), crc.data.eq(nibble), crc.valid.eq(decided)]
        nibbles = Signal(FIELDS.size, reset_less=True)
        count = Signal(range(header_code.WORDS))
        with m.If(self.i.begin):
            m.d.sync += count.eq(0)
        with m.Elif(decided):
            m.d.sync += count.eq(count + 1)
        with m.If(decided & register(m, count < 2 * header.FIELD_BYTES, "in_fields")):
            m.d.sync += nibbles.eq(Cat(nibble, nibbles))
        ending = decided & (count == header_code.WORDS - 1)
        m.d.comb += self.done.eq(delay(m, ending, 2, "done", reset=True))
        m.d.sync += self.valid.eq(crc.match_detected)
        m.d.comb += self.fields.eq(nibbles)
        return m

    def _score(self, m: Module) -> tuple[list[Signal], Value]:
        """Each word's sum along each row, and the clock at whose end they are there."""
        i, chips = self.i, len(self._whitening)
        number = Signal(range(chips))
        place = Signal(range(header_code.CHIPS))
        wanted = Signal()  # a wide symbol has more words than the header
        ending = wanted & i.chip & (place == header_code.CHIPS - 1)
        with m.If(i.begin):
            m.d.sync += [number.eq(0), place.eq(0), wanted.eq(1)]
        with m.Elif(wanted & i.chip):
            m.d.sync += [number.eq(number + 1), place.eq(Mux(ending, 0, place + 1))]
            m.d.sync += wanted.eq(number != chips - 1)

        whitening = register(m, lookup(m, number, self._whitening, "whitening"), "whitened")
        chip = register(m, saturate(i.matched.i[CHIP_SHIFT:].as_signed(), CHIP_WIDTH), "chip")
        columns = zip(*header_code.ROWS, strict=True)
        zeros = [sum(1 - bit << row for row, bit in enumerate(column)) for column in columns]
        negated = register(m, lookup(m, place, zeros, "rows"), "negated")
        valid = register(m, wanted & i.chip, "valid", reset=True)
        last = register(m, ending, "last", reset=True)
        scores = []
        for row, negate in enumerate(negated):
            total = Signal(_SCORE, name=f"total{row}", reset_less=True)
            scores.append(Signal(_SCORE, name=f"score{row}", reset_less=True))
            following = total + inverted(chip, negate ^ whitening)
            with m.If(i.begin | last):
                m.d.sync += total.eq(header_code.CHIPS // 2)  # flooring took a half from each
            with m.Elif(valid):
                m.d.sync += total.eq(following)
            with m.If(last):
                m.d.sync += scores[row].eq(following)
        return scores, last

    def _best_row(self, m: Module, scores: list[Signal], start: Value) -> tuple[Value, Value]:
        """The nibble whose row scored highest, with the first on a tie, and when it is there."""
        busy, ending = burst(m, start, len(scores))
        row = Signal(range(len(scores)))
        with m.If(busy):
            m.d.sync += row.eq(row + 1)
        score = register(m, Array(scores)[row], "score")
        strength = register(m, size(score), "strength")
        candidate = register(m, Cat(register(m, row, "row"), score[-1]), "candidate")
        best = Signal.like(strength)
        nibble = Signal.like(candidate)
        first = delay(m, start, 3, "first", reset=True)
        with m.If(first | delay(m, busy, 2, "rival", reset=True) & (strength > best)):
            m.d.sync += [best.eq(strength), nibble.eq(candidate)]
        return nibble, delay(m, ending, 3, "decided", reset=True)

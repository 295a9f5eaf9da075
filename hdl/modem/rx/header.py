"""Decoding a burst's header from its chips."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from amaranth.lib.wiring import In, Out

from ....model.burst import header
from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx.bursts import CHIP_SHIFT, CHIP_WIDTH
from ...dsp.arithmetic import inverted, saturate, size
from ...dsp.parts import later
from ...lib.counters import burst
from ...lib.pipeline import register
from ...lib.rom import lookup
from .equaliser import MATCHED

FIELDS = data.StructLayout(dict(reversed(header.WIDTHS.items())))
_SCORE = signed(CHIP_WIDTH + 4)


class HeaderDecoder(wiring.Component):
    """The model's `read_header`. `done` is high for a clock, with `sound` if the check holds.

    `fields` then holds until the next burst's chips come.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(MATCHED), "done": Out(1), "sound": Out(1), "fields": Out(FIELDS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        nibble, decided = self._best_row(m, *self._score(m))
        m.submodules.crc = crc = CRC16_IBM_3740(data_width=4).create()
        m.d.comb += [crc.start.eq(self.i.begin), crc.data.eq(nibble), crc.valid.eq(decided)]
        nibbles = Signal(8 * header.BYTES, reset_less=True)
        count = Signal(range(header_code.WORDS))
        with m.If(self.i.begin):
            m.d.sync += count.eq(0)
        with m.Elif(decided):
            m.d.sync += [nibbles.eq(Cat(nibble, nibbles)), count.eq(count + 1)]
        m.d.comb += self.done.eq(later(m, decided & (count == header_code.WORDS - 1), "done", 2))
        m.d.sync += self.sound.eq(crc.match_detected)
        m.d.comb += self.fields.eq(nibbles[-FIELDS.size :])
        return m

    def _score(self, m: Module) -> tuple[list[Signal], Value]:
        """Each word's sum along each row, and the clock at whose end they are there."""
        i = self.i
        place = Signal(range(header_code.CHIPS))
        ending = i.chip & (place == header_code.CHIPS - 1)
        with m.If(i.begin | ending):
            m.d.sync += place.eq(0)
        with m.Elif(i.chip):
            m.d.sync += place.eq(place + 1)
        chip = register(m, saturate(i.matched.i[CHIP_SHIFT:].as_signed(), CHIP_WIDTH), "chip")
        columns = zip(*header_code.ROWS, strict=True)
        zeros = [sum(1 - bit << row for row, bit in enumerate(column)) for column in columns]
        negated = register(m, lookup(m, place, zeros, "rows"), "negated")
        valid, last = later(m, i.chip, "valid"), later(m, ending, "last")
        scores = []
        for row, negate in enumerate(negated):
            total = Signal(_SCORE, name=f"total{row}", reset_less=True)
            scores.append(Signal(_SCORE, name=f"score{row}", reset_less=True))
            following = total + inverted(chip, negate)
            with m.If(i.begin | last):
                m.d.sync += total.eq(
                    header_code.CHIPS // 2
                )  # the half that flooring took from each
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
        with m.If(later(m, start, "first", 3) | (later(m, busy, "rival", 2) & (strength > best))):
            m.d.sync += [best.eq(strength), nibble.eq(candidate)]
        return nibble, later(m, ending, "decided", 3)

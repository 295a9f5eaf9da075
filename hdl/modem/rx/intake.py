# amaranth: UnusedElaboratable=no
"""The part of a coded receiver that keeps the air's time: it reads headers, and counts words."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.burst.header import CRC_BYTES
from ....model.fec.scheme import CodedScheme
from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx.plan import MATCHED_FRACTION
from ....model.ofdm.fixed_rx.words import (
    ACROSS_FRACTION,
    ACROSS_WIDTH,
    NOISE_SHIFT,
    NOISE_WIDTH,
    snr_table,
)
from ...dsp.arithmetic import size
from ...dsp.parts import later
from ...fec.soft_llr import narrowed
from ...lib.pipeline import register
from ...lib.rom import lookup
from .equaliser import MATCHED
from .queue import DROPPED_WIDTH
from .report import ARRIVAL, PROBLEMS, follow_header, has_transfer_crc, report_layout
from .ring import RING_PORT

REPORT = report_layout(PROBLEMS)
ENDING = data.StructLayout({"report": REPORT, "words": 8})  # far fewer are ever under way


class Intake(wiring.Component):
    """Moves with the samples. Sends each wanted burst's words to a `Ring`, and then closes them.

    `ended` is high once for every burst, beside `ending`: its report, whose `problem` is 0 if all
    its words were sent, and the count of whole words since reset. While a burst is being sent,
    `ending` has its length. One that begins while `crowded` is only counted, in `missed`.
    """

    latency = 4

    def __init__(self, scheme: CodedScheme, burst_bytes: int) -> None:
        self._scheme, self._burst_bytes = scheme, burst_bytes
        super().__init__(
            {
                "i": In(MATCHED),
                "arrival": In(ARRIVAL),
                "o": Out(RING_PORT),
                "roomy": In(1),
                "ended": Out(1),
                "ending": Out(ENDING),
                "crowded": In(1),
                "missed": Out(DROPPED_WIDTH),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o, report = Module(), self.i, self.o, self.ending.report
        decoder, known = follow_header(m, i, self.arrival, report, self._scheme, self._burst_bytes)
        m.d.sync += narrowed(o.value, i.matched, i.power, MATCHED_FRACTION)
        m.d.sync += o.value.snr.eq(_snr(m, i))
        m.d.sync += [o.arriving.eq(i.subcarrier), o.symbol_end.eq(i.last)]

        unreported = Signal()
        accepted = later(m, unreported & decoder.done & known, "accepted")
        needed = self._count_words(
            m, accepted, report.length + has_transfer_crc(report) * CRC_BYTES
        )
        overrun = o.storing & i.subcarrier & ~o.arriving & ~self.roomy
        whole = o.storing & later(m, o.symbol_end, "symbol_done") & ~needed
        cut, refused = i.begin, decoder.done & ~known
        m.d.sync += self.ended.eq(overrun | whole | (unreported & (cut | refused)))
        m.d.comb += [o.keep.eq(o.storing & o.arriving & needed), o.close.eq(o.storing & self.ended)]
        with m.If(overrun | whole):
            m.d.sync += report.problem.eq(Mux(whole, 0, PROBLEMS.index("overrun")))
        with m.If(accepted):
            m.d.sync += o.storing.eq(1)
        with m.If(self.ended):
            m.d.sync += [o.storing.eq(0), unreported.eq(0)]
        with m.If(later(m, i.begin, "opening")):
            m.d.sync += [unreported.eq(~self.crowded), self.missed.eq(self.missed + self.crowded)]
        return m

    def _count_words(self, m: Module, start: Value, length: Value) -> Value:
        """Whether the burst has more values. The closing one counts, as it may complete a word."""
        o, bits, values = self.o, self._scheme.bits_per_word, self._scheme.subcarriers_per_word
        needed = Signal()
        words = Signal.like(self.ending.words)
        # Both are negative on the last: of a word's values, and of the burst's words.
        values_left = Signal(range(-1, values), init=values - 2)
        bits_left = Signal(range(-bits, 8 * (self._burst_bytes + 2 * CRC_BYTES)), reset_less=True)
        with m.If(o.keep | o.close):
            m.d.sync += values_left.eq(Mux(values_left[-1] | o.close, values - 2, values_left - 1))
            with m.If(values_left[-1]):
                m.d.sync += [words.eq(words + 1), needed.eq(~bits_left[-1])]
                m.d.sync += bits_left.eq(bits_left - bits)
        with m.If(start):
            payload = length[: (self._burst_bytes + CRC_BYTES).bit_length()].shift_left(3)
            m.d.sync += [needed.eq(1), bits_left.eq(payload + (8 * CRC_BYTES - bits - 1))]
        m.d.sync += self.ending.words.eq(words + values_left[-1])
        return needed


def _snr(m: Module, i: Any) -> Value:
    """The model's `estimate_snr`, from four clocks after the header's last chip."""
    across = size(i.matched.q)[MATCHED_FRACTION - ACROSS_FRACTION :]
    total = Signal(range(header_code.WORDS * header_code.CHIPS << ACROSS_WIDTH), reset_less=True)
    term = register(m, _clipped(across, ACROSS_WIDTH), "across")
    with m.If(later(m, i.chip, "chip")):
        m.d.sync += total.eq(total + term)
    with m.If(i.begin):
        m.d.sync += total.eq(0)
    noise = register(m, _clipped(total[NOISE_SHIFT:], NOISE_WIDTH), "noise")
    return lookup(m, noise, snr_table(), "snr_table")


def _clipped(value: Value, width: int) -> Value:
    return value[:width] | value[width:].any().replicate(width)

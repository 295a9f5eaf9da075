# amaranth: UnusedElaboratable=no
"""What takes the mapper's place in a coded transmitter."""

from typing import Any

from amaranth.hdl import Cat, Module, signed
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.constellation import fixed_alphabet
from ....model.fec.scheme import CodedScheme
from ...fec.encoder import Encoder
from ...fec.plane_joiner import PlaneJoiner
from ...fec.regrouper import Regrouper
from ...fec.shaper import Shaper
from ...fec.word_cutter import BYTE_BEAT, WordCutter
from ...lib.counters import every
from ...lib.rom import Rom
from .beats import value_beat
from .shuffler import Shuffler

# Three divides every code's z and every plane, and about matches the selector's axis a clock.
LANES = 3
_WORDS_HELD = 5  # outside the shaper: one being cut, and under four in the planes' RAMs
_REGISTERS = 80  # above the sum of those in the queues and the regroupers


class CodedMapper(wiring.Component):
    """Packets of bytes to the values of `fixed_tx.subcarrier_values`, with `last` on a packet's.

        WordCutter > [Shaper] > Encoder > [PlaneJoiner] > Regrouper > Shuffler > levels

    Only a shaped scheme has the parts in brackets. While the bytes keep up, symbols are at most
    `clocks_per_symbol` apart on average. `latency` bounds the clocks to a packet's first value.
    """

    def __init__(self, scheme: CodedScheme, *, engine: str | None, width: int) -> None:
        if engine is not None and not scheme.shaped:
            raise InputError("uniform QAM has no selector; leave `engine` out")
        if engine is None and scheme.code == "exact":
            engine = "ring"
        self._scheme, self._levels = scheme, fixed_alphabet(scheme.levels, width).tolist()
        self._cutter, self._encoder = WordCutter(scheme, LANES), Encoder(scheme, lanes=LANES)
        self._shaper = shaper = Shaper(scheme, self._cutter, engine) if scheme.shaped else None
        self.selector = shaper.selector if shaper else None

        subcarriers = scheme.subcarriers_per_word
        period = max(self._encoder.clocks_per_word, subcarriers)
        period = max(period, shaper.clocks_per_word) if shaper else period
        self.clocks_per_symbol = -(-period * scheme.n // subcarriers)
        self.latency = self.clocks_per_symbol + _REGISTERS
        if shaper:  # a word passes the cutter and the encoder whole before its signs come
            self.latency += shaper.selector.latency + 3 * period
        super().__init__(
            {"i": In(stream.Signature(BYTE_BEAT)), "o": Out(stream.Signature(value_beat(width)))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, scheme, shaper = Module(), self._scheme, self._shaper
        m.submodules.cutter = cutter = self._cutter
        m.submodules.encoder = encoder = self._encoder
        wiring.connect(m, wiring.flipped(self.i), cutter.i)
        if shaper is None:
            _join(m, cutter.o, encoder.i, encoder.i.p.bits.eq(cutter.o.p.bits))
            source, bits = encoder.o, encoder.o.p.bits
        else:
            m.submodules.shaper = shaper
            m.submodules.planes = planes = PlaneJoiner(scheme, LANES)
            wiring.connect(m, cutter.o, shaper.i)
            _join(m, shaper.o, encoder.i, encoder.i.p.bits.eq(shaper.o.payload))
            _join(m, encoder.o, planes.i, planes.i.payload.eq(encoder.o.p.bits))
            source, bits = planes.o, planes.o.payload

        m.submodules.regrouper = regrouper = Regrouper(len(bits), scheme.bits_per_point)
        m.submodules.shuffler = shuffler = Shuffler(scheme.n, scheme.bits_per_point)
        _join(m, source, regrouper.i, regrouper.i.payload.eq(bits))
        _join(m, regrouper.o, shuffler.i, shuffler.i.p.label.eq(regrouper.o.payload))

        # Which words end a packet. Each answer is there long before its word's parity.
        words = _WORDS_HELD + (shaper.words_in_flight if shaper else 0)
        m.submodules.ends = ends = SyncFIFOBuffered(width=1, depth=words)
        wiring.connect(m, cutter.ends, ends.w_stream)
        moving = shuffler.i.valid & shuffler.i.ready
        word_end = every(m, moving, scheme.subcarriers_per_word)
        m.d.comb += [ends.r_en.eq(moving & word_end), shuffler.i.p.last.eq(word_end & ends.r_data)]

        entry, value = shuffler.o.p, self.o.p
        _join(m, shuffler.o, self.o, value.last.eq(entry.last))
        labels = {"i": entry.label[-scheme.planes :], "q": entry.label[: -scheme.planes]}
        for axis, label in labels.items():
            if len(label):  # BPSK has none for Q
                levels = [0] * len(self._levels) + self._levels
                table = Rom(levels, shape=signed(len(value.i)), clocked=False, style="logic")
                m.submodules[f"levels_{axis}"] = table
                m.d.comb += [table.addr.eq(Cat(label, entry.lit)), value[axis].eq(table.data)]
        return m


def _join(m: Module, source: Any, sink: Any, payload: Any) -> None:
    """Connect the handshakes of two streams whose payloads differ. `payload` drives the sink's."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready), payload]

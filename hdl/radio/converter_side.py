# amaranth: UnusedElaboratable=no
"""All of the transceiver that runs on the converters' clock."""

from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.ofdm.layout import Layout
from ...model.radio.agc import BLOCK, MAX_GAIN
from ...model.radio.converters import Converters
from ...model.radio.filters import WINDOW
from ..dsp.agc import GAIN, Agc
from ..dsp.arithmetic import complex_sample, size
from ..lib.pipeline import delay
from ..lib.streams import sample_beat
from .pacer import Pacer
from .paths import DownConverter, UpConverter
from .registers import DEFAULTS, SETTINGS

NEWS = data.StructLayout(dict.fromkeys(("sent", "underruns", "overruns", "overloads"), 1))
_QUEUE_WAKING = 4  # samples after a reset, by when the queue's pointers have crossed


class ConverterSide(wiring.Component):
    """Plays the bursts of `i` on `dac`, and gives the samples of `adc` on `o`.

    It moves by one converter's sample on each clock with `strobe`. A beat of `o` also has the
    `gain`, and the `news` since the beat before. One that is not taken at once is lost, which is
    news too. `hold` holds the AGC. `sending` and `hearing` are its delays, in the modem's samples.
    """

    def __init__(self, converters: Converters, layout: Layout) -> None:
        self._converters, inner = converters, converters.inner_width
        self._up, self._down = UpConverter(converters, layout), DownConverter(converters)
        self.multipliers = self._up.multipliers
        self.sending = self._up.latency // converters.oversample
        self.hearing = self._down.latency // converters.oversample
        self.tail = WINDOW + converters.spill + 1
        heard = data.StructLayout({"sample": complex_sample(inner), "gain": GAIN, "news": NEWS})
        super().__init__(
            {
                "i": In(stream.Signature(sample_beat(1, inner))),
                "o": Out(stream.Signature(heard)),
                "strobe": In(1),
                "settings": In(SETTINGS, init=DEFAULTS),
                "hold": In(1),
                "adc": In(complex_sample(converters.width)),
                "dac": Out(complex_sample(converters.width)),
                "tx_enable": Out(1),
                "gain": Out(GAIN, init=MAX_GAIN),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, converters, settings = Module(), self._converters, self.settings
        up, down, strobed = self._up, self._down, EnableInserter(self.strobe)
        agc = Agc(converters.width, BLOCK * converters.oversample)
        m.submodules.pacer = pacer = Pacer(converters.inner_width, self.tail)
        m.submodules.up, m.submodules.down, m.submodules.agc = map(strobed, (up, down, agc))

        wiring.connect(m, wiring.flipped(self.i), pacer.i)
        m.d.comb += pacer.due.eq(self.strobe & up.taking), pacer.lead.eq(settings.tx_lead)
        m.d.comb += up.i.eq(pacer.o), up.first.eq(pacer.first), up.field_end.eq(pacer.field_end)
        m.d.comb += self.dac.eq(up.o)
        level = Signal.like(settings.tx_level)  # which must not change within a burst
        m.d.comb += up.level.eq(Mux(pacer.first, settings.tx_level, level))
        with m.If(pacer.due):
            m.d.sync += level.eq(up.level)
        enable = delay(m, pacer.enable, self.sending, "enable", reset=True, when=pacer.due)
        m.d.sync += self.tx_enable.eq(enable & ~settings.loopback)

        deaf = Signal()
        m.d.sync += deaf.eq(self.tx_enable & settings.half_duplex)
        m.d.comb += down.i.eq(Mux(settings.loopback, self.dac, Mux(deaf, 0, self.adc)))
        m.d.comb += [
            agc.i.i.eq(down.adc.i),
            agc.i.q.eq(down.adc.i if converters.real else down.adc.q),
            agc.hold.eq(self.hold),
            agc.automatic.eq(settings.agc & ~deaf),
            agc.manual.eq(Mux(settings.agc, agc.gain, settings.manual_gain)),
            self.gain.eq(agc.gain),
        ]

        o, giving = self.o, self.strobe & down.giving
        awake = delay(m, giving, _QUEUE_WAKING, "awake", reset=True, when=giving)
        m.d.sync += o.valid.eq(giving & awake), o.p.sample.eq(down.o), o.p.gain.eq(agc.gain)
        clipped = self.strobe & (size(down.adc.i).all() | size(down.adc.q).all())
        news = Cat(pacer.sent, pacer.underrun, o.valid & ~o.ready, clipped)
        m.d.sync += o.p.news.eq(Mux(o.valid & o.ready, 0, o.p.news) | news)
        return m

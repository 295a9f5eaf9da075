"""What a command does: each service takes a request's payload on `i` and answers on `o`."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.link_frames import component_bytes
from ...im.design import Design
from ...lib.rom import Rom
from ...lib.streams import byte_beat, sample_beat
from .body import BODY, play
from .widths import Gather, Scatter


class ConstantReply(wiring.Component):
    """Says `text` once after reset."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        super().__init__({"o": Out(BODY)})

    def elaborate(self, platform: Any) -> Module:
        m, size = Module(), len(self._text)
        m.submodules.text = rom = Rom(self._text, shape=8, style="block")
        play(m, rom, size - 1, Signal(init=1, name="playing"), self.o)
        return m


class ValueReply(wiring.Component):
    """Says the bytes of `value`, lowest first, once after reset."""

    def __init__(self, size: int) -> None:
        self._size = size
        super().__init__({"value": In(8 * size), "o": Out(BODY)})

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        place = Signal(range(self._size))
        with m.If(~o.valid & ~o.p.last):
            m.d.sync += [
                o.valid.eq(1),
                o.p.data.eq(self.value.word_select(place, 8)),
                o.p.last.eq(place == self._size - 1),
                place.eq(place + 1),
            ]
        with m.Elif(o.ready):
            m.d.sync += o.valid.eq(0)
        return m


class MapService(wiring.Component):
    """Sends the payload through a mapper, joined to `to_core` and `from_core`, as one packet."""

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(
            {
                "i": In(BODY),
                "o": Out(BODY),
                "to_core": Out(stream.Signature(byte_beat(design.input_bytes))),
                "from_core": In(stream.Signature(sample_beat(design.lanes, design.width))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, design, beat = Module(), self._design, self.from_core
        size = component_bytes(design.width)
        m.submodules.gather = gather = Gather(design.input_bytes)
        m.submodules.scatter = scatter = Scatter(2 * size * design.lanes)
        wiring.connect(m, wiring.flipped(self.i), gather.i)
        wiring.connect(m, gather.o, wiring.flipped(self.to_core))
        wiring.connect(m, scatter.o, wiring.flipped(self.o))
        parts = [part for sample in beat.p.samples for part in (sample.i, sample.q)]
        extended = Cat(Cat(part, part[-1].replicate(8 * size - len(part))) for part in parts)
        m.d.comb += [
            scatter.i.valid.eq(beat.valid),
            scatter.i.p.data.eq(extended),
            scatter.i.p.keep.eq(-1),
            scatter.i.p.last.eq(beat.p.packet_end),
            beat.ready.eq(scatter.i.ready),
        ]
        return m


class DemapService(wiring.Component):
    """Sends samples through `demapper` as one packet. A closing byte is 1 if any was illegal."""

    def __init__(self, demapper: Any) -> None:
        self._demapper = demapper
        super().__init__({"i": In(BODY), "o": Out(BODY)})

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        m.submodules.demapper = core = self._demapper
        size = component_bytes(core.width)
        m.submodules.gather = gather = Gather(2 * size)
        m.submodules.scatter = scatter = Scatter(len(core.o.p.keep))
        wiring.connect(m, wiring.flipped(self.i), gather.i)
        m.d.comb += [
            core.i.valid.eq(gather.o.valid),
            core.i.p.samples[0].i.eq(gather.o.p.data[: 8 * size]),
            core.i.p.samples[0].q.eq(gather.o.p.data[8 * size :]),
            core.i.p.packet_end.eq(gather.o.p.last),
            gather.o.ready.eq(core.i.ready),
            scatter.i.valid.eq(core.o.valid),
            scatter.i.p.data.eq(core.o.p.data),
            scatter.i.p.keep.eq(core.o.p.keep),
            scatter.i.p.last.eq(core.o.p.last),
            core.o.ready.eq(scatter.i.ready),
            scatter.o.ready.eq(o.ready),
        ]
        illegal = Signal()
        closing = Signal()
        with m.If(core.o.valid & core.o.p.illegal):
            m.d.sync += illegal.eq(1)
        with m.If(closing):
            m.d.comb += o.valid.eq(1), o.p.data.eq(illegal), o.p.last.eq(1)
            m.d.sync += closing.eq(~o.ready)
        with m.Else():
            m.d.comb += o.valid.eq(scatter.o.valid), o.p.data.eq(scatter.o.p.data)
            m.d.sync += closing.eq(scatter.o.valid & o.ready & scatter.o.p.last)
        return m

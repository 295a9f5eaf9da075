# amaranth: UnusedElaboratable=no
"""The compact code's mapper, from either front end to the samples."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.scheme import Scheme
from ...lib.counters import above_zero, every
from ...lib.pipeline import register
from ...lib.streams import sample_beat
from ..families.points import make_modulator
from .cutter import ByteCutter, SymbolCutter
from .interleaver import Interleaver
from .plan import RETURN_CLOCKS, CompactPlan
from .playback import Playback
from .selector import CompactSelector


class CompactPipeline(wiring.Component):
    """`Mapper`, or without `input_bytes` `SymbolMapper`. Nothing in it is as wide as a block.

        cutter ─┬─ X ──> selector ──> playback ──> (interleaver) ──> modulator
                └─ data ──────────────────^

    `latency` counts from the beat that completes a symbol's first X to its first sample.
    """

    def __init__(self, scheme: Scheme, width: int, input_bytes: int | None) -> None:
        self._width, self.plan = width, CompactPlan(scheme)
        plan = self.plan
        self.clocks_per_symbol = scheme.subblocks * plan.block_clocks
        self._cutter = SymbolCutter(plan) if input_bytes is None else ByteCutter(plan, input_bytes)
        self.latency = 3 + plan.symbol_latency
        super().__init__(
            {
                "i": In(stream.Signature(self._cutter.i.p.shape())),
                "o": Out(stream.Signature(sample_beat(1, width))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, scheme = self.plan, self.plan.scheme
        m.submodules.cutter = cutter = self._cutter
        m.submodules.selector = selector = CompactSelector([plan.code], plan.slots)
        m.submodules.playback = playback = Playback(plan)
        wiring.connect(m, wiring.flipped(self.i), cutter.i)
        word = cutter.o
        m.d.comb += [
            selector.i.valid.eq(word.valid & ~word.p.is_data),
            selector.i.p.eq(word.p.bits),
            playback.data.valid.eq(word.valid & word.p.is_data),
            playback.data.p.eq(word.p),
            word.ready.eq(word.p.is_data | selector.i.ready),
        ]
        wiring.connect(m, selector.o, playback.decisions)

        labels = playback.o
        if scheme.interleaved:
            m.submodules.interleaver = interleaver = Interleaver(scheme)
            wiring.connect(m, labels, interleaver.i)
            labels = interleaver.o
        depth = plan.output_latency + RETURN_CLOCKS
        m.submodules.modulator = modulator = make_modulator(scheme, 1, self._width, depth)
        wiring.connect(m, labels, modulator.i)
        wiring.connect(m, modulator.o, wiring.flipped(self.o))

        left = register(m, self.o.valid & self.o.ready, "left", reset=True)
        release = left & every(m, left, scheme.block_size)
        if plan.walks > 1:
            release |= register(m, release, "second_release", reset=True)
        m.d.comb += [
            playback.room.eq(above_zero(m, depth, depth, left, playback.reading, "credits")),
            selector.release.eq(release),
        ]
        return m

# amaranth: UnusedElaboratable=no
"""The wide demapper's input: samples in, and rounds of readings out, with no gap inside a round."""

from math import isqrt
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .....model.fixed_receiver import STRENGTH_BITS
from .....model.scheme import Scheme
from ....lib.bursts import GAP_CLOCKS, close_gaps
from ....lib.counters import every, starts_block
from ....lib.pipeline import delay, register
from ....lib.serializer import serialize
from ....lib.streams import sample_beat
from ..beats import reading, subcarrier
from ..framer import Framer
from ..mode_slicer import ModeSlicer
from ..slicer import Slicer
from .plan import Plan

_ENDS = data.StructLayout({"symbol_end": 1, "packet_end": 1})
_REORDER_CLOCKS = 2
_BPSK_CLOCKS = 2  # one to invert a negative sample, and one to add the carry


class Front(wiring.Component):
    """`first` marks a round's first beat. It comes `latency` clocks after the beat that completes
    `plan.rounds` of them, and `packet_end` is high on the clock of that beat if it ends a packet.
    """

    def __init__(self, plan: Plan, width: int) -> None:
        self._plan, self._width, scheme = plan, width, plan.scheme
        self._gathered = plan.rounds * plan.beats
        self._on_off = scheme.is_qam_or_silence
        self._fills = scheme.n > plan.lanes and self._on_off  # after the slicers, and not before
        self._in_order = plan.rounds == 1 and plan.order == sorted(plan.order)
        self._slicing = _BPSK_CLOCKS if scheme.order == 2 else Slicer.latency
        if not self._on_off:
            self._slicing = ModeSlicer(scheme, width).latency
        gathering = GAP_CLOCKS if self._in_order else _REORDER_CLOCKS
        self.latency = self._slicing + self._fills + gathering * (self._gathered > 1)
        super().__init__(
            {
                "i": In(stream.Signature(sample_beat(plan.lanes, width))),
                "room": In(1),
                "readings": Out(data.ArrayLayout(subcarrier(scheme), plan.lanes)),
                "first": Out(1),
                "packet_end": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, i = Module(), self._plan, self.i
        # The framer only counts beats here, so that its flags reach no sample.
        beats = plan.scheme.n // plan.lanes
        m.submodules.framer = framer = Framer(
            Scheme(n=beats, subblocks=beats // self._gathered), _ENDS
        )
        m.d.comb += [
            framer.i.valid.eq(i.valid & self.room),
            framer.i.p.symbol_end.eq(i.p.symbol_end),
            framer.i.p.packet_end.eq(i.p.packet_end),
            i.ready.eq(framer.i.ready & self.room),
            self.packet_end.eq(framer.o.valid & framer.o.p.packet_end),
        ]
        samples = i.p.samples
        if beats > 1 and not self._on_off:
            samples = samples.shape()(Mux(framer.i.ready, samples, 0))
        readings = Cat(self._slice(m, sample, lane) for lane, sample in enumerate(samples))
        if self._fills:
            filling = delay(m, ~framer.i.ready, self._slicing, "filling")
            zeros = self._reading_of_zero().replicate(plan.lanes)
            readings = register(m, Mux(filling, zeros, readings), "filled")
        wait = self._slicing + self._fills
        valid = delay(m, framer.o.valid, wait, "valid", reset=True)
        last = delay(m, framer.o.p.last, wait, "last")
        readings, first = self._gather(m, readings, valid, last)
        m.d.comb += [self.readings.eq(readings), self.first.eq(first)]
        return m

    def _slice(self, m: Module, sample: Any, lane: int) -> Value:
        scheme = self._plan.scheme
        if scheme.order > 2 or not self._on_off:
            slicer = (Slicer if self._on_off else ModeSlicer)(scheme, self._width)
            m.submodules[f"slicer_{lane}"] = slicer
            m.d.comb += slicer.i.p.values.samples[0].eq(sample)
            return Value.cast(slicer.o.p.reading)
        # Negation carries into the strength only if the bits below it are all 0.
        negative = sample.i[-1]
        steps = Cat(Const(0, STRENGTH_BITS), sample.i[:-1])
        below, kept = steps[:-STRENGTH_BITS], steps[-STRENGTH_BITS:]
        inverted = register(m, kept ^ negative.replicate(STRENGTH_BITS), "inverted")
        # The most negative sample gets no carry, so its strength stops at the greatest.
        carry = register(m, negative & ~below.any() & kept.any(), "carry")
        found = Signal(reading(scheme), name=f"reading_{lane}", reset_less=True)
        m.d.sync += [
            found.strength.eq(inverted + carry),
            found.label.eq(register(m, ~negative, "positive")),
        ]
        return Value.cast(found)

    def _reading_of_zero(self) -> Value:
        """Zero counts as positive, so on each axis it is the innermost level above zero."""
        scheme = self._plan.scheme
        step = isqrt(scheme.order) // 2
        label = 1 if scheme.order == 2 else (step ^ step >> 1) * (2 * step + 1)
        return Value.cast(reading(scheme).const({"strength": 0, "label": label}))

    def _gather(self, m: Module, readings: Value, valid: Value, last: Value) -> tuple[Value, Value]:
        plan, size = self._plan, len(readings) // self._plan.lanes
        if self._gathered == 1:
            return Cat(readings.word_select(at, size) for at in plan.order), valid
        if self._in_order:
            return close_gaps(m, readings, valid, last, plan.beats)
        held = Signal(self._gathered * len(readings), reset_less=True)
        with m.If(valid):
            m.d.sync += held.eq(Cat(held[len(readings) :], readings))
        whole = register(m, valid & last, "whole", reset=True)
        ordered = Cat(held.word_select(at, size) for at in plan.order)
        beat = serialize(m, ordered, whole, self._gathered, "ordered")
        return beat.data, beat.valid & starts_block(m, beat.valid, every(m, beat.valid, plan.beats))

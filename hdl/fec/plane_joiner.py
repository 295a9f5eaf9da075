"""A shaped word's planes, which come one after another, to the Gray labels of its axes."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.fec.scheme import CodedScheme
from ..lib.counters import above_zero, every
from ..lib.pipeline import register
from ..lib.rom import setting
from ..lib.skid import READ_AHEAD_CLOCKS, read_ahead
from .word_cutter import LANES


class PlaneJoiner(wiring.Component):
    """Takes `LANES` bits of a word a beat, and gives the labels of `LANES` axes, the first highest.

    The planes lie side by side in one RAM. The signs come last, and each beat of them releases its
    axes `LATENCY` clocks later. A label has as many bits as the most `planes` of any shaped scheme,
    and a shorter one has arbitrary bits below it. `mcs` may change only while nothing is inside.
    """

    LATENCY = 2 + READ_AHEAD_CLOCKS

    def __init__(self, schemes: Sequence[CodedScheme]) -> None:
        some = next(each for each in schemes if each.shaped)
        self._schemes = [each if each.shaped else some for each in schemes]
        self.planes = max(each.planes for each in self._schemes)
        super().__init__(
            {
                "mcs": In(range(len(schemes))),
                "i": In(stream.Signature(LANES)),
                "o": Out(stream.Signature(LANES * self.planes)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, schemes = Module(), self.i, self._schemes
        beats = [each.axes // LANES for each in schemes]
        # With half a word more, the next word's signs are there before this one has been read.
        depth = 1 << (max(beats) * 3 // 2 + self.LATENCY).bit_length()
        m.submodules.planes = ram = Memory(
            shape=data.ArrayLayout(LANES, self.planes), depth=depth, init=[]
        )
        writer, reader = ram.write_port(granularity=1), ram.read_port()

        plane = Signal(self.planes, init=1)  # one-hot: the mask, any lower planes, and the signs
        write_at = Signal(range(depth))
        word_at = Signal(range(depth))
        taken = i.valid & i.ready
        plane_end = every(m, taken, setting(m, self.mcs, beats, "beats"))
        lower = setting(m, self.mcs, [(1 << each.planes - 1) - 1 for each in schemes], "lower")
        following = (plane << 1)[:-2] & lower
        with m.If(taken):
            m.d.sync += write_at.eq(Mux(plane_end & ~plane[-1], word_at, write_at + 1))
            with m.If(plane_end & plane[-1]):
                m.d.sync += [plane.eq(1), word_at.eq(write_at + 1)]
            with m.Elif(plane_end):
                m.d.sync += [plane.eq(following), plane[-1].eq(~following.any())]
        writing = register(m, plane & taken.replicate(self.planes), "writing", reset=True)
        m.d.comb += [
            writer.en.eq(writing),
            writer.addr.eq(register(m, write_at, "address")),
            writer.data.eq(register(m, i.payload, "bits").replicate(self.planes)),
        ]

        reading = Signal()
        read_at = Signal(range(depth))
        freed = register(m, reading, "freed", reset=True)
        room = above_zero(m, depth, depth, freed, taken & plane[0], "room")
        stored = above_zero(m, 0, depth, writing[-1], reading, "stored")
        m.d.comb += [i.ready.eq(room | ~plane[0]), reader.addr.eq(read_at)]
        with m.If(reading):
            m.d.sync += read_at.eq(read_at + 1)
        mask, *rest, signs = ram.shape(register(m, reader.data.as_value(), "fetched"))
        labels = Cat(zip(*reversed((signs, ~mask, *rest)), strict=True))
        read_ahead(m, self.o, stored, reading, labels)
        return m

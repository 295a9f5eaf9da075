# amaranth: UnusedElaboratable=no
"""Code words to the Gray labels of their subcarriers."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.fec.scheme import CodedScheme
from ...fec.plane_joiner import PlaneJoiner
from ...fec.regrouper import Regrouper
from ...fec.word_cutter import LANES
from ...lib.rom import setting


class GrayLabeller(wiring.Component):
    """Takes `LANES` bits of a word a beat, and gives a subcarrier's two labels, `i` and `q`.

        uniform  ──────────────────> Regrouper ─┬─>
        shaped   ──> PlaneJoiner ──> Regrouper ─┘

    A label has the width of the widest scheme's, and a narrower one is moved up by `shift`.
    `mcs` and `restart` are as a `Regrouper`'s `choice` and `restart`.
    """

    def __init__(self, schemes: Sequence[CodedScheme]) -> None:
        self._schemes = schemes
        self._joiner = PlaneJoiner(schemes) if any(each.shaped for each in schemes) else None
        self.planes = max(each.planes for each in schemes)
        has_q = any(each.order > 2 for each in schemes)
        super().__init__(
            {
                "mcs": In(range(len(schemes))),
                "restart": In(1),
                "i": In(stream.Signature(LANES)),
                "o": Out(
                    stream.Signature(
                        data.StructLayout({"i": self.planes, "q": self.planes * has_q})
                    )
                ),
            }
        )

    def shift(self, scheme: CodedScheme) -> int:
        """The zeros below a label of this scheme."""
        return self._joiner.planes - scheme.planes if self._joiner and scheme.shaped else 0

    @staticmethod
    def latency(scheme: CodedScheme) -> int:
        """From a word's first beat until its labels can leave at their full rate."""
        if not scheme.shaped:
            return Regrouper.LATENCY
        before_signs = (scheme.fec_length - scheme.axes) // LANES
        return before_signs + PlaneJoiner.LATENCY + Regrouper.LATENCY

    @staticmethod
    def clocks_per_label(scheme: CodedScheme) -> float:
        """That rate, within a word."""
        return 1 if scheme.shaped else max(1, scheme.bits_per_point / LANES)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, schemes = Module(), self.i, self.o, self._schemes
        paths = {}  # by whether it is shaped: its input, its output, and that output's I and Q
        if uniform := [each for each in schemes if not each.shaped]:
            plain = [uniform[0] if each.shaped else each for each in schemes]
            m.submodules.bits = bits = Regrouper(LANES, [each.bits_per_point for each in plain])
            m.d.comb += [bits.choice.eq(self.mcs), bits.restart.eq(self.restart)]
            below = setting(m, self.mcs, [each.bits_per_point // 2 for each in plain], "q_bits")
            paths[False] = bits.i, bits.o, bits.o.payload >> below, bits.o.payload
        if (joiner := self._joiner) is not None:
            m.submodules.joiner = joiner
            m.submodules.axes = axes = Regrouper(len(joiner.o.payload), [2 * joiner.planes])
            m.d.comb += joiner.mcs.eq(self.mcs)
            wiring.connect(m, joiner.o, axes.i)
            paths[True] = joiner.i, axes.o, axes.o.payload[joiner.planes :], axes.o.payload

        shaped = setting(m, self.mcs, [int(each.shaped) for each in schemes], "shaped")
        masks = [(1 << each.planes) - 1 << self.shift(each) for each in schemes]
        used = setting(m, self.mcs, masks, "used")
        for kind, (sink, source, first, second) in paths.items():
            m.d.comb += [sink.payload.eq(i.payload), source.ready.eq(o.ready)]
            with m.If(shaped == int(kind)):
                m.d.comb += [sink.valid.eq(i.valid), i.ready.eq(sink.ready)]
                m.d.comb += [
                    o.valid.eq(source.valid),
                    o.p.i.eq(first & used),
                    o.p.q.eq(second & used),
                ]
        return m

# amaranth: UnusedElaboratable=no
"""The soft demapper as users instantiate it."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.fixed_soft import SNR_WIDTH
from ...model.fec.scheme import CodedScheme
from ...model.fixed_gains import FACTOR_BITS, check_gains_width, matched_width
from ..im.demapper.beats import gains_beat
from ..im.demapper.matcher import Matcher
from ..lib.pipeline import delay
from .decoder_layouts import llr_beat
from .scheme_list import coded_schemes, with_mcs
from .soft_llr import LlrStage, narrowed


class SoftDemapper(wiring.Component):
    """A subcarrier and its gain in; the LLR of each of its bits out, one a clock.

    Args:
        scheme: A `CodedScheme`, or a list of up to 64. With more than one, both streams have
            `mcs`, a place in the list. A subcarrier with a place beyond it is dropped.
        width: The bits of I and of Q.

    Ports:
        i: `samples[0]` = gain * point + noise and `gains[0]`, both with 1.0 at 2**(width - 2), and
            `snr`, which is 1/N0 in whole dB from 0 to 31.
        o: What a `Decoder` takes: `llr`, which is positive for a 0 in the word, for the bits of I
            and then of Q, sign first. `last` comes out on its subcarrier's last bit.

    `latency` is the clocks from a subcarrier to its first bit, if nothing is in the way. No input
    reaches an output without passing a register. A reset of one clock discards everything inside.
    """

    def __init__(self, scheme: CodedScheme | Sequence[CodedScheme], *, width: int = 16) -> None:
        self.schemes = schemes = coded_schemes(scheme, "the soft demapper")
        self.width = check_gains_width(max(scheme.order for scheme in schemes), width)
        self._matcher = Matcher(self.width)
        self._llrs = LlrStage(schemes, lead=self._matcher.latency + 1)
        self.latency = self._llrs.latency
        pair = gains_beat(self.width)["samples"].shape
        self._marks = with_mcs({"snr": SNR_WIDTH, "last": 1}, schemes).members
        beat = data.StructLayout({"samples": pair, "gains": pair, **self._marks})
        super().__init__(
            {"i": In(stream.Signature(beat)), "o": Out(stream.Signature(llr_beat(schemes)))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.matcher = matcher = self._matcher
        m.submodules.llrs = llrs = self._llrs
        wiring.connect(m, llrs.o, wiring.flipped(self.o))
        m.d.comb += [i.ready.eq(llrs.ready), llrs.take.eq(i.valid & i.ready)]
        m.d.comb += [matcher.i.p.values[name].eq(i.p[name]) for name in ("samples", "gains")]

        # Products have twice the factors' fraction, less what the matcher drops.
        used, found = min(self.width, FACTOR_BITS), matcher.o.p.values
        fraction = 2 * (used - 2) - (2 * used + 1 - matched_width(self.width))
        value = Signal(llrs.value.shape(), reset_less=True)
        m.d.sync += narrowed(value, found.matched, found.power, fraction)
        m.d.sync += [value[n].eq(delay(m, i.p[n], matcher.latency, n)) for n in self._marks]
        m.d.comb += llrs.value.eq(value)
        return m

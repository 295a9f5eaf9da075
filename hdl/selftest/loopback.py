"""A transceiver that hears its own DAC, on one clock: what `sim` and the self-test run."""

from typing import Any

from amaranth.hdl import Cat, ClockSignal, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.radio.registers import register_named
from ..dsp.arithmetic import complex_sample
from ..radio.transceiver import Transceiver


def shared_clocks(transceiver: Transceiver) -> int:
    """The clocks in each of the modem's samples, where the converters share its clock."""
    return max(transceiver.converters.oversample, transceiver.clocks_per_sample)


def share_clock(m: Module, transceiver: Transceiver) -> None:
    """Run the converters from our clock, as fast as the modem allows."""
    strobes, clocks = transceiver.converters.oversample, shared_clocks(transceiver)
    phase = Signal(range(clocks))
    m.d.sync += phase.eq(Mux(phase == clocks - 1, 0, phase + 1))
    m.d.sync += transceiver.converter_strobe.eq(phase < strobes)
    m.d.comb += transceiver.converter_clk.eq(ClockSignal())


class Loopback(wiring.Component):
    """`i` and `o` are the transceiver's, and `taps` shows its converters' side.

    What it gives must not depend on when packets come. So `start` reads 0, and the IQ corrector,
    which learns as it goes, is turned off through its register.
    """

    def __init__(self, transceiver: Transceiver) -> None:
        self.transceiver = transceiver
        shown = {"dac": complex_sample(transceiver.converters.width), "strobe": 1, "tx_enable": 1}
        self.taps = Signal(data.StructLayout(shown))
        super().__init__(
            {"i": In(transceiver.i.signature.flip()), "o": Out(transceiver.o.signature)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, taps = Module(), self.taps
        m.submodules.transceiver = transceiver = self.transceiver
        wiring.connect(m, wiring.flipped(self.i), transceiver.i)
        wiring.connect(m, transceiver.o, wiring.flipped(self.o))
        m.d.comb += self.o.p.start.eq(0)
        share_clock(m, transceiver)
        dac = Cat(transceiver.samples("dac"))
        m.d.comb += Cat(transceiver.samples("adc")).eq(dac), taps.dac.eq(dac)
        m.d.comb += taps.strobe.eq(transceiver.converter_strobe)
        m.d.comb += taps.tx_enable.eq(transceiver.tx_enable)

        bus = transceiver.registers
        writing = Signal(init=1)
        m.d.sync += writing.eq(writing & ~bus.awready)
        m.d.comb += bus.awaddr.eq(register_named("iq_correction").address), bus.wstrb.eq(-1)
        m.d.comb += bus.awvalid.eq(writing), bus.wvalid.eq(writing), bus.bready.eq(1)
        return m

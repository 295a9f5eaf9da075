# amaranth: UnusedElaboratable=no
"""The transceiver as users instantiate it."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    EnableInserter,
    Module,
    ResetSignal,
    Signal,
    signed,
)
from amaranth.lib import cdc, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import InputError, real_number
from ...model.fec.scheme import AnyScheme, CodedScheme
from ...model.ofdm.layout import DEFAULT_FFT
from ...model.ofdm.transmission import DEFAULT_BURST_BYTES
from ...model.radio.agc import MAX_GAIN
from ...model.radio.converters import MAX_WIDTH, Converters
from ...model.radio.registers import IDENTITY
from ..dsp.agc import GAIN
from ..dsp.iq_corrector import IqCorrector
from ..lib.crossing import settled
from ..lib.pipeline import register
from ..modem.ends import both_ends
from ..modem.receiver import DEFAULT_MULTIPLIERS
from ..modem.rx.report import PROBLEMS
from .converter_side import NEWS, ConverterSide
from .registers import AXI_LITE, Registers

QUEUE = 16  # samples that wait between the two clocks, each way
_USUAL_CLOCKS = 4  # a sample, from which on no more multipliers are saved
_RESET_CLOCKS = 4  # enough for both ends of a queue to see each other's pointers at 0
_OWN_MULTIPLIERS = 4  # for the transmit level and the IQ corrector


class Transceiver(wiring.Component):
    """Both ends of the modem, with what joins them to a radio.

        i > Transmitter > queue > level > window > interpolators > DAC
        o < Receiver < IqCorrector < queue < channel filter < ADC > AGC > gain

    Args:
        scheme: One scheme, by default `Scheme(n=48)`, or a list of `CodedScheme`s.
        width: The converters' bits, from 8 to 16.
        oversample: The converters run at 1, 2 or 4 times the modem's rate.
        real: At 4 times, use one real channel, centred at a quarter of the converters' rate.
        fft: 64, 128, 256 or 512.
        cp: The cyclic prefix, by default a quarter of `fft`.
        burst_bytes: The longest payload, both ways.
        pace: The LDPC decoder's mean iterations a word.
        multipliers: Build up to six multipliers from logic, to stay within this many.
        clocks_per_sample: The least ratio of `clock` to `sample_rate`. The default is 4, or more if
            the schemes need it, or less if `clock` and they allow only less.
        sample_rate: The modem's, in samples a second. With `clock`, one too slow is refused.
        clock: The rate of the `sync` domain, in hertz.
        numbered: Give `i` the fields that a list brings, even for one scheme.

    Attributes:
        i: Packets to send, as for `Transmitter`.
        o: Packets received, as from `Receiver`.
        registers: AXI4-Lite.
        carrier: Carrier sense.
        converter_clk: The converters' clock, of any rate and phase. The ports below belong to it.
        converter_strobe: High on the clocks that carry a sample, by default all.
        adc_i, adc_q, dac_i, dac_q: Two's complement. If `real`, they are `adc` and `dac`.
        tx_enable: For an amplifier: high from `tx_lead` samples before a burst to its end.
        gain: For the amplifier before the ADC, from 0 to 31 steps of 2 dB.

    A reset of one clock, at any time, discards everything inside. It ends only when
    `converter_clk` runs.
    """

    def __init__(
        self,
        scheme: AnyScheme | Sequence[CodedScheme] | None = None,
        *,
        width: int = MAX_WIDTH,
        oversample: int = 1,
        real: bool = False,
        fft: int = DEFAULT_FFT,
        cp: int | None = None,
        burst_bytes: int = DEFAULT_BURST_BYTES,
        pace: float | None = None,
        multipliers: int = DEFAULT_MULTIPLIERS,
        clocks_per_sample: int | None = None,
        sample_rate: float | None = None,
        clock: float | None = None,
        numbered: bool = False,
    ) -> None:
        self.converters = converters = Converters(width, oversample, real)
        if sample_rate is not None:
            sample_rate = real_number("`sample_rate`", sample_rate, 1, 1e9)
        self.sample_rate = sample_rate
        usual = _USUAL_CLOCKS
        if clock is not None:
            if self.sample_rate is None:
                raise InputError("`clock` is checked against `sample_rate`; give that too")
            usual = min(usual, int(real_number("`clock`", clock, 1, 1e10) // self.sample_rate))
        self.transmitter, self.receiver = both_ends(
            scheme,
            fft=fft,
            cp=cp,
            width=converters.inner_width,
            burst_bytes=burst_bytes,
            pace=pace,
            multipliers=multipliers,
            reserved=_OWN_MULTIPLIERS,
            clocks_per_sample=clocks_per_sample,
            usual_clocks=usual,
            numbered=numbered,
        )
        self.clocks_per_sample = self.receiver.clocks_per_sample
        if clock is not None:
            self.check_clock(clock)
        self.side = ConverterSide(converters, self.transmitter.layout)
        self._corrector = None if real else IqCorrector(converters.inner_width, converters.width)
        parts = self.transmitter, self.receiver, self.side, self._corrector
        self.multipliers = sum(part.multipliers for part in parts if part is not None)
        self._axes = {"i": ""} if real else {"i": "_i", "q": "_q"}
        super().__init__(
            {
                "i": In(stream.Signature(self.transmitter.i.p.shape())),
                "o": Out(stream.Signature(self.receiver.o.p.shape())),
                "registers": In(AXI_LITE),
                "carrier": Out(1),
                "converter_clk": In(1),
                "converter_strobe": In(1, init=1),
                **{f"adc{end}": In(signed(converters.width)) for end in self._axes.values()},
                **{f"dac{end}": Out(signed(converters.width)) for end in self._axes.values()},
                "tx_enable": Out(1),
                "gain": Out(GAIN, init=MAX_GAIN),
            }
        )

    def samples(self, converter: str) -> list[Signal]:
        """The ports of "adc" or of "dac": I and Q, or the one real channel."""
        return [getattr(self, converter + end) for end in self._axes.values()]

    def check_clock(self, hertz: float) -> None:
        """Refuse a `sync` clock that cannot keep up with `sample_rate`."""
        rate, clocks = self.sample_rate, self.clocks_per_sample
        if rate is not None and hertz < rate * clocks * (1 - 1e-9):
            raise InputError(
                f"this transceiver takes {clocks} clocks a sample, so {rate / 1e6:g} MS/s needs "
                f"{rate * clocks / 1e6:g} MHz, not {hertz / 1e6:.5g}; raise `clock`, or lower "
                "`sample_rate`"
            )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.registers = registers = Registers()
        m.submodules.transmitter = transmitter = self.transmitter
        m.submodules.receiver = receiver = self.receiver
        wiring.connect(m, wiring.flipped(self.registers), registers.bus)
        wiring.connect(m, wiring.flipped(self.i), transmitter.i)
        wiring.connect(m, receiver.o, wiring.flipped(self.o))
        m.d.comb += self.carrier.eq(receiver.carrier)
        if transmitter.listed:
            with m.If(registers.settings.use_mcs):
                m.d.comb += transmitter.i.p.mcs.eq(registers.settings.mcs)

        heard, fresh = self._cross(m, registers.settings)
        sample = heard.sample
        if (corrector := self._corrector) is not None:
            m.submodules.iq_corrector = EnableInserter(fresh)(corrector)
            adapting = registers.settings.iq_correction & ~registers.settings.loopback
            m.d.comb += corrector.i.eq(sample), corrector.adapting.eq(adapting)
            status, sample = registers.status, corrector.o
            m.d.comb += status.iq_gain.eq(corrector.gain), status.iq_phase.eq(corrector.phase)
        m.d.comb += receiver.i.valid.eq(fresh), receiver.i.p.samples[0].eq(sample)
        self._report(m, registers, heard, fresh)
        return m

    def _cross(self, m: Module, settings: Any) -> tuple[Any, Signal]:
        """Build the converters' side. Gives its latest beat, and whether that is new."""
        side, transmitter = self.side, self.transmitter
        # The queues' ends on our clock stay in reset until the converters' side has left its own.
        m.domains.converter = converter = ClockDomain(local=True)
        m.domains.bridge = bridge = ClockDomain(local=True)
        converter.clk = self.converter_clk  # a copy would lag its data in Amaranth's simulator
        m.d.comb += bridge.clk.eq(ClockSignal())
        for cause, domain in ((ResetSignal(), converter), (converter.rst, bridge)):
            m.submodules[f"{domain.name}_reset"] = cdc.AsyncFFSynchronizer(
                cause, domain.rst, o_domain=domain.name, stages=_RESET_CLOCKS
            )
        m.submodules.converter_side = DomainRenamer("converter")(side)
        m.submodules.sending = sending = fifo.AsyncFIFOBuffered(
            width=side.i.p.shape().size, depth=QUEUE, w_domain="bridge", r_domain="converter"
        )
        m.submodules.hearing = hearing = fifo.AsyncFIFO(
            width=side.o.p.shape().size, depth=QUEUE, w_domain="converter", r_domain="bridge"
        )
        awake = Signal()
        m.d.bridge += awake.eq(1)
        m.d.comb += [
            sending.w_data.eq(transmitter.o.p),
            sending.w_en.eq(transmitter.o.valid & awake),
            transmitter.o.ready.eq(sending.w_rdy & awake),
            side.i.p.eq(sending.r_data),
            side.i.valid.eq(sending.r_rdy),
            sending.r_en.eq(side.i.ready),
            hearing.w_data.eq(side.o.p),
            hearing.w_en.eq(side.o.valid),
            side.o.ready.eq(hearing.w_rdy),
            hearing.r_en.eq(1),
        ]

        m.submodules.hold = cdc.FFSynchronizer(
            self.receiver.agc_hold, side.hold, o_domain="converter", reset_less=False
        )
        m.d.comb += [
            side.settings.eq(settled(m, settings, "converter", "settings")),
            side.strobe.eq(self.converter_strobe),
            side.adc.eq(Cat(self.samples("adc"))),
            Cat(self.samples("dac")).eq(side.dac),
            self.tx_enable.eq(side.tx_enable),
            self.gain.eq(side.gain),
        ]
        heard = Signal.like(side.o.p, name="heard")
        fresh = Signal()
        m.d.bridge += fresh.eq(hearing.r_rdy)
        with m.If(hearing.r_rdy):
            m.d.bridge += heard.eq(hearing.r_data)
        return heard, fresh

    def _report(self, m: Module, registers: Registers, heard: Any, fresh: Signal) -> None:
        status, events, receiver, o = registers.status, registers.events, self.receiver, self.o
        burst_gain = Signal.like(heard.gain)
        with m.If(receiver.agc_hold & ~register(m, receiver.agc_hold, "holding", reset=True)):
            m.d.sync += burst_gain.eq(heard.gain)
        m.d.comb += [
            status.identity.eq(IDENTITY),
            status.schemes.eq(len(receiver.schemes)),
            status.carrier.eq(receiver.carrier),
            status.level.eq(receiver.level),
            status.gain.eq(heard.gain),
            status.burst_gain.eq(burst_gain),
        ]
        m.d.comb += (events[name].eq(fresh & heard.news[name]) for name in NEWS.members)
        delivered = o.valid & o.ready & o.p.last
        m.d.comb += events.good.eq(delivered & o.p.ok), events.bad.eq(delivered & ~o.p.ok)
        if receiver.scheme.coded:
            with m.If(delivered & (o.p.problem == PROBLEMS.index("overrun"))):
                m.d.comb += events.overruns.eq(1)
        counted = Signal(2)  # follows the receiver's own count, which may rise by two at once
        m.d.comb += events.dropped.eq(counted != receiver.dropped[: len(counted)])
        m.d.sync += counted.eq(counted + events.dropped)
        if self.transmitter.listed:
            m.d.comb += events.refused.eq(self.transmitter.dropped)

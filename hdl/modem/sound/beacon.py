# amaranth: UnusedElaboratable=no
"""Bytes from a serial port, played as bursts of sound on one pin."""

from fractions import Fraction
from typing import Any

from amaranth.hdl import Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.ofdm.fixed_sound import WIDTH
from ....model.ofdm.sound import SOUND_RATE, check_layout
from ..transmitter import Transmitter
from .intake import Intake
from .interpolator import Interpolator
from .mixer import Mixer
from .sigma_delta import SigmaDelta

QUEUE_BYTES = 2048
QUIET_SECONDS = 0.25
MIN_CLOCK_HZ = SOUND_RATE * Interpolator.clocks_per_sample


class Beacon(wiring.Component):
    """rx > Intake > Transmitter > Interpolator > Mixer > SigmaDelta > sound

    The bytes up to a pause of `quiet_seconds` are one transfer. One that loses a byte is broken
    off before its last burst, so that no receiver takes it as whole, and `passed` stays low until
    the next one starts.
    """

    rx: In(1, init=1)  # type: ignore[valid-type]
    tx: Out(1, init=1)  # type: ignore[valid-type]
    sound: Out(1)  # type: ignore[valid-type]
    passed: Out(1, init=1)  # type: ignore[valid-type]

    def __init__(
        self,
        transmitter: Transmitter,
        *,
        clock_hz: float,
        clocks_per_bit: int,
        queue_bytes: int = QUEUE_BYTES,
        quiet_seconds: float = QUIET_SECONDS,
    ) -> None:
        check_layout(transmitter.layout)
        if clock_hz < MIN_CLOCK_HZ:
            raise InputError(
                f"the beacon's filter needs a clock of {MIN_CLOCK_HZ / 1e6:g} MHz or more, not "
                f"{clock_hz / 1e6:.5g}; raise `clock`"
            )
        self.clock_hz, self.clocks_per_bit = round(clock_hz), clocks_per_bit
        self._transmitter = transmitter
        quiet_clocks = max(round(quiet_seconds * clock_hz), 40 * clocks_per_bit)
        self._intake = Intake(
            clocks_per_bit=clocks_per_bit, quiet_clocks=quiet_clocks, depth=queue_bytes
        )
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.intake = intake = self._intake
        transmitter = self._transmitter
        m.submodules.transmitter = ResetInserter(intake.dropping)(transmitter)
        m.submodules.interpolator = interpolator = Interpolator()
        m.submodules.mixer = mixer = Mixer()
        m.submodules.converter = converter = SigmaDelta(WIDTH, Fraction(self.clock_hz, SOUND_RATE))
        m.d.comb += [intake.rx.eq(self.rx), self.tx.eq(intake.tx), self.sound.eq(converter.pin)]

        # A count of idle clocks tells transfers apart, even from one power-up to the next.
        identifier = Signal.like(transmitter.i.p.transfer)
        inside = Signal()
        with m.If(intake.dropping):
            m.d.sync += [inside.eq(0), self.passed.eq(0)]
        with m.Elif(intake.o.valid):
            m.d.sync += [inside.eq(~(intake.o.ready & intake.o.p.last)), self.passed.eq(1)]
        with m.If(~inside & ~intake.o.valid):
            m.d.sync += identifier.eq(identifier + 1)
        m.d.comb += [
            transmitter.i.valid.eq(intake.o.valid),
            transmitter.i.p.data.eq(intake.o.p.data),
            transmitter.i.p.keep.eq(1),
            transmitter.i.p.last.eq(intake.o.p.last),
            transmitter.i.p.transfer_end.eq(1),
            transmitter.i.p.transfer.eq(identifier),
            intake.o.ready.eq(transmitter.i.ready),
        ]

        # The filter runs on through silence, which is its input between bursts.
        m.d.comb += [interpolator.i.valid.eq(1), transmitter.o.ready.eq(interpolator.i.ready)]
        with m.If(transmitter.o.valid):
            for axis in "iq":
                value = transmitter.o.p.samples[0][axis]
                m.d.comb += interpolator.i.p[axis].eq(value.shift_left(WIDTH - len(value)))
        wiring.connect(m, interpolator.o, mixer.i)
        wiring.connect(m, mixer.o, converter.i)
        return m

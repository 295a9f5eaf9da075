# amaranth: UnusedElaboratable=no
"""A compiled transceiver behind an amplifier, for experiments with a channel of your own."""

import copy
from typing import Any, Self

import numpy as np
from amaranth.hdl import ClockSignal, Elaboratable, Module, Signal, signed
from amaranth.lib import fifo
from amaranth.lib.wiring import In
from numpy.typing import ArrayLike

from ..errors import ToolError
from ..hdl.dsp.arithmetic import saturate
from ..hdl.lib.rom import lookup
from ..hdl.radio.transceiver import Transceiver
from ..hdl.selftest.loopback import shared_clocks
from ..model.arrays import Complexes, complex_array
from ..model.burst.numbered import numbered_fields
from ..model.burst.report import Burst
from ..model.radio.agc import MAX_GAIN, STEP_DB
from ..model.radio.registers import register_named
from ..sim.ports import CompiledPorts
from ..sim.stimulus import Words
from .deliveries import delivered_bursts

_FRACTION, _GAIN_FRACTION = 28, 12  # bits below the point, of the antenna's signal and of a gain
_STEP = 256  # samples between two looks at the transmitter
_BUS_CLOCKS = 4


class _Rig(Elaboratable):
    """A queue for a packet's beats, and a stepped amplifier with the ADC's rounding and limit."""

    def __init__(self, transceiver: Transceiver) -> None:
        self._transceiver = transceiver
        self.beat, self.put = Signal.like(transceiver.i.p), Signal()
        self.antenna = [Signal(signed(32)) for _ in transceiver.samples("adc")]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.transceiver = radio = self._transceiver
        depth = radio.receiver.burst_bytes + 1
        m.submodules.queue = queue = fifo.SyncFIFOBuffered(
            width=radio.i.p.shape().size, depth=depth
        )
        m.d.comb += queue.w_data.eq(self.beat), queue.w_en.eq(self.put), radio.o.ready.eq(1)
        m.d.comb += radio.i.p.eq(queue.r_data), radio.i.valid.eq(queue.r_rdy)
        m.d.comb += queue.r_en.eq(radio.i.ready), radio.converter_clk.eq(ClockSignal())
        steps = 10 ** (STEP_DB / 20 * np.arange(MAX_GAIN + 1)) * 2**_GAIN_FRACTION
        gain = lookup(m, radio.gain, np.rint(steps).astype(int).tolist(), "amplifier")
        for adc, antenna in zip(radio.samples("adc"), self.antenna, strict=True):
            halves = (antenna * gain).shift_right(_FRACTION + _GAIN_FRACTION - len(adc))
            m.d.comb += adc.eq(saturate(halves + 1 >> 1, len(adc)))
        return m


class SimulatedRadio:
    """A `Transceiver` in simulation, which needs a C++ compiler. Its arguments are the same.

    Samples are complex, at the converters' rate, with a full scale of 1. Before the ADC is an
    amplifier that the AGC sets from 0 to 62 dB. Time passes only inside a call.
    """

    def __init__(self, scheme: Any = None, **arguments: Any) -> None:
        self.transceiver = radio = Transceiver(scheme, numbered=True, **arguments)
        rig, bus = _Rig(radio), radio.registers
        inputs = {"strobe": radio.converter_strobe, "put": rig.put}
        inputs |= {name: rig.beat[name] for name in rig.beat.shape().members}
        inputs |= dict(zip("iq", rig.antenna, strict=False))
        inputs |= {
            n: getattr(bus, n) for n, port in bus.signature.members.items() if port.flow == In
        }
        outputs = {"packet": radio.o.p, "valid": radio.o.valid, "tx_enable": radio.tx_enable}
        outputs |= dict(zip("iq", radio.samples("dac"), strict=False)) | {"rdata": bus.rdata}
        self._ports, self._axes = CompiledPorts(rig, inputs, outputs), "iq"[: len(rig.antenna)]
        self._strobes, self._clocks = radio.converters.oversample, shared_clocks(radio)
        self._beats: Words = np.zeros((0, -(-self._ports.gives.size // 32)), np.uint32)

    def twin(self) -> Self:
        """Another of the same design, fresh from power-on, without compiling again."""
        other = copy.copy(self)
        vars(other).update(_ports=self._ports.copy(), _beats=self._beats[:0])
        return other

    def write(self, name: str, value: int) -> None:
        """Change a setting, in a few samples of silence."""
        register, valid = register_named(name), np.arange(_BUS_CLOCKS * self._clocks) < 2
        written = {"awaddr": register.address, "wdata": register.checked(value), "wstrb": 15}
        self._run(np.zeros(_BUS_CLOCKS * self._strobes), awvalid=valid, wvalid=valid, **written)

    def read(self, name: str) -> int:
        """A register's value, in a few samples of silence."""
        register, valid = register_named(name), np.arange(_BUS_CLOCKS * self._clocks) < 2
        silence = np.zeros(_BUS_CLOCKS * self._strobes)
        seen = self._run(silence, arvalid=valid, araddr=register.address)
        word = int(self._ports.read(seen, "rdata")[-1])
        return word - (word >> 31 << 32) * register.signed

    def transmit(self, data: bytes, **header: Any) -> Complexes:
        """The DAC's samples while `tx_enable` is high for one burst.

        `header` takes the keywords of `RemoteModem.send`.
        """
        radio = self.transceiver
        limits = radio.receiver.burst_bytes, len(radio.receiver.schemes)
        fields: dict[str, Any] = numbered_fields(data, *limits, **header)
        count = max(1, len(data))
        samples = -(-count // self._clocks)
        place = np.arange(samples * self._clocks)
        fields |= {"put": place < count, "last": place == count - 1, "keep": bool(data)}
        octets = np.frombuffer(data.ljust(len(place)), np.uint8)
        silence, patience = np.zeros(samples * self._strobes), radio.transmitter.latency + count
        seen = self._run(silence, data=octets, **fields)
        pieces: list[Complexes] = []
        while True:
            strobed = seen[np.arange(len(seen)) % self._clocks < self._strobes]
            enabled = self._ports.read(strobed, "tx_enable") == 1
            if enabled.any():
                axes = [self._ports.read(strobed[enabled], axis) for axis in self._axes]
                pieces.append(
                    np.dot([1, 1j][: len(axes)], axes) / 2 ** (radio.converters.width - 1)
                )
            if pieces and not enabled[-1]:
                return np.concatenate(pieces).astype(np.complex128)
            if not pieces and (patience := patience - len(seen)) < -2 * _STEP * self._clocks:
                raise ToolError(
                    "tx_enable did not rise; see the registers `loopback` and `refused`"
                )
            seen = self._run(np.zeros(_STEP * self._strobes))

    def receive(self, samples: ArrayLike) -> list[Burst]:
        """Give the amplifier these samples, and list the bursts that are delivered meanwhile.

        A burst is delivered up to 2,000 samples after its end, so let noise or silence follow.
        """
        signal = complex_array("`samples`", samples).ravel()
        self._run(np.pad(signal, (0, -len(signal) % self._strobes)))
        receiver, beats = self.transceiver.receiver, self._beats
        layout = receiver.o.p.shape()
        bursts, self._beats = delivered_bursts(layout, beats, receiver.schemes)
        return bursts

    def _run(self, antenna: Any, **inputs: Any) -> Words:
        """Whole samples of the modem. Beats that leave are kept for `receive`."""
        strobe = (
            np.arange(len(antenna) // self._strobes * self._clocks) % self._clocks < self._strobes
        )
        held = antenna[strobe.cumsum() - 1] * 2.0**_FRACTION
        for axis, part in zip(self._axes, (held.real, held.imag), strict=False):
            inputs[axis] = np.rint(part).clip(-(2**31), 2**31 - 1).astype(np.int64)
        seen = self._ports.run(strobe=strobe, bready=1, rready=1, **inputs)
        left = seen[self._ports.read(seen, "valid") == 1]
        self._beats = np.concatenate((self._beats, left))
        return seen

"""The transmitter feeding a pair of 12-bit DACs that run on a clock of their own.

    python examples/dac.py "any text"

It needs only the installed package, and runs in Amaranth's simulator.
"""

import sys

import numpy as np
from amaranth.hdl import ClockDomain, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import ResetSynchronizer
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from ofdm_im import CodedScheme, InputError, Scheme
from ofdm_im.hdl import Transmitter
from ofdm_im.testing import send_packet

BITS = 12
MIDSCALE = 1 << BITS - 1


class Radio(wiring.Component):
    """Packets in the `sync` domain, and offset-binary codes on every clock of the `dac` domain.

    `sync` must be at least `transmitter.clocks_per_sample` times as fast as `dac`. If it is not,
    `underrun` rises and stays high. `on_air` is high during a burst, for a power amplifier.
    """

    def __init__(self, scheme: Scheme | CodedScheme) -> None:
        self.transmitter = Transmitter(scheme, width=BITS)
        code = Out(BITS, init=MIDSCALE)
        ports = {"dac_i": code, "dac_q": code, "on_air": Out(1), "underrun": Out(1)}
        super().__init__({"i": In(self.transmitter.i.signature.flip()), **ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.transmitter = self.transmitter
        layout = self.transmitter.o.payload.shape()
        m.submodules.fifo = fifo = AsyncFIFO(
            width=layout.size, depth=16, w_domain="sync", r_domain="dac"
        )
        wiring.connect(m, wiring.flipped(self.i), self.transmitter.i)
        wiring.connect(m, self.transmitter.o, fifo.w_stream)

        # A burst starts with a few samples in hand, which covers the crossing's jitter.
        beat, playing = layout(fifo.r_data), Signal()
        with m.If(~playing):
            m.d.dac += playing.eq(fifo.r_level >= 4)
        with m.Elif(~fifo.r_rdy):
            m.d.dac += self.underrun.eq(1)
        with m.Elif(beat.packet_end):
            m.d.dac += playing.eq(0)

        sounding = playing & fifo.r_rdy
        m.d.comb += fifo.r_en.eq(playing)
        m.d.dac += [
            self.dac_i.eq(Mux(sounding, beat.samples[0].i, 0) ^ MIDSCALE),
            self.dac_q.eq(Mux(sounding, beat.samples[0].q, 0) ^ MIDSCALE),
            self.on_air.eq(playing),
        ]
        return m


def play(radio: Radio, message: bytes, *, core_mhz: float | None = None, dac_mhz: float = 20):
    """Simulate one burst from a slow source. Gives its (I, Q) codes, and whether it underran."""
    least_mhz = radio.transmitter.clocks_per_sample * dac_mhz
    core_mhz = 1.35 * least_mhz if core_mhz is None else core_mhz
    if core_mhz < least_mhz:
        raise InputError(f"this scheme needs core_mhz={least_mhz:g} or more, not {core_mhz:g}")
    codes, underrun = [], []

    async def source(ctx):
        await send_packet(ctx, radio.i, message, stall=0.9, transfer_end=1)

    async def dac(ctx):
        pins = radio.on_air, radio.underrun, radio.dac_i, radio.dac_q
        async for _, _, on_air, starved, *pair in ctx.tick("dac").sample(*pins):
            if on_air:
                codes.append(pair)
            elif codes:
                underrun.append(starved)
                break

    top = Module()
    top.domains.sync = sync = ClockDomain()
    top.domains.dac = ClockDomain()
    top.submodules.radio = radio
    top.submodules.dac_reset = ResetSynchronizer(sync.rst, domain="dac")
    simulator = Simulator(top)
    simulator.add_clock(1e-6 / core_mhz)
    simulator.add_clock(1e-6 / dac_mhz, domain="dac")
    simulator.add_testbench(source)
    simulator.add_testbench(dac)
    simulator.run()
    return np.array(codes), bool(underrun[0])


if __name__ == "__main__":
    message = (" ".join(sys.argv[1:]) or "A DAC cannot wait.").encode()
    codes, underrun = play(Radio(Scheme(n=48, order=4)), message)
    print(
        f"{len(message)} bytes became {len(codes)} samples, with codes from {codes.min()} to "
        f"{codes.max()} and {'an' if underrun else 'no'} underrun"
    )

# amaranth: UnusedElaboratable=no
"""The transceiver on two unrelated clocks, with stand-ins for the modem so that it runs quickly."""

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from ofdm_im import CodedScheme, Scheme, ladder
from ofdm_im.hdl import Transceiver
from ofdm_im.model.radio.registers import register_named
from ofdm_im.testing import send_packet
from support import refused

LEAD = 40


class Hollow(wiring.Component):
    """An end's ports with nothing behind them, for the testbench to drive."""

    def __init__(self, end):
        vars(self).update(
            {name: getattr(end, name, None) for name in ("listed", "scheme", "schemes")}
        )
        super().__init__(end.signature)

    def elaborate(self, platform):
        return Module()


class Rig:
    def __init__(self, converter_ns):
        self.radio = radio = Transceiver(Scheme(n=48), width=12, cp=8)
        radio.transmitter, radio.receiver = Hollow(radio.transmitter), Hollow(radio.receiver)
        self.m, self.converter_ns, self.dac, self.heard = Module(), converter_ns, [], []
        self.m.domains.sync = self.sync = ClockDomain()
        self.m.domains.outer = outer = ClockDomain(reset_less=True)
        outer.clk = radio.converter_clk
        self.m.submodules.radio = radio
        self.m.d.comb += radio.adc_i.eq(radio.dac_i), radio.adc_q.eq(radio.dac_q)

    def run(self, bench):
        radio, simulator = self.radio, Simulator(self.m)

        async def dac(ctx):
            async for _, _, *row in ctx.tick("outer").sample(
                radio.dac_i, radio.dac_q, radio.tx_enable
            ):
                self.dac.append(row)

        async def receiver(ctx):
            while True:
                if ctx.get(radio.receiver.i.valid):
                    self.heard.append(ctx.get(radio.receiver.i.p.samples[0].i))
                await ctx.tick()

        simulator.add_clock(10e-9)
        simulator.add_clock(self.converter_ns * 1e-9, domain="outer")
        for background in (dac, receiver):
            simulator.add_testbench(background, background=True)
        simulator.add_testbench(bench)
        simulator.run()
        return np.array(self.dac)

    async def read(self, ctx, name):
        bus = self.radio.registers
        ctx.set(bus.araddr, register_named(name).address)
        ctx.set(bus.rready, 1)
        ctx.set(bus.arvalid, 1)
        await ctx.tick().until(bus.arready)
        ctx.set(bus.arvalid, 0)
        return (await ctx.tick().sample(bus.rdata).until(bus.rvalid))[0]

    async def send(self, ctx, burst, stall=0.0):
        await send_packet(ctx, self.radio.transmitter.o, burst, stall=stall)


def ramp(count, first=1):
    return 8 * np.c_[np.arange(count) + first, -np.arange(count) - first]


def runs(flags):
    return np.flatnonzero(np.diff(np.r_[0, flags, 0])).reshape(-1, 2)


@pytest.mark.parametrize("converter_ns", [10.3, 41.7])
def test_bursts_cross_both_ways_behind_their_enable(converter_ns):
    rig = Rig(converter_ns)

    async def bench(ctx):
        for count in (90, 30):
            await rig.send(ctx, ramp(count))
            await ctx.delay(150e-9 * converter_ns)
        assert [await rig.read(ctx, name) for name in ("sent", "underruns", "overruns")] == [
            2,
            0,
            0,
        ]

    dac = rig.run(bench)
    wanted = np.r_[ramp(90), ramp(30)]
    np.testing.assert_array_equal(dac[dac[:, 0] != 0, :2], wanted // 8)
    assert [value for value in rig.heard if value] == wanted[:, 0].tolist()
    margins = runs(dac[:, 0] != 0) - runs(dac[:, 2])
    assert (
        margins[:, 0].tolist() == [LEAD] * 2 and all(margins[:, 1] > -5) and all(margins[:, 1] < 0)
    )


def test_an_underrun_costs_one_burst():
    rig = Rig(21.1)

    async def bench(ctx):
        await rig.send(ctx, ramp(150, 500), stall=0.8)
        await rig.send(ctx, ramp(60))
        await ctx.delay(4e-6)
        assert [await rig.read(ctx, name) for name in ("sent", "underruns")] == [1, 1]

    dac = rig.run(bench)
    cut, whole = (dac[start:end, :2] for start, end in runs(dac[:, 0] != 0))
    assert len(cut) < 100 and (cut == ramp(len(cut), 500) // 8).all()
    np.testing.assert_array_equal(whole, ramp(60) // 8)


def test_samples_that_outrun_the_clock_are_counted():
    rig = Rig(8.9)

    async def bench(ctx):
        await ctx.delay(3e-6)
        assert await rig.read(ctx, "overruns") > 0

    rig.run(bench)


@pytest.mark.parametrize("converter_ns", [10.3, 97])
def test_a_reset_of_one_clock_discards_a_burst(converter_ns):
    rig = Rig(converter_ns)

    async def bench(ctx):
        await rig.send(ctx, ramp(50, 500))
        ctx.set(rig.sync.rst, 1)
        await ctx.tick()
        ctx.set(rig.sync.rst, 0)
        await ctx.delay(2e-9 * converter_ns)
        rig.dac.clear()
        rig.heard.clear()
        await rig.send(ctx, ramp(40))
        await ctx.delay(120e-9 * converter_ns)

    dac = rig.run(bench)
    np.testing.assert_array_equal(dac[dac[:, 0] != 0, :2], ramp(40) // 8)
    assert [value for value in rig.heard if value] == ramp(40)[:, 0].tolist()


def test_a_clock_that_is_too_slow_is_refused():
    shaped = CodedScheme(n=48, order=64, fec="3/4", family="shaped")
    with refused("20 MS/s needs 80 MHz, not 79"):
        Transceiver(shaped, sample_rate=20e6, clock=79e6)
    with refused("20 MS/s needs 100 MHz"):
        Transceiver(ladder(), sample_rate=20e6, clock=80e6)
    assert Transceiver(Scheme(n=48), sample_rate=20e6, clock=50e6).clocks_per_sample == 2
    assert Transceiver(shaped, sample_rate=20e6, clock=80e6).multipliers <= 28

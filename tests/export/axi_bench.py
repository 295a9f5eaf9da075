"""What cocotb runs inside Icarus Verilog. Every expectation is built from `Scheme` here."""

import json
import os
import random
from itertools import count

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from ofdm_im import Scheme
from ofdm_im.model.fixed_receiver import demap_fixed

CASE = json.loads(os.environ["OFDM_IM_CASE"])
SCHEME, WIDTH = Scheme(**CASE["scheme"]), CASE["width"]
AXIS_BYTES = -(-WIDTH // 8)
LIMIT = {"timeout_time": 2, "timeout_unit": "ms"}


class Bench:
    def __init__(self, dut):
        self.dut, self.rng = dut, random.Random(1)
        self.maps = hasattr(dut, "s_axis_tkeep")

    async def start(self):
        dut = self.dut
        dut.aresetn.value = 0
        Clock(dut.aclk, 10, "ns").start(start_high=False)
        await RisingEdge(dut.aclk)  # the only clock of reset that the core gets
        dut.aresetn.value = 1
        self.source, self.sink = (
            kind(AxiStreamBus.from_prefix(dut, port), dut.aclk, dut.aresetn, False)
            for kind, port in ((AxiStreamSource, "s_axis"), (AxiStreamSink, "m_axis"))
        )
        cocotb.start_soon(self.forbid_x())
        return self

    def pause(self, source, sink):
        for end, chance in ((self.source, source), (self.sink, sink)):
            end.set_pause_generator(self._pauses(chance))

    def _pauses(self, chance):
        return (self.rng.random() < chance for _ in count())

    async def forbid_x(self):
        outputs = [port for port in self.dut if port._name.startswith("m_axis_")]
        while True:
            await RisingEdge(self.dut.aclk)
            for port in (self.dut.s_axis_tready, *outputs):
                assert port.value.is_resolvable or port is self.dut.m_axis_tready, port._name

    def send(self, size, empty_end=False):
        """Queue a packet of about `size` bytes, and return a check of what must come out."""
        return self._send_bytes(size, empty_end) if self.maps else self._send_samples(size)

    def _send_bytes(self, size, empty_end):
        payload, lanes = self.rng.randbytes(size), self.source.byte_lanes
        junk = -size % lanes or lanes * (empty_end or not size)
        frame = AxiStreamFrame(payload + b"\xa5" * junk, tkeep=[1] * size + [0] * junk)
        self.source.send_nowait(frame)
        symbols = SCHEME.map_fixed(np.unpackbits(np.frombuffer(payload, np.uint8)), WIDTH)

        async def check():
            for number, symbol in enumerate(symbols, 1):
                got = await self.sink.recv(compact=False)
                assert bytes(got.tdata) == to_bytes(symbol)
                flags = got.tuser[:: self.sink.byte_lanes]
                assert flags == [0] * (len(flags) - 1) + [int(number == len(symbols))]

        return check

    def _send_samples(self, size):
        shape, limit = (8 * size // SCHEME.bits_per_symbol + 1, SCHEME.n, 2), 1 << WIDTH - 1
        samples = np.random.default_rng(size).integers(-limit, limit, shape)
        for number, symbol in enumerate(samples, 1):
            data = to_bytes(symbol)
            flags = [0] * (len(data) - 1) + [int(number == len(samples))]
            self.source.send_nowait(AxiStreamFrame(data, tuser=flags))
        bits, illegal = demap_fixed(SCHEME, samples, WIDTH)

        async def check():
            got = await self.sink.recv(compact=False)
            assert bytes(got.tdata) == np.packbits(bits).tobytes() and all(got.tkeep)
            suspect = np.packbits(np.repeat(illegal, SCHEME.bits_per_block)) != 0
            assert got.tuser == suspect.tolist()

        return check

    async def finish(self, checks):
        for check in checks:
            await check()
        await self.source.wait()
        await ClockCycles(self.dut.aclk, 4 * SCHEME.n + 100)
        assert self.sink.empty() and not self.sink.active


def to_bytes(symbol):
    return b"".join(int(x).to_bytes(AXIS_BYTES, "little", signed=True) for x in symbol.ravel())


@cocotb.test(**LIMIT)
async def packets_of_every_length(dut):
    bench = await Bench(dut).start()
    # Up to two symbols and a beat, and the sizes around the first that fills its symbols exactly.
    exact = np.lcm(8, SCHEME.bits_per_symbol).item() // 8
    longest = SCHEME.bits_per_symbol // 4 + bench.source.byte_lanes + 1
    sizes = sorted({*range(longest + 1), exact - 1, exact, exact + 1})
    for pauses, empty_end in (((0, 0.3), False), ((0.4, 0.7 if bench.maps else 0.9), True)):
        bench.pause(*pauses)
        await bench.finish(
            [bench.send(size, empty_end) for size in sizes[:: 1 if bench.maps else 3]]
        )


@cocotb.test(**LIMIT)
async def reset_in_the_middle_of_a_packet(dut):
    bench = await Bench(dut).start()
    bench.pause(0.2, 0.5)
    for _ in range(5):
        bench.send(40 * SCHEME.bits_per_symbol)
        await ClockCycles(dut.aclk, bench.rng.randrange(3, 5 * SCHEME.n + 40))
        assert not bench.source.idle()
        bench.source.clear()
        dut.aresetn.value = 0
        await RisingEdge(dut.aclk)
        dut.aresetn.value = 1
        bench.sink.clear()
        await bench.finish([bench.send(SCHEME.bits_per_symbol // 4 + 1)])

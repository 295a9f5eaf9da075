"""The exported transceiver under cocotbext-axi. It knows the registers only from the C header."""

import json
import os
import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

HEADER = json.loads(os.environ["OFDM_IM_HEADER"])
SETTINGS = [name.removesuffix("_RESET") for name in HEADER if name.endswith("_RESET")]


async def started(dut):
    dut.aresetn.value, dut.converter_strobe.value = 0, 1
    dut.adc_i.value = dut.adc_q.value = dut.s_axis_tvalid.value = dut.m_axis_tready.value = 0
    cocotb.start_soon(Clock(dut.aclk, 10, "ns").start())
    cocotb.start_soon(Clock(dut.converter_clk, 14, "ns").start())
    await ClockCycles(dut.aclk, 2)
    master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.aclk)
    dut.aresetn.value = 1
    await ClockCycles(dut.aclk, 20)
    return master


@cocotb.test(timeout_time=200, timeout_unit="us")
async def registers(dut):
    master, rng = await started(dut), random.Random(1)
    writes, reads = master.write_if, master.read_if
    for channel in (
        writes.aw_channel,
        writes.w_channel,
        writes.b_channel,
        reads.ar_channel,
        reads.r_channel,
    ):
        channel.set_pause_generator(iter(lambda: rng.random() < 0.5, None))
    assert await master.read_dword(HEADER["IDENTITY"]) == HEADER["IDENTITY_VALUE"]
    for name in SETTINGS:
        assert await master.read_dword(HEADER[name]) == HEADER[f"{name}_RESET"]
    values = {name: rng.getrandbits(32) | 1 for name in SETTINGS}
    for write in [cocotb.start_soon(master.write_dword(HEADER[n], v)) for n, v in values.items()]:
        await write
    for name, value in values.items():
        assert await master.read_dword(HEADER[name]) == value % 2 ** HEADER[f"{name}_BITS"]
    await master.write(HEADER["TX_LEAD"] + 1, b"\x05")
    assert await master.read_dword(HEADER["TX_LEAD"]) == 0x500 + values["TX_LEAD"] % 256
    assert (await master.write(HEADER["GOOD"], bytes(4))).resp == AxiResp.SLVERR
    assert (await master.read(0xFC, 4)).resp == AxiResp.SLVERR

    await master.write_dword(HEADER["AGC"], 0)
    await master.write_dword(HEADER["MANUAL_GAIN"], 9)
    await master.write_dword(HEADER["LOOPBACK"], 0)
    dut.adc_i.value = 2047
    await ClockCycles(dut.aclk, 40)
    assert dut.gain.value == 9 and await master.read_dword(HEADER["GAIN"]) == 9
    assert await master.read_dword(HEADER["OVERLOADS"]) > 0


@cocotb.test(timeout_time=200, timeout_unit="us")
async def loopback(dut):
    master = await started(dut)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk)
    await master.write_dword(HEADER["LOOPBACK"], 1)
    await source.send(AxiStreamFrame(b"round trip", tuser=1))
    assert bytes((await sink.recv()).tdata) == b"round trip"
    counts = [await master.read_dword(HEADER[name]) for name in ("SENT", "GOOD", "BAD", "DROPPED")]
    assert counts == [1, 1, 0, 0]

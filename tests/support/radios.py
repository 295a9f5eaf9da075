"""Signals for the transceiver's tests, and a driver for parts that take a sample a clock."""

import numpy as np
from amaranth.hdl import Value

from ofdm_im.model.ofdm.fixed_tx import Packet
from ofdm_im.testing import simulate


def clocked(part, inputs, outputs):
    """Set each of `inputs` from its column on every clock, and give a column for each output."""

    async def bench(ctx):
        rows = []
        for values in zip(*(column for _, column in inputs), strict=True):
            for (port, _), value in zip(inputs, values, strict=True):
                ctx.set(Value.cast(port), int(value))
            rows.append([ctx.get(Value.cast(port)) for port in outputs])
            await ctx.tick()
        return np.array(rows)

    return simulate(part, bench)[0]


def axes(port, samples):
    return [(port.i, samples[:, 0]), (port.q, samples[:, 1])]


def sent(core, *payloads, mcs=0):
    """The model's DAC samples for a burst of each payload, as complex numbers of full scale 1."""
    beats = core.sender.packet_beats(Packet(each, True, mcs=mcs) for each in payloads)
    return [dac @ [1, 1j] / 2 ** (core.width - 1) for dac in core.sent(beats)]


def gaussian(rng, count, rms):
    return rng.standard_normal((count, 2)) @ [1, 1j] * rms / 2**0.5

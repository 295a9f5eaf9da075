"""The decisions that steer a coded burst, against their model."""

import numpy as np
import pytest

from ofdm_im import CodedScheme
from ofdm_im.hdl.modem.rx.slicer import Slicer
from ofdm_im.model.ofdm.fixed_rx import slicer
from ofdm_im.testing import simulate

SCHEMES = [CodedScheme(n=48, order=order, fec="1/2") for order in (2, 4, 64, 256)]


@pytest.mark.parametrize("mcs", range(len(SCHEMES)))
def test_errors_and_nudges(mcs):
    part, scheme, rng = Slicer(SCHEMES), SCHEMES[mcs], np.random.default_rng(mcs)
    matched, gains = rng.integers(-(2**17), 2**17, (2, 48, 2))
    powers = rng.integers(2**15, 2**18, 48)

    async def bench(ctx):
        ctx.set(part.mcs, mcs)
        ctx.set(part.weight, 30)
        await ctx.tick().repeat(8)
        across, nudges = [], []
        for time in range(70):
            ctx.set(part.valid, time < 48)
            ctx.set(part.matched, dict(zip("iq", matched[time % 48].tolist(), strict=True)))
            ctx.set(part.power, int(powers[time % 48]))
            ctx.set(part.gain_signs, int((gains[time % 48] < 0) @ [1, 2]))
            across.append(ctx.get(part.across))
            nudges.append([ctx.get(part.nudge.i), ctx.get(part.nudge.q)])
            await ctx.tick()
        return across[part.deciding :][:48], nudges[part.nudging :][:48]

    sliced, level = slicer.slice_axes(scheme, matched, powers), slicer.margin(scheme) + 30
    nudges = slicer.nudges(scheme, gains, sliced, slicer.confidence(level))
    assert simulate(part, bench)[0] == (sliced.across.tolist(), nudges.tolist())

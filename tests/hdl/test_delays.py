"""Long delays through RAM, against a list."""

import random

import pytest
from amaranth.hdl import ClockDomain, Module, Signal

from ofdm_im.hdl.lib.queues import ram_delay
from ofdm_im.testing import simulate


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("clocks", [7, 8, 9, 10, 11, 17, 18, 19, 34, 35])
def test_what_enters_after_a_reset_leaves_on_time(clocks, reset, quick):
    m, word, rng = Module(), Signal(20), random.Random(clocks)
    m.domains.sync = domain = ClockDomain()
    later = ram_delay(m, word, clocks, "line", reset=reset, quick=quick)

    async def testbench(ctx):
        line = [0] * clocks
        for clock in range(4 * clocks):
            resetting, value = clock in (0, clocks + 3), rng.getrandbits(20)
            ctx.set(domain.rst, resetting)
            ctx.set(word, value)
            await ctx.tick()
            line = [0 if reset else None] * clocks if resetting else [*line[1:], value]
            assert line[0] in (None, ctx.get(later)), clock

    simulate(m, testbench)

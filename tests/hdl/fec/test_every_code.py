"""The decoder against its model for all twelve codes, and every order of their bits."""

import numpy as np
import pytest

from ofdm_im import CodedScheme
from ofdm_im.cores.decoder import DecoderCore
from ofdm_im.model.fec.codes import RATES
from ofdm_im.model.fec.fixed_decoder import LLR_MAX
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls

pytestmark = pytest.mark.sweep

# Only the loader knows the order, and it does not know the rate. 2 is uniform, and the rest shaped.
ORDERS = {1944: (2, 16, 64, 256), 1296: (16, 64, 256, 2), 648: (16, 2, 256, 64)}


def mixed_packets(core, rng):
    """Words from clean to hopeless and from silent to clipped, in packets that may be cut short."""
    code, packets = core.code, [core.directed()]
    for count in rng.integers(1, 9, 6):
        levels = 1.0 - 2 * code.encode(rng.integers(0, 2, (count, code.data_bits), np.uint8))
        noisy = levels + rng.normal(size=levels.shape) * rng.uniform(0.2, 0.9, (count, 1))
        llr = np.rint(noisy * rng.choice([0, 2, 12, 12, 12, 12, 40, 1000], (count, 1)))
        beats = core.packet(np.clip(llr, -LLR_MAX - 1, LLR_MAX).astype(int))
        cut = rng.choice([0, 0, 1, 27, code.length - 1, rng.integers(code.length)])
        packets.append(np.vstack((beats[: len(beats) - cut - 1], beats[-1:])))
    return np.vstack(packets)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("length", ORDERS)
def test_it_equals_its_model_and_keeps_its_time(length, rate):
    order = ORDERS[length][RATES.index(rate)]
    shaping = {"family": "shaped", "order": order} if order > 2 else {}
    core = DecoderCore(CodedScheme(fec=rate, fec_length=length, **shaping), pace=7.5)
    rng = np.random.default_rng([0, length, RATES.index(rate)])
    bench, beats = CompiledBench(core.create(), optimise="-O1"), mixed_packets(core, rng)
    for source, sink in ((0, 0), (0.4, 0.1), (0.1, 0.7)):
        stalls = Stalls.random(source, sink, int(rng.integers(1 << 30)))
        for limit in rng.integers(1, 3 * core.latency, 4):  # the next run begins with a reset
            core.check(bench, beats, stalls, limit=int(limit))
        assert core.check(bench, beats, stalls).first_mismatch is None

    # Hopeless words at the declared rate are never refused, and none leaves late.
    count, period = 16, core.specimen.clocks_per_word
    hopeless = core.packet(rng.integers(-LLR_MAX, LLR_MAX, (count, length)))
    bench.start(hopeless, Stalls(np.arange(period) < length, np.ones(1, np.bool_)))
    trace = bench.run(count * period + length + core.latency + core.code.data_bits)
    firsts = np.flatnonzero(trace.valid)[:: core.code.data_bits]
    assert trace.ready.all() and len(firsts) == count
    assert (firsts <= length + core.latency + period * np.arange(count)).all()

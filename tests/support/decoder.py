"""Input and a check of time for the decoder's tests."""

import numpy as np

from ofdm_im.model.fec.fixed_decoder import LLR_MAX
from ofdm_im.sim.stimulus import Stalls


def mixed_packets(core, rng, places, most_words):
    """Words from clean to hopeless and from silent to clipped, in packets that may be cut short."""
    packets = []
    for mcs in places:
        code, count = core.schemes[mcs].ldpc, rng.integers(1, most_words + 1)
        levels = 1.0 - 2 * code.encode(rng.integers(0, 2, (count, code.data_bits), np.uint8))
        noisy = levels + rng.normal(size=levels.shape) * rng.uniform(0.2, 0.9, (count, 1))
        llr = np.rint(noisy * rng.choice([0, 2, 12, 12, 12, 12, 40, 1000], (count, 1)))
        beats = core.packet(np.clip(llr, -LLR_MAX - 1, LLR_MAX).astype(int), mcs)
        cut = rng.choice([0, 0, 0, 1, 27, code.length - 1, rng.integers(code.length)])
        packets.append(np.vstack((beats[: len(beats) - cut - 1], beats[-1:])))
    return np.vstack(packets)


def clocks_to_spare(core, bench, mcs, count):
    """How early each of a packet's hopeless words leaves, if they come at the declared rate."""
    code, timing = core.schemes[mcs].ldpc, core.specimen.timings[mcs]
    period, rng = timing.clocks_per_word, np.random.default_rng(mcs)
    beats = core.packet(rng.integers(-LLR_MAX - 1, LLR_MAX + 1, (count, code.length)), mcs)
    due = code.length - 1 + timing.latency + period * np.arange(count)
    bench.start(beats, Stalls(np.arange(period) < code.length, np.ones(1, np.bool_)))
    trace = bench.run(int(due[-1]) + 1)
    firsts = np.flatnonzero(trace.valid)[:: code.data_bits]
    assert trace.ready.all() and len(firsts) == count
    return due - firsts

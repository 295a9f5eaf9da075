"""Input for the demapper, and a run against its cycle model."""

import numpy as np

from ofdm_im.sim.demapper_model import demapper_model, input_beats
from ofdm_im.sim.harness import compare


def hard_packets(demapper, symbols, seed=0):
    """Noise over the whole range, a few levels that tie, both extremes, and a short symbol."""
    rng = np.random.default_rng(seed)
    n, limit = demapper.scheme.n, 1 << demapper.width - 1
    levels = np.array([0, 1, -1, limit // 2, -limit // 2, limit // 2 + limit // 200, limit // 17])
    packets = [
        rng.integers(-limit // 2, limit // 2, (symbols * n, 2)),
        rng.choice([-limit, limit - 1, 0], (n, 2)),
        rng.choice(levels, (symbols * n, 2)),
        rng.integers(-limit, limit, (n + (n + 1) // 2, 2)),
    ]
    return [packet.astype(np.int32) for packet in packets]


def run(bench, packets, stalls, **options):
    model = demapper_model(bench.core, packets, stalls)
    return compare(bench, model, input_beats(bench.core, packets), stalls, **options)

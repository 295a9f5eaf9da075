"""Send X through the compact code's mapper and demapper at more sizes than the tests can.

    python scripts/sweep_compact.py

First the code is chosen and checked for every k of a few N. Then edge X go through both cores
at awkward sizes, and every X does at each N up to 16, with both cores checked on every clock.
"""

import sys
from functools import partial
from math import comb
from pathlib import Path

from ofdm_im import Scheme
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Stalls

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.compact import edge_indices, round_trip

AWKWARD = [
    Scheme(n=2048, k=1, code="compact"),  # the highest precision
    Scheme(n=4096, k=377, order=256, scramble=True, code="compact"),  # gives up a bit
    Scheme(n=4096, k=4095, order=64, code="compact"),
    Scheme(n=858, k=800, order=16, code="compact"),  # a ring of 17
    Scheme(n=1200, k=100, order=4, subblocks=4, interleaved=True, scramble=True, code="compact"),
]
STALLS = Stalls.random(0.2, 0.2)


def main():
    compiled = partial(CompiledBench, optimise="-O1")
    for n in (64, 256, 1024, 2048, 4096):
        bits = {k: Scheme(n=n, k=k, code="compact").index_bits for k in range(1, n // 2 + 1)}
        lose = [k for k in bits if bits[k] < comb(n, k).bit_length() - 1]
        print(f"N={n}: k up to N/2 that give up an index bit: {lose or 'none'}", flush=True)
    for scheme in AWKWARD:
        round_trip(scheme, edge_indices(scheme, 16), compiled, STALLS)
        print(f"{scheme}: edge and random X come back", flush=True)
    for n in range(2, 17):
        for k in range(1, n + 1):
            order = (2, 4, 16, 64)[(n + k) % 4]
            scheme = Scheme(n=n, k=k, order=order, code="compact")
            size = 1 << scheme.index_bits
            round_trip(scheme, range(size), compiled if size * n > 4000 else PythonBench, STALLS)
        print(f"N={n}: every X of every k comes back", flush=True)


if __name__ == "__main__":
    main()

"""Time the golden model against N, and a million symbols through the simulated hardware."""

import argparse
import time

import numpy as np

from ofdm_im import Scheme
from ofdm_im.cli import main
from ofdm_im.hdl import Mapper
from ofdm_im.sim.compiled_bench import CompiledBench


def time_model() -> None:
    for n in (16, 62, 128, 256, 1024, 4096):
        scheme = Scheme(n=n)
        symbols = max(4096, 8_000_000 // n)
        bits = np.random.default_rng(0).integers(0, 2, symbols * scheme.bits_per_symbol, np.uint8)
        seconds = []
        for _ in range(3):
            start = time.process_time()
            scheme.map(bits)
            seconds.append(time.process_time() - start)
        each = float(np.median(seconds)) / bits.size
        print(f"N={n:<5} {1e-6 / each:6.1f} Mb/s {1e9 * each:7.1f} ns a bit", flush=True)


def time_simulator(lanes: int) -> None:
    start = time.perf_counter()
    CompiledBench(Mapper(Scheme(), lanes=lanes))  # so that the timed run finds it in the cache
    compiled, busy = time.perf_counter(), time.process_time()
    if main(["sim", "--lanes", str(lanes), "--symbols", "1000000", "--backend", "compiled"]):
        raise SystemExit(1)
    print(
        f"L={lanes}: {time.perf_counter() - compiled:.0f} s ({time.process_time() - busy:.0f} s of "
        f"CPU), after {compiled - start:.0f} s of compiling",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lanes", type=int, nargs="*", default=[1, 2, 4, 8, 16, 32, 64])
    lane_counts = parser.parse_args().lanes
    time_model()
    for count in lane_counts:
        time_simulator(count)

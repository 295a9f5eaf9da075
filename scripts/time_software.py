"""Time the golden model against N, and a million symbols through the simulated hardware."""

import argparse
import time
import timeit
from functools import partial

import numpy as np

from ofdm_im import Scheme
from ofdm_im.cli import main
from ofdm_im.hdl import Mapper
from ofdm_im.sim.compiled_bench import CompiledBench

SAMPLES = 1 << 22
NOISE = 0.05  # N0


def time_model(sizes: list[int]) -> None:
    print("N, then Mb/s of map and of demap")
    for n in sizes:
        scheme, rng = Scheme(n=n), np.random.default_rng(0)
        bits = rng.integers(0, 2, SAMPLES // n * scheme.bits_per_symbol, np.uint8)
        noisy = rng.normal(0, (NOISE / 2) ** 0.5, (SAMPLES // n, 2 * n)).view(np.complex128)
        noisy += scheme.map(bits)
        seconds = [
            min(timeit.repeat(call, timer=time.process_time, number=1))
            for call in (partial(scheme.map, bits), partial(scheme.demap, noisy))
        ]
        print(f"{n:<5}", *(f"{bits.size / each / 1e6:7.3g}" for each in seconds), flush=True)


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
    parser.add_argument("-n", type=int, nargs="*", default=[16, 64, 256, 1024, 4096])
    parser.add_argument("--model-only", action="store_true")
    args = parser.parse_args()
    time_model(args.n)
    for count in [] if args.model_only else args.lanes:
        time_simulator(count)

"""How much faster `ber --jobs 2` is than one process, in wall time. It needs two idle cores."""

import os
import subprocess
import sys
from time import perf_counter

SWEEP = "ber -M 64 --fec 3/4 --family shaped --equal-rate --esn0 13:0.25:14.75 --json --jobs"
# A second job cannot share the start, so it gains less on the default's few seconds.
EFFORTS = "--errors 200 --max-bits 1e7", "--errors 1200 --max-bits 6e7"


def sweep(jobs: int, effort: str) -> tuple[float, bytes]:
    start, words = perf_counter(), f"{SWEEP} {jobs} {effort}".split()
    ran = subprocess.run([sys.executable, "-m", "ofdm_im", *words], capture_output=True, check=True)
    return perf_counter() - start, ran.stdout


sweep(1, "--max-bits 1e4")  # which fills the cache of compiled code
for effort in EFFORTS:
    load = os.getloadavg()[0]
    (one, counts), (two, others) = sweep(1, effort), sweep(2, effort)
    print(f"{effort}: {one:.1f} s with one job and {two:.1f} s with two, from a load of {load:.1f}")
    print(f"{one / two:.2f} times as fast")
    if counts != others:
        sys.exit("the counts differ")

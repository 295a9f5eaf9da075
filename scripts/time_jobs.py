"""How much faster `ber --jobs 2` is than one process, in wall time. It needs two idle cores."""

import os
import subprocess
import sys
from time import perf_counter

SWEEP = "ber -M 64 --fec 3/4 --family shaped --equal-rate --esn0 13:0.25:14.75 --json --jobs"

seconds, printed = [], []
for jobs in "12":
    load, start = os.getloadavg()[0], perf_counter()
    command = [sys.executable, "-m", "ofdm_im", *SWEEP.split(), jobs]
    printed.append(subprocess.run(command, capture_output=True, check=True).stdout)
    seconds.append(perf_counter() - start)
    print(f"--jobs {jobs}: {seconds[-1]:.1f} s, from a load of {load:.1f}")
print(f"{seconds[0] / seconds[1]:.2f} times as fast")
sys.exit(printed[0] != printed[1] and "the counts differ")

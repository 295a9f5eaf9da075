"""Time `ofdm-im transmit` on one core, and give its peak memory. See docs/software-speed.md.

The samples go to /dev/null, so no disk is timed. Processor time includes Python's start.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

# Flags, and the megabytes of payload that make about 100 million samples.
CASES = (
    ("--format ci16", 10),
    ("--format cf32", 10),
    ("--format ci16 -M qpsk", 13),
    ("--format ci16 -M qpsk --burst-bytes 230", 9),
    ("--format ci16 -M qpsk --window --oversample 4", 3),
    ("--format ci16 -M qpsk -n 192 --fft 256", 14),
    ("--format ci16 -M qpsk -n 768 --fft 1024 --subblocks 16", 11),
    ("--format ci16 -M qpsk -n 768 --fft 1024", 11),
    ("--format ci16 -M 64 --fec 3/4 --family shaped", 27),
    ("--format wav -M qpsk", 2),
)


def measure(payload: Path, flags: str) -> str:
    command = [sys.executable, "-m", "ofdm_im", "transmit", payload, os.devnull, *flags.split()]
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=one_core) as process:
        summary = process.stderr.read().splitlines()[-1]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(summary)
    samples = int(summary.split(" samples")[0].split()[-1].replace(",", ""))
    rate = samples / (usage.ru_utime + usage.ru_stime) / 1e6
    return f"| `{flags}` | {rate:.0f} | {usage.ru_maxrss / 1024:.0f} MB |"


def main() -> None:
    print("| flags | million samples a second | peak memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        payload = Path(folder) / "payload"
        for flags, megabytes in CASES:
            payload.write_bytes(np.random.default_rng(0).bytes(megabytes * 10**6))
            print(measure(payload, flags), flush=True)


if __name__ == "__main__":
    main()

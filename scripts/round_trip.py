"""Send a random payload through `ofdm-im map` and `demap`, and report their time and memory.

    python scripts/round_trip.py [--megabytes 100] [--format ci16] [flags for both commands]

The samples pass through a temporary file, which is 22 times the payload at the defaults.
"""

import argparse
import filecmp
import os
import random
import sys
import tempfile
import time
from pathlib import Path

LIMIT_MB = 300


def measure(*words: object) -> float:
    """Run the command, and return its peak resident memory in MB."""
    start = time.monotonic()
    command = [sys.executable, "-m", "ofdm_im", *map(str, words)]
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    if status:
        sys.exit(f"{words[0]} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    elapsed, busy = time.monotonic() - start, usage.ru_utime + usage.ru_stime
    print(f"{words[0]}: {elapsed:.1f} s ({busy:.1f} s of processor time), peak {peak:.0f} MB")
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--megabytes", type=int, default=100)
    parser.add_argument("--format", default="ci16")
    args, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        sent, samples, received = (Path(folder, name) for name in ("sent", "samples", "received"))
        source = random.Random(1)
        with sent.open("wb") as file:
            for _ in range(args.megabytes):
                file.write(source.randbytes(10**6))
        flags += ["--format", args.format]
        peak = max(
            measure("map", sent, samples, *flags),
            measure("demap", samples, received, "--length", sent.stat().st_size, *flags),
        )
        if not filecmp.cmp(sent, received, shallow=False):
            sys.exit("FAIL: the payload came back changed")
    if peak >= LIMIT_MB:
        sys.exit(f"FAIL: memory passed {LIMIT_MB} MB")
    print(f"ok: {args.megabytes} MB came back unchanged")


if __name__ == "__main__":
    main()

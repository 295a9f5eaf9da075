"""Run the proofs that docs/verification.md describes, one at a time.

    python scripts/prove.py [WORD ...] [--list]

Words select the proofs whose names hold all of them, as in `walk n=64`.
"""

import argparse
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from formal.cases import FULL

from ofdm_im.errors import Error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--list", action="store_true", help="name the proofs and run none")
    args = parser.parse_args()
    cases = [case for case in FULL if set(args.words) <= set(str(case).split())]
    if not cases:
        parser.error(f"no proof has all of: {' '.join(args.words)}; see --list")
    if args.list:
        print(*cases, sep="\n")
        return 0

    failed = 0
    for case in cases:
        print(f"{case!s:<68}", end="", flush=True)
        start = sum(os.times()[:4])
        try:
            failures = case.failures()
        except Error as error:
            failures = [str(error)]
        seconds = sum(os.times()[:4]) - start
        print(f"{'FAILED' if failures else 'proved'} {seconds:5.0f} s", *failures, sep="\n    ")
        failed += bool(failures)
    print(f"{len(cases) - failed} of {len(cases)} proved. Times are processor time.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

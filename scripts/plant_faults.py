"""Plant faults in a temporary copy of the hardware, and show which checkers catch each.

    python scripts/plant_faults.py [WORD ...]

Words select the faults whose names hold all of them, as in `dropped stall`. It fails if a fault
cannot be planted, if its proof misses it, or if a checker objects to the hardware with no fault.
"""

import argparse
import shutil
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from formal.checkers import CHECKERS
from formal.faults import FAULTS, verdicts

from ofdm_im.errors import Error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="WORD")
    words = parser.parse_args().words
    faults = [fault for fault in FAULTS if all(word in fault.name for word in words)]
    if not faults:
        parser.error(f"no fault has all of: {' '.join(words)}")
    checkers = list(CHECKERS)
    if not shutil.which("iverilog"):
        print("Icarus Verilog is not installed, so the exported testbench is left out.")
        checkers.remove("testbench")

    # With no fault, a search for a run that breaks a claim only times out; prove.py covers that.
    sound, caught = set(), 0
    for fault in faults:
        print(f"{fault.name} ({fault.case})", flush=True)
        try:
            if fault.case not in sound:
                controls = [name for name in checkers if name != "proof" or fault.claim]
                if any((alarms := verdicts(fault, controls, planted=False)).values()):
                    raise Error(f"a checker objects with no fault planted: {alarms}")
                sound.add(fault.case)
            found = verdicts(fault, checkers)
        except Error as error:
            print(f"    ERROR: {error}")
            continue
        for name, verdict in found.items():
            print(f"    {name:<12} {f'caught: {verdict}' if verdict else 'missed'}")
        caught += bool(found["proof"])
    print(f"{caught} of {len(faults)} faults were planted and caught by their proofs.")
    return 0 if caught == len(faults) else 1


if __name__ == "__main__":
    sys.exit(main())

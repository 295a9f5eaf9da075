"""Open each kind of layout in GTKWave on a virtual display, and save a picture of it.

Needs gtkwave, xvfb-run and ImageMagick. The README's picture is `serial` in a wider window.
"""

import argparse
import subprocess
import tempfile
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

from ofdm_im.cli import main as ofdm_im
from ofdm_im.sim.waveform.gtkwave import SCREEN

RUNS = {
    "serial": "-n 16 --symbols 3",
    "default": "--symbols 4",
    "ring": "-n 16 --symbols 5 --engine ring",
    "lanes": "-n 16 --symbols 12 --lanes 4",
    "unrolled": "-n 16 --symbols 40 --lanes 16",
    "blocks": "-n 16 --symbols 4 --subblocks 2 -M qpsk --stall",
    "compact": "-n 64 --symbols 3 --code compact",
    "table": "-n 16 --symbols 3 --engine table",
    "online": "-n 8 --symbols 3 --engine online",
    "lut": "-n 8 --symbols 3 --engine lut",
    "classic": "-n 16 -k 16 --symbols 3 -M 16qam",
    "iq": "-n 16 --symbols 3 --family iq -M qpsk",
    "shaped": "-n 8 --symbols 6 --family shaped -M 64",
    "multi": "-n 12 --symbols 4 --family multi -M qpsk",
    "iq-compact": "-n 12 --symbols 3 --family iq -M qpsk --code compact",
    "demapper": "--core demapper -n 16 --symbols 4 --ebn0 12",
    "wide-demapper": "--core demapper -n 16 --symbols 8 --lanes 4",
    "gains": "--core demapper -n 16 --symbols 4 --ebn0 20 --gains",
    "mcs": "-n 16 --symbols 3 --mcs k=3,M=qpsk --mcs k=13,M=16",
    "mcs-ring": "-n 16 --symbols 3 --mcs k=3,M=qpsk --mcs k=13,M=16 --engine ring",
    "mcs-demapper": "--core demapper -n 16 --symbols 3 --mcs k=3,M=qpsk --mcs k=13,M=16",
    "transmitter": "--core transmitter --symbols 4",
    "coded-transmitter": "--core transmitter --fec 3/4 -M 64 --family shaped --symbols 4",
    "receiver": "--core receiver --symbols 4",
    "coded-receiver": "--core receiver --fec 3/4 -M 64 --family shaped --symbols 4",
    "transceiver": "--core transceiver --symbols 4",
    "encoder": "--core encoder --fec 3/4 --symbols 2",
    "decoder": "--core decoder --fec 3/4 -M 64 --family shaped --ebn0 8 --symbols 2",
    "mismatch": "-n 16 --symbols 3",
    "fst": "-n 16 --symbols 40 --clocks 400:600",
}
# From another folder and after a move.
_SHOOT = """
gtkwave --rcvar "splash_disable on" moved/run.gtkw >log 2>&1 &
timeout 120 sh -c 'until grep -Eqs "end time|Sorting" log; do sleep 0.2; done' && sleep "$1" &&
    import -window root "$2"
status=$?; kill $!; exit $status
"""


def shoot(name: str, folder: Path, wait: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        made, moved = Path(scratch, "made"), Path(scratch, "moved")
        made.mkdir()
        dump = made / ("run.fst" if name == "fst" else "run.vcd")
        fault = patch("ofdm_im.hdl.im.modulator.axis_levels", lambda *_: [-9000, 16384])
        with fault if name == "mismatch" else nullcontext():
            ofdm_im(["sim", *RUNS[name].split(), "--vcd", str(dump)])
        made.rename(moved)
        picture = (folder / f"{name}.png").absolute()
        display = ["xvfb-run", "-a", "-s", "-screen 0 {}x{}x24".format(*SCREEN)]
        subprocess.run(
            [*display, "sh", "-c", _SHOOT, "sh", str(wait), picture], cwd=scratch, check=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(RUNS)}")
    parser.add_argument("--out", type=Path, default=Path("build/screenshots"))
    parser.add_argument("--wait", type=float, default=3, help="seconds for GTKWave to draw")
    args = parser.parse_args()
    if unknown := set(args.names) - set(RUNS):
        parser.error(f"no layout is named {', '.join(sorted(unknown))}")
    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.names or RUNS:
        shoot(name, args.out, args.wait)


if __name__ == "__main__":
    main()

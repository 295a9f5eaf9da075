"""Check measured error rates against closed forms, the union bound and IMToolkit's values.

    python scripts/check_ber.py [PLOT]

The tests hold quick versions of these checks. This one goes down to a BER of 2e-6.
"""

import csv
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from math import log10
from pathlib import Path

from matplotlib.figure import Figure

from ofdm_im import Scheme
from ofdm_im.ber import Channel, Experiment, Point, theory
from ofdm_im.plotting import plot_file

VECTORS = Path(__file__).parents[1] / "tests" / "vectors" / "imtoolkit-ber.csv"
AWGN, RAYLEIGH = Channel("awgn"), Channel("rayleigh")


@dataclass
class Check:
    name: str
    scheme: Scheme
    channel: Channel
    expected: dict[float, float]  # by Eb/N0
    slack: float = 0.0  # how far the reference itself may be off
    tight_from: float = -100.0  # below this Eb/N0 the reference is only an upper bound

    def passes(self, point: Point) -> bool:
        """Within twice the 95% interval, since there are dozens of points."""
        truth, (low, high) = self.expected[point.ebn0_db], point.interval
        margin = high - low + self.slack * truth
        loose = point.ebn0_db < self.tight_from
        return point.ber < truth + margin and (loose or point.ber > truth - margin)


def checks() -> list[Check]:
    classic, small = Scheme(n=64, k=64), Scheme(n=64, subblocks=16)
    found = []
    for channel, sweep, tight in (AWGN, range(0, 11, 2), 8), (RAYLEIGH, range(0, 41, 5), 30):
        exact = {float(db): theory.classic_bpsk(channel, db) for db in sweep}
        bound = {float(db): theory.union_bound(small, channel, db) for db in sweep}
        found.append(Check("classic BPSK, closed form", classic, channel, exact))
        found.append(Check("(4,2) BPSK, union bound", small, channel, bound, 0.02, tight))
    with VECTORS.open(newline="") as file:
        rows = list(csv.DictReader(file))
    for k, order in (4, 2), (1, 4):
        scheme = Scheme(n=64, k=k, order=order, subblocks=16)
        # IMToolkit gives a block the energy 1, so its SNR is that of all the block's bits.
        values = {
            float(row["snr_db"]) - 10 * log10(scheme.bits_per_block): float(row["ber"])
            for row in rows
            if int(row["k"]) == k
        }
        found.append(Check(f"(4,{k}) M={order}, IMToolkit", scheme, RAYLEIGH, values, 0.02))
    return found


def run(figure: Figure) -> bool:
    panels = dict(zip((AWGN, RAYLEIGH), figure.subplots(1, 2, sharey=True), strict=True))
    passed = True
    for check in checks():
        print(f"{check.name}, {check.channel}\n  Eb/N0  measured reference  ratio")
        experiment = Experiment(check.scheme, check.channel, errors=4000, max_bits=10**8)
        points = [experiment.measure(db) for db in check.expected]
        for point in points:
            truth, good = check.expected[point.ebn0_db], check.passes(point)
            print(
                f"{point.ebn0_db:7.2f} {point.ber:9.2e} {truth:9.2e} {point.ber / truth:6.3f}"
                f"  {'ok' if good else 'FAIL'}",
                flush=True,
            )
            passed &= good
        axes, sweep = panels[check.channel], list(check.expected)
        (line,) = axes.semilogy(sweep, list(check.expected.values()), label=check.name)
        axes.plot(sweep, [point.ber for point in points], "o", color=line.get_color())
    for channel, axes in panels.items():
        axes.set(title=str(channel), xlabel="Eb/N0 (dB)")
        axes.legend()
    panels[AWGN].set_ylabel("bit error rate")
    figure.suptitle("Measured (dots) against references (lines)")
    return passed


if __name__ == "__main__":
    with plot_file(sys.argv[1], (10, 4.5)) if sys.argv[1:] else nullcontext(Figure()) as figure:
        success = run(figure)
    sys.exit(0 if success else "FAIL: a point is off its reference")

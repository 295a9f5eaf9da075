"""Measure and draw the figures of docs/coding.md with `ofdm-im ber`.

    python scripts/measure_coding.py RUNS.json FOLDER [PART ...]

RUNS.json keeps every point, so a second run measures only what is new. The plots go into FOLDER.
All parts together take about five minutes. `table` fails if a row misses its reference by 0.1 dB.
"""

import sys
from math import log, log10
from pathlib import Path
from time import process_time

import numpy as np
from coding_thresholds import Runs

from ofdm_im import CodedScheme
from ofdm_im.ber import plot
from ofdm_im.model.channel.flat import gaussian
from ofdm_im.model.fec.decoder import decode
from ofdm_im.model.fec.settings import RECOMMENDED
from ofdm_im.plotting import plot_file


def uniform(order: int, rate: str) -> str:
    return f"-M {order} --fec {rate}"


def shaped(order: int, rate: str) -> str:
    return f"{uniform(order, rate)} --family shaped"


# Es/N0 at 2% word errors, from a separate implementation of the same method.
REFERENCE = {
    uniform(16, "1/2"): 6.83,
    shaped(16, "2/3"): 6.26,
    uniform(16, "2/3"): 9.35,
    shaped(16, "5/6"): 8.93,
    uniform(64, "2/3"): 14.32,
    shaped(64, "3/4"): 13.58,
    shaped(64, "3/4") + " --subblocks 6": 13.85,
    uniform(64, "3/4"): 15.90,
    shaped(64, "5/6"): 15.19,
    uniform(256, "3/4"): 21.01,
    shaped(256, "5/6"): 20.10,
}
RATES = ("1/2", "2/3", "3/4", "5/6")
UNIFORM = [uniform(order, rate) for order in (4, 16) for rate in RATES]
UNIFORM += [uniform(order, rate) for order in (64, 256) for rate in RATES[1:]]
SHAPED = [shaped(order, rate) for i, order in enumerate((16, 64, 256)) for rate in RATES[i:]]
THREE_BITS = [shaped(64, "2/3") + " -k 73", shaped(64, "3/4") + " -k 28"]
FOUR_BITS = uniform(64, "2/3"), shaped(64, "3/4")
PAIRS = (uniform(16, "1/2"), shaped(16, "2/3")), FOUR_BITS, (UNIFORM[-2], SHAPED[-1])
BURSTS = "--burst --burst-bytes 640 --cfo 0.6 --clock-ppm 40"


def measure(runs: Runs, flags: str, step: float = 0.15) -> tuple[float, float]:
    closely = flags in REFERENCE
    bits, db = runs.threshold(flags, 200, 0.1) if closely else runs.threshold(flags, 60, step)
    gap = db - 10 * log10(2**bits - 1)
    print(f"  {flags:62} {bits:5.3f} bits {db:6.2f} dB, {gap:4.2f} above the limit", flush=True)
    return bits, db


def table(runs: Runs, _: Path) -> None:
    misses = [measure(runs, flags)[1] - db for flags, db in REFERENCE.items()]
    print(f"  from {min(misses):+.2f} to {max(misses):+.2f} dB against the reference")
    if max(misses) > 0.1:
        sys.exit("FAIL: a row misses its reference")


def limit(runs: Runs, folder: Path) -> None:
    with plot_file(folder / "coding-limit.png", (10, 4.5)) as figure:
        whole, gaps = figure.subplots(1, 2)
        rates = np.linspace(0.8, 7, 100)
        whole.plot(10 * np.log10(2**rates - 1), rates, "k", label="Shannon limit")
        for name, settings, look in ("uniform", UNIFORM, "C0o-"), ("shaped", SHAPED, "C1s-"):
            bits, db = np.array([measure(runs, flags) for flags in settings]).T
            whole.plot(db, bits, look, label=f"{name} QAM")
            gaps.plot(bits, db - 10 * np.log10(2**bits - 1), look[:-1])
            for order in 4, 16, 64, 256:
                of = np.array([flags.split()[1] == str(order) for flags in settings])
                above = db[of] - 10 * np.log10(2 ** bits[of] - 1)
                gaps.plot(bits[of], above, look[:2])
                if of.any():
                    place = {"xytext": (0, 7), "textcoords": "offset points", "size": "small"}
                    at = bits[of][-1], above[-1]
                    gaps.annotate(f"M={order}", at, color=look[:2], ha="center", **place)
        whole.set(xlabel="Es/N0 (dB)", ylabel="bits a subcarrier")
        gaps.set(
            xlabel="bits a subcarrier", ylabel="dB above the limit", xlim=(0.7, 7.1), ylim=(0, 3.5)
        )
        whole.legend()
        figure.suptitle("2% word errors in white noise, at length 1944 and the default k")
    for flags in THREE_BITS:
        measure(runs, flags)
    print("as info --recommended lists them")
    for order, rate, family, stated, _, k in RECOMMENDED:
        flags = (shaped if family == "shaped" else uniform)(order, rate) + f" -k {k}" * bool(k)
        if abs(measure(runs, flags)[1] - stated) > 0.1:
            sys.exit(f"FAIL: info says {stated} dB")


def blocks(runs: Runs, folder: Path) -> None:
    counts = np.array([1, 3, 6, 12, 18, 27, 81])
    base = measure(runs, FOUR_BITS[0])[1]
    flags = [FOUR_BITS[1] + f" --subblocks {count}" * int(count > 1) for count in counts]
    gains = [base - measure(runs, each)[1] for each in flags]
    with plot_file(folder / "coding-blocks.png", (6.5, 3.8)) as figure:
        axes = figure.subplots()
        axes.semilogx(648 // counts, gains, "C1s-", label="shaped 64-QAM 3/4")
        axes.axhline(0, color="C0", label="uniform 64-QAM 2/3")
        axes.set_xticks(648 // counts, map(str, 648 // counts))
        axes.minorticks_off()
        axes.set(xlabel="axes in a block", ylabel="gain at 2% word errors (dB)")
        axes.set_title("4 bits a subcarrier in white noise")
        axes.legend()


def lengths(runs: Runs, _: Path) -> None:
    for length in 648, 1296:
        for flags in FOUR_BITS:
            measure(runs, f"{flags} --fec-length {length}")


def fading(runs: Runs, _: Path) -> None:
    for flags in sum(PAIRS, ()):
        measure(runs, f"{flags} --channel rayleigh", 0.3)


def fixed(runs: Runs, _: Path) -> None:
    for flags in sum(PAIRS, ()):
        measure(runs, f"{flags} --detector fixed")


def bursts(runs: Runs, folder: Path) -> None:
    """Each curve rises in steps from its first value until it loses 4% or less."""
    for name, channel, title, step, firsts, errors in (
        ("awgn", "", "White noise", 0.5, (13.5, 13, 18), 30),
        ("fading", "--taps 8", "8 fading paths", 3, (15, 15, 27), 40),
    ):
        curves = []
        for flags, first in zip((*FOUR_BITS, "-M 16 -k 48"), firsts, strict=True):
            for detector in "ml", "fixed":
                link, curve = f"{BURSTS} {channel} {flags} --detector {detector}", []
                while len(curve) < 12 and (not curve or curve[-1]["burst_loss"] > 0.04):
                    db = first + step * len(curve) * (2 if step < 1 and "-k" in flags else 1)
                    curve.append(runs.point(link, db, errors, errors * 10 * 640 * 8))
                curves.append(curve)
                print(
                    f"  {name:7} {flags:35} {detector:5} 10% at {_tenth(curve):5.2f} dB", flush=True
                )
        with plot_file(folder / f"coding-burst-{name}.png", plot.SIZE) as figure:
            plot.draw_bursts(figure, curves, "esn0_db", f"{title}, with offsets")


def _tenth(curve: list[dict]) -> float:
    losses = [-log(max(point["lost_bursts"], 0.5) / point["bursts"]) for point in curve]
    return float(np.interp(log(10), losses, [point["esn0_db"] for point in curve]))


def speed(_: Runs, __: Path) -> None:
    """In process time, at 2% word errors; the best of three."""
    rng = np.random.default_rng(1)
    for family, db in ("uniform", 15.9), ("shaped", 13.6):
        scheme, noise = CodedScheme(fec="3/4", order=64, family=family), 10 ** (-db / 10)
        bits = rng.integers(0, 2, 1536 * scheme.bits_per_word, np.uint8)
        samples = scheme.map(bits)
        samples += gaussian(rng, samples.shape, noise)
        ratios = scheme.likelihoods(samples, noise=noise)
        for name, share, work in (
            ("decode", 1, lambda s=scheme, r=ratios: decode(s.ldpc, r)),
            ("detect", 1, lambda s=scheme, y=samples: s.detect(y)),
            (
                "a word a call",
                16,
                lambda s=scheme, r=ratios: [decode(s.ldpc, [w]) for w in r[::16]],
            ),
        ):
            times = []
            for _ in range(3):
                start = process_time()
                work()
                times.append(process_time() - start)
            print(f"  {scheme}: {name} {bits.size / share / min(times) / 1e6:.1f} Mb/s")


PARTS = {
    part.__name__: part for part in (table, limit, blocks, lengths, fading, fixed, bursts, speed)
}

if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= PARTS.keys():
        sys.exit(f"{__doc__}\nThe parts are {', '.join(PARTS)}.")
    for name in sys.argv[3:] or PARTS:
        print(name)
        PARTS[name](Runs(Path(sys.argv[1])), Path(sys.argv[2]))

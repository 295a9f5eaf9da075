"""Draw the plots of docs/ber-results.md into a folder, and print the figures that it quotes."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ofdm_im import Scheme
from ofdm_im.ber import Experiment, Point, snr
from ofdm_im.plotting import plot_file

TARGET = 1e-4


class Curve(NamedTuple):
    label: str
    scheme: Scheme
    detector: str = "ml"


def classic(name: str, order: int) -> Curve:
    return Curve(f"classic {name}", Scheme(k=64, order=order, psk=order == 8))


PLOTS = {
    "onoff": [
        Curve("k=12, QPSK", Scheme(k=12, order=4)),
        Curve("subblocks of 4, k=1, QPSK", Scheme(k=1, order=4, subblocks=16)),
        classic("BPSK", 2),
    ],
    "dual": [
        Curve("k=32, BPSK", Scheme(family="dual")),
        Curve("subblocks of 4, k=2, BPSK", Scheme(family="dual", subblocks=16)),
        classic("QPSK", 4),
    ],
    "iq": [
        Curve("k=16, QPSK", Scheme(family="iq", k=16, order=4)),
        Curve("k=37, QPSK", Scheme(family="iq", k=37, order=4)),
        classic("QPSK", 4),
        classic("8-PSK", 8),
        Curve("shaped, k=15, 16-QAM", Scheme(family="shaped", k=15, order=16)),
    ],
    "shaped": [
        Curve("k=28, 64-QAM", Scheme(family="shaped", k=28, order=64)),
        Curve("subblocks of 4, k=2, 64-QAM", Scheme(family="shaped", order=64, subblocks=16)),
        classic("64-QAM", 64),
    ],
    "multi": [
        Curve("4 modes, QPSK", Scheme(family="multi", order=4)),
        Curve("subblocks of 4, 4 modes, QPSK", Scheme(family="multi", order=4, subblocks=16)),
        classic("16-QAM", 16),
    ],
    "spatial": [
        Curve("1 of 64, QPSK", Scheme(family="spatial", k=1, order=4)),
        Curve("2 of 8, QPSK", Scheme(family="spatial", n=8, k=2, order=4)),
        Curve("2 of 8, QPSK, linear", Scheme(family="spatial", n=8, k=2, order=4), "linear"),
        Curve("one antenna, 256-QAM", Scheme(n=1, order=256)),
    ],
}
PANELS = {"shaped": ("awgn", "information"), "spatial": ("rayleigh", "information")}
TITLES = {"awgn": "white noise", "rayleigh": "Rayleigh fading"}


def error_rates(curve: Curve, channel: str, antennas: int) -> list[Point]:
    """Up to the first point below the target."""
    bits = 10**7 if antennas == 1 else 10**6
    run = Experiment(
        curve.scheme, channel, curve.detector, errors=100, max_bits=bits, receive_antennas=antennas
    )
    step, points = 1 if channel == "awgn" else 3, [run.measure(0)]
    while points[-1].ber > TARGET and points[-1].ebn0_db < (48 if antennas == 1 else 24):
        points.append(run.measure(points[-1].ebn0_db + step))
    return points


def draw_errors(axes, name: str, channel: str, antennas: int) -> None:
    axes.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel="bit error rate", title=TITLES[channel])
    for curve in PLOTS[name]:
        points = [point for point in error_rates(curve, channel, antennas) if point.ber]
        x, rate = np.array([(point.ebn0_db, point.ber) for point in points]).T
        label = f"{curve.label}; {curve.scheme.bits_per_subcarrier:.3g} bits"
        (line,) = axes.plot(x, rate, "o-", label=label, ms=3)
        axes.vlines(x, *np.transpose([point.interval for point in points]), color=line.get_color())
        reached = np.interp(-np.log(TARGET), -np.log(rate[-2:]), x[-2:], right=np.nan)
        print(f"{name:8} {channel:9} {label:44} {TARGET:g} at {reached:.1f} dB", flush=True)


def draw_information(axes, name: str, channel: str, antennas: int) -> None:
    axes.set(xlabel="Es/N0 (dB)", ylabel="bits a subcarrier", title="mutual information")
    sweep = np.arange(10.0, 23) if antennas == 1 else np.arange(-4.0, 25, 4)
    for number, (label, scheme, detector) in enumerate(PLOTS[name]):
        if detector == "ml":
            run = Experiment(
                scheme,
                channel,
                errors=1,
                max_bits=200_000,
                receive_antennas=antennas,
                information=True,
            )
            bits = [run.measure(snr.to_ebn0(scheme, db)).information for db in sweep]
            rates = np.array(bits) * scheme.bits_per_subcarrier / scheme.bits_per_block
            axes.plot(sweep, rates, "o-", color=f"C{number}", ms=3)
            print(f"{name:8} {label:54} 4 bits at {np.interp(4, rates, sweep):.2f} dB", flush=True)
    if antennas == 1:
        axes.plot(sweep, np.log2(1 + 10 ** (sweep / 10)), "k:", label="Shannon's limit")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("families", nargs="*", default=PLOTS)
    args = parser.parse_args()
    for name in args.families:
        antennas, (first, second) = 4 if name == "spatial" else 1, PANELS.get(name, TITLES)
        with plot_file(args.folder / f"family-{name}.png", (9.0, 3.9)) as figure:
            left, right = figure.subplots(1, 2)
            draw_errors(left, name, first, antennas)
            if second == "information":
                draw_information(right, name, first, antennas)
            else:
                draw_errors(right, name, second, antennas)
            keys = {
                label: line
                for each in (left, right)
                for line, label in zip(*each.get_legend_handles_labels(), strict=True)
            }
            figure.legend(keys.values(), keys, loc="outside lower center", ncols=2, frameon=False)
            figure.suptitle(f"{name}, " + ("N=64" if antennas == 1 else "4 receiving antennas"))

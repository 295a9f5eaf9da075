"""Measure the floating-point receiver, for docs/modem-results.md and docs/software-speed.md."""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_im import Scheme
from ofdm_im.model.arrays import Complexes
from ofdm_im.model.burst import payload
from ofdm_im.model.burst.report import Burst
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.model.ofdm.modulator import burst
from ofdm_im.model.ofdm.rx.receiver import find_bursts

LAYOUT = Layout()
QPSK, CLASSIC = Scheme(n=48, order=4), Scheme(n=48, k=48, order=4)


def capture(scheme: Scheme, size: int, count: int, snr_db: float, **more: Any) -> list[Complexes]:
    """Each burst has its own delay, and offsets of up to 0.6 subcarriers and 40 ppm."""
    rng = np.random.default_rng(1)
    noise = LAYOUT.fft * LAYOUT.scale**2 / 10 ** (snr_db / 10)
    pieces: list[Complexes] = []
    for number in range(count):
        sent = burst(scheme, LAYOUT, rng.bytes(size), number=number, last=number == count - 1)
        cfo, clock_ppm = rng.uniform(-0.6, 0.6), rng.uniform(-40, 40)
        air = Impairments(delay=rng.random(), cfo=cfo, clock_ppm=clock_ppm, noise=noise, **more)
        pieces.append(air.apply(np.pad(sent, 50), rng).astype(np.complex64))
    return pieces


def heard(pieces: list[Complexes]) -> list[Burst]:
    return list(find_bursts(pieces, fft=64, cp=16, oversample=1))


def ideal_loss(size: int, count: int, snr_db: float) -> float:
    """The share of bursts with an error, for a detector that knows everything but the noise."""
    rng = np.random.default_rng(2)
    length = QPSK.symbols_for(8 * (size + payload.CRC_BYTES)) * QPSK.bits_per_symbol
    bits = rng.integers(2, size=(count, length), dtype=np.uint8)
    sent = QPSK.map(bits)
    noise = rng.standard_normal((len(sent), 96)).view(complex) / (2 * 10 ** (snr_db / 10)) ** 0.5
    wrong = QPSK.detect(sent + noise).bits.reshape(bits.shape) != bits
    return float(wrong[:, : 8 * (size + payload.CRC_BYTES)].any(axis=1).mean())


def loss(count: int) -> None:
    print("| SNR (dB) | lost | with perfect knowledge |\n|---|---|---|")
    for snr_db in (12.5, 13, 13.25, 13.75, 14.5):
        good = sum(each.ok for each in heard(capture(QPSK, 230, count, snr_db)))
        print(f"| {snr_db} | {1 - good / count:.1%} | {ideal_loss(230, count, snr_db):.1%} |")


def headers(count: int) -> None:
    print("| scheme | channel | Es/N0 (dB) | not found | header lost |\n|---|---|---|---|---|")
    echoes = DelayProfile(range(8), fading=False)
    for scheme, profile, esn0_db in (
        (QPSK, None, 3),
        (QPSK, echoes, 3),
        (CLASSIC, None, 3),
        (CLASSIC, echoes, 3),
        (CLASSIC, None, 1),
    ):
        snr_db = esn0_db + 10 * np.log10(scheme.n / scheme.k)
        found = heard(capture(scheme, 20, count, snr_db, profile=profile))
        read = sum(each.header is not None for each in found)
        print(
            f"| {scheme} | {profile or 'white noise'} | {esn0_db} "
            f"| {1 - len(found) / count:.2%} | {1 - read / count:.2%} |"
        )


def command(*words: object) -> float:
    """Run ofdm-im, for its processor seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "ofdm_im", *map(str, words)], capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed(_: int) -> None:
    print("| capture | million samples | million a second |\n|---|---|---|")
    rng = np.random.default_rng(3)
    with tempfile.TemporaryDirectory() as folder:
        sent, air, got = (Path(folder, name) for name in ("sent", "air.ci16", "got"))
        sent.write_bytes(rng.bytes(10_000_000))

        def row(name: str, expected: bytes | None) -> None:
            got.unlink(missing_ok=True)
            seconds, millions = command("receive", air, got), air.stat().st_size / 4e6
            assert (got.read_bytes() if got.exists() else None) == expected, name
            print(f"| {name} | {millions:.0f} | {millions / seconds:.1f} |")

        coded = "-M 64 --fec 3/4 --family shaped"
        for flags in ("-M bpsk", "-M qpsk", "-M qpsk --burst-bytes 230", coded):
            command("transmit", sent, air, *flags.split())
            row(f"`transmit {flags}`", sent.read_bytes())
        noise = rng.standard_normal(100_000_000, np.float32)
        tone = np.exp(0.3j * np.arange(50_000_000)).view(float)
        for name, values in (("noise", noise), ("a tone", tone), ("silence", 0 * noise)):
            np.rint(1000 * values).astype("<i2").tofile(air)
            row(f"{name}, which delivers nothing", None)


def picture(_: int) -> None:
    echoes = DelayProfile([0, 2.5, 6], [-4, 0, -7])
    pieces = capture(Scheme(n=48, order=16), 600, 40, 31, profile=echoes)
    with tempfile.TemporaryDirectory() as folder:
        np.concatenate(pieces).tofile(air := Path(folder, "air.cf32"))
        command("receive", air, Path(folder, "got"), "--plot", "docs/images/receive.png")


def main() -> None:
    parts = {part.__name__: part for part in (loss, headers, speed, picture)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--bursts", type=int, default=2000, help="at each point (default 2000)")
    args = parser.parse_args()
    parts[args.part](args.bursts)


if __name__ == "__main__":
    main()

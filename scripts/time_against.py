"""Time this checkout beside another, in turns. See docs/software-speed.md.

A command's processor time includes its start, once the compiled code is in its cache. Only the
wall times need an idle machine. The captures take about 3 GB in the temporary folder.
"""

import argparse
import filecmp
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from time import perf_counter, sleep
from typing import Any, NamedTuple

import numpy as np

SCHEME = "-M 64 --fec 3/4 --family shaped"
SAMPLE_BYTES = 4  # ci16
SENT, RECEIVED = 60, 40  # megabytes of payload, of about 4.2 million samples each
LIVE_RATES, LIVE_SECONDS = (0.25e6, 2.4e6, 20e6), 5
SNR_DB = 16  # a sample's mean power over its noise

DECODE = """
import time
import numpy as np
import ofdm_im
from ofdm_im.model.fec.decoder import decode

scheme = ofdm_im.CodedScheme(n=48, order=64, fec="3/4", family="shaped")
rng, noise = np.random.default_rng(0), 10**-1.365
sent = scheme.map(rng.integers(0, 2, 8000 * scheme.bits_per_word, np.uint8))
heard = sent + rng.normal(0, (noise / 2) ** 0.5, (len(sent), 96)).view(complex)
llr = scheme.likelihoods(heard, noise=noise)
decode(scheme.ldpc, llr[:600])
start = time.process_time()
found = decode(scheme.ldpc, llr)
print(len(llr) * scheme.ldpc.data_bits / (time.process_time() - start) / 1e6, 1 - found.ok.mean())
"""


class Run(NamedTuple):
    processor: float
    wall: float
    megabytes: float
    printed: str


class Checkout:
    """Runs Python on a checkout's source, laid out in `folder` as it would be installed."""

    def __init__(self, root: Path, folder: Path) -> None:
        self.folder = folder
        shutil.copytree(root / "src", folder / "ofdm_im")
        for package in "hdl", "sim", "boards":
            shutil.copytree(root / package, folder / "ofdm_im" / package)

    def start(self, *words: object, **streams: Any) -> subprocess.Popen[bytes]:
        command = [sys.executable, *map(str, words)]
        settings = os.environ | {"PYTHONPYCACHEPREFIX": str(self.folder / "bytecode")}
        settings["OMP_NUM_THREADS"] = "1"  # BLAS's idle threads spin, and would count as work
        settings.pop("PYTHONDONTWRITEBYTECODE", None)  # pip leaves every package with its own
        return subprocess.Popen(command, cwd=self.folder, env=settings, **streams)

    def python(self, *words: object) -> Run:
        start = perf_counter()
        with tempfile.TemporaryFile("w+") as errors:
            with self.start(*words, stdout=subprocess.PIPE, stderr=errors) as process:
                printed = process.stdout.read().decode()
                _, status, usage = os.wait4(process.pid, 0)
            if status:
                errors.seek(0)
                sys.exit(errors.read())
        busy = usage.ru_utime + usage.ru_stime
        return Run(busy, perf_counter() - start, usage.ru_maxrss / 1024, printed)

    @cache  # noqa: B019
    def capture(self, megabytes: int, snr_db: float | None) -> Path:
        """Its own bursts, since an earlier release does not read a later one's."""
        path = self.folder / f"{megabytes}-{snr_db}.ci16"
        self.command(f"transmit ../{megabytes} {path.name} {SCHEME}")
        if snr_db is not None:
            add_noise(path, snr_db)
        return path

    def command(self, line: str) -> Run:
        return self.python("-m", "ofdm_im", *line.split())


def add_noise(path: Path, snr_db: float) -> None:
    """In pieces, since a child's peak memory counts its parent's."""
    rng, spread = np.random.default_rng(1), np.fromfile(path, "<i2", 10**6).std()
    with path.open("r+b") as file:
        while len(part := np.frombuffer(file.read(1 << 20), "<i2")):
            noise = rng.standard_normal(len(part), np.float32) * spread / 10 ** (snr_db / 20)
            file.seek(-part.nbytes, os.SEEK_CUR)
            file.write(np.rint(part + noise).clip(-32768, 32767).astype("<i2").data)


Figures = dict[str, float]


def decoder(checkout: Checkout) -> Figures:
    rate, errors = map(float, checkout.python("-c", DECODE).printed.split())
    return {"decoder, Mb/s": rate, "its word errors, %": 100 * errors}


def ber(checkout: Checkout) -> Figures:
    run = checkout.command(f"ber {SCHEME} --esn0 13.65 --max-bits 1e8 --errors 1000000 --json")
    return {"`ber --fec`, Mb/s": json.loads(run.printed)["points"][0]["bits"] / run.processor / 1e6}


def transmit(checkout: Checkout) -> Figures:
    run = checkout.command(f"transmit ../{SENT} {os.devnull} --format ci16 --json {SCHEME}")
    samples = json.loads(run.printed)["samples"]
    return {"`transmit`, MS/s": samples / run.processor / 1e6, "its memory, MB": run.megabytes}


def receive(checkout: Checkout, snr_db: float | None = None) -> Figures:
    capture = checkout.capture(RECEIVED, snr_db)
    run = checkout.command(f"receive {capture.name} got")
    if not filecmp.cmp(checkout.folder / "got", checkout.folder.parent / str(RECEIVED), False):
        sys.exit("the file did not arrive")
    millions = capture.stat().st_size / SAMPLE_BYTES / 1e6
    return {
        f"`receive`, {f'at {snr_db} dB' if snr_db else 'clean'}, MS/s": millions / run.processor,
        "in wall time": millions / run.wall,
        "its memory, MB": run.megabytes,
    }


def start(checkout: Checkout, runs: int = 5) -> Figures:
    lines = "info", f"info {SCHEME}", "sim --symbols 10", f"transmit ../1 a.ci16 {SCHEME}"
    return {
        f"`{line}`, s": min(checkout.command(line).processor for _ in range(runs)) for line in lines
    }


def live(checkout: Checkout, rate: float) -> str:
    """Feed a pipe as a radio would, and time each burst from its last sample to its line."""
    values = np.fromfile(checkout.capture(RECEIVED, SNR_DB), "<i2", 2 * int(LIVE_SECONDS * rate))
    words = "-m", "ofdm_im", "receive", "-", "got", "--format", "ci16", "--verbose"
    heard: list[tuple[float, int]] = []
    with checkout.start(*words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:

        def listen() -> None:
            for line in process.stderr:
                if place := re.match(rb"burst at ([\d,]+): ok", line):
                    heard.append((perf_counter(), int(place[1].replace(b",", b""))))

        (listener := threading.Thread(target=listen)).start()
        sleep(3)  # for its start
        first, step = perf_counter(), 2 * int(rate / 200)
        for at in range(0, len(values), step):
            sleep(max(0, first + (at + step) / 2 / rate - perf_counter()))
            process.stdin.write(values[at : at + step].data)
            process.stdin.flush()
        sleep(1)  # or the pipe's end would hurry the last bursts
        process.stdin.close()
        listener.join()
    times, starts = np.transpose(heard)
    delays = times - first - (starts + np.median(np.diff(starts))) / rate
    return f"{np.median(delays):.2f} s, and at most {delays.max():.2f} s, of {len(heard):,} bursts"


PARTS: dict[str, Callable[[Checkout], Figures]] = {
    "decoder": decoder,
    "ber": ber,
    "transmit": transmit,
    "receive": receive,
    "noisy": partial(receive, snr_db=SNR_DB),
    "start": start,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--parts", nargs="+", choices=[*PARTS, "live"], default=[*PARTS, "live"])
    parser.add_argument("--rounds", type=int, default=1, help="of which the median is given")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, root = Path(name), Path(__file__).parents[1]
        for size in 1, SENT, RECEIVED:
            with (folder / str(size)).open("wb") as file:
                file.writelines(np.random.default_rng(seed).bytes(10**6) for seed in range(size))
        pair = Checkout(args.other, folder / "other"), Checkout(root, folder / "this")
        for checkout in pair:
            checkout.command(f"receive {checkout.capture(1, None).name} got")
            checkout.command(f"ber {SCHEME} --esn0 14 --max-bits 1e5")
            start(checkout, runs=1)
        print(f"From a load of {os.getloadavg()[0]:.1f}:\n")
        print("| | the other | this | ratio |\n|---|--:|--:|--:|")
        for part in filter(PARTS.get, args.parts):
            rounds = [[PARTS[part](checkout) for checkout in pair] for _ in range(args.rounds)]
            for key in rounds[0][0]:
                old, new = np.median([[each[key] for each in both] for both in rounds], axis=0)
                print(f"| {key} | {old:.3g} | {new:.3g} | {new / old:.2f} |", flush=True)
        for rate in LIVE_RATES if "live" in args.parts else ():
            print(f"\nA live pipe at {rate / 1e6:g} MS/s: {live(pair[1], rate)}", flush=True)


if __name__ == "__main__":
    main()

"""Run the coded hardware link in simulation, for docs/receiver-core.md.

Both cores are compiled, and every beat of each is compared with its bit-exact model.
"""

import argparse
import warnings
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
from amaranth.hdl import UnusedElaboratable

from ofdm_im import CodedScheme
from ofdm_im.cores import Core
from ofdm_im.cores.receiver import ReceiverCore
from ofdm_im.cores.transmitter import TransmitterCore
from ofdm_im.hdl.modem.rx.report import PROBLEMS
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.ofdm.fixed_rx import to_adc
from ofdm_im.model.ofdm.modulator import burst
from ofdm_im.sim.beats import decode
from ofdm_im.sim.compiled_bench import CompiledBench
from ofdm_im.sim.stimulus import Stalls, Words

SCHEME = CodedScheme(n=48, order=64, fec="3/4", family="shaped")
ECHOES = DelayProfile([0, 2, 5], [0, -6, -10], fading=False)
Packet = tuple[str | None, bytes]  # its problem and its bytes
rng = np.random.default_rng(1)


@cache
def built(kind: type[Core]) -> tuple[Any, CompiledBench]:
    core = kind(SCHEME)
    return core, CompiledBench(core.create(), optimise="-O1")


def emitted(kind: type[Core], beats: Words, stall: float = 0.0) -> Words:
    (core, bench), parts = built(kind), list[Words]()
    outcome = core.check(bench, beats, Stalls.random(stall, stall), emitted=parts.append)
    if outcome.first_mismatch is not None:
        raise SystemExit(f"{core} differs from its model: {outcome.first_mismatch}")
    return np.concatenate(parts)


def packets(beats: Words) -> list[Packet]:
    names = ("data", "keep", "last", "problem")
    data, keep, last, problem = (decode(built(ReceiverCore)[0].gives, beats, n) for n in names)
    return [
        (PROBLEMS[problem[at[0]]], bytes(data[at][keep[at] == 1].tolist()))
        for at in np.split(np.arange(len(beats)), np.flatnonzero(last) + 1)[:-1]
    ]


def captured(signal: Any, snr_db: float, **channel: Any) -> Words:
    core = built(ReceiverCore)[0]
    noise = core.fft * core.layout.scale**2 / 10 ** (snr_db / 10)
    return core.flushed(to_adc(Impairments(noise=noise, **channel).apply(signal, rng) / 2))


def sent(data: bytes, spoilt: bool = False) -> Any:
    """A burst. Noise as strong as the signal can spoil all that follows its header."""
    signal = burst(SCHEME, built(ReceiverCore)[0].layout, data)
    signal[900:] += spoilt * signal.std() * rng.standard_normal(len(signal) - 900)
    return signal


def report(name: str, wanted: list[bytes], found: list[Packet]) -> None:
    good = [data for problem, data in found if problem is None]
    fates = Counter(problem or "ok" for problem, _ in found)
    print(
        f"{name}: {len(set(wanted) & set(good))} of {len(wanted)} delivered, "
        f"{len(set(good) - set(wanted))} wrong; {dict(fates)}",
        flush=True,
    )


def file(size: int, snr_db: float) -> None:
    """Transmitter, echoes, offsets and noise, receiver. The bursts have no gaps between them."""
    data, transmitter = rng.bytes(size), built(TransmitterCore)[0]
    beats = emitted(TransmitterCore, transmitter.stimulus(data))
    signal = decode(transmitter.gives, beats, "samples") @ [1, 1j] / 2**15
    capture = captured(signal, snr_db, profile=ECHOES, cfo=0.6, clock_ppm=40, delay=20.3)
    found = packets(emitted(ReceiverCore, capture))
    whole = b"".join(part for _, part in found) == data
    print(f"{size:,} bytes in {len(found)} bursts at {snr_db} dB: {'same' if whole else 'DIFFER'}")
    if not whole:
        raise SystemExit(1)


def abuse(count: int) -> None:
    """The decoder at its slowest, with no gaps; then cuts; then the threshold, with stalls."""
    wanted = [rng.bytes(20) for _ in range(3)]
    parts = [sent(rng.bytes(size), spoilt=True) for size in [1500, *[20] * count, 400]]
    signal = np.concatenate([*parts, *map(sent, wanted)])
    found = packets(emitted(ReceiverCore, captured(signal, 25)))
    report("behind bursts whose every word fails", wanted, found)

    wanted, parts = [rng.bytes(int(rng.integers(1, 330))) for _ in range(count)], []
    for data in wanted:
        parts += [sent(rng.bytes(600))[: int(rng.integers(300, 2200))], sent(data)]
    found = packets(emitted(ReceiverCore, captured(np.concatenate(parts), 40)))
    report("each behind a burst cut at random", wanted, found)

    wanted = [rng.bytes(700) for _ in range(count)]
    signal = np.concatenate([sent(data) for data in wanted])
    found = packets(emitted(ReceiverCore, captured(signal, 14.3, cfo=-0.6), stall=0.1))
    report("700 bytes at 14.3 dB", wanted, found)


def hurry() -> None:
    """Samples that come too fast, which the model knows nothing of."""
    core, bench = built(ReceiverCore)
    wanted = [rng.bytes(size) for size in (4000, 100, 1500, 1500, 100)]
    beats = captured(np.concatenate([sent(data) for data in wanted]), 25)
    for clocks in range(1, core.clocks_per_sample + 1):
        bench.start(beats, Stalls(np.arange(clocks) == 0, np.ones(1, bool)))
        trace = bench.run(clocks * len(beats) + 2 * core.latency)
        report(f"a sample in {clocks} clocks", wanted, packets(trace.payload[trace.valid]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="file, abuse or hurry")
    parser.add_argument("--bytes", type=int, default=100_000, help="in the file")
    parser.add_argument("--snr", type=float, default=19, metavar="DB", help="for the file")
    parser.add_argument("--bursts", type=int, default=20, help="of each abuse")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UnusedElaboratable)
    parts = {
        "abuse": lambda: abuse(args.bursts),
        "hurry": hurry,
        "file": lambda: file(args.bytes, args.snr),
    }
    if unknown := set(args.parts) - parts.keys():
        parser.error(f"there is no part {min(unknown)}; choose among {', '.join(parts)}")
    for name in args.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()

"""Send a file through the beacon's pins at a board's true rates. See docs/transmitter-core.md.

The pin is filtered to a .wav, which is compared with the model and then given to `receive`,
both as it is and after sox has resampled, sped up and filtered it.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from ofdm_im.files.samples.sound import read_sound, write_sound
from ofdm_im.hdl import Transmitter
from ofdm_im.hdl.modem.sound.beacon import QUEUE_BYTES, QUIET_SECONDS, Beacon
from ofdm_im.hdl.modem.sound.intake import XOFF
from ofdm_im.model.fec.scheme import make_scheme
from ofdm_im.model.ofdm.fixed_sound import WIDTH
from ofdm_im.model.ofdm.modulator import burst
from ofdm_im.model.ofdm.sound import BASEBAND_RATE
from ofdm_im.model.ofdm.transmission import Transmission
from ofdm_im.sim.beacon import BeaconBench, error_db

BURST_BYTES, BAUD, LIMIT_DB = 1500, 115_200, -45


def received(path: Path, data: bytes) -> dict:
    copy = path.with_suffix(".bin")
    command = [sys.executable, "-m", "ofdm_im", "receive", path, copy, "--json"]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    if copy.read_bytes() != data:
        sys.exit(f"{path} gave other bytes")
    print(f"{path}: received whole")
    return report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for beacon.wav and the rest")
    parser.add_argument("--clock", type=float, default=12, metavar="MHZ")
    parser.add_argument("--bytes", type=int, default=2700)
    parser.add_argument("--order", type=int, default=64)
    parser.add_argument("--fec", metavar="RATE")
    parser.add_argument("--family")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)

    hz, data = args.clock * 1e6, np.random.default_rng(0).bytes(args.bytes)
    family = {"family": args.family} if args.family else {}
    scheme = make_scheme(n=48, order=args.order, fec=args.fec, **family)
    core = Transmitter(scheme, burst_bytes=BURST_BYTES, width=WIDTH)
    bench = BeaconBench(Beacon(core, clock_hz=hz, clocks_per_bit=round(hz / BAUD)))
    bench.send(data, buffered=256)
    waiting = min(len(data), 2 * QUEUE_BYTES)
    samples = Transmission(core.layout).length(core.scheme, waiting, BURST_BYTES)
    bench.wait(QUIET_SECONDS + samples / BASEBAND_RATE + 0.05)
    print(f"the host was paused {bench.replies.count(XOFF)} times")

    pin, altered = args.folder / "beacon.wav", args.folder / "altered.wav"
    with write_sound(pin) as writer:
        writer.write(bench.listen())
    effects = ["speed", "1.0001", "highpass", "500"]
    subprocess.run(["sox", pin, "-r", "44100", "-c", "2", altered, *effects], check=True)
    transfer = received(pin, data)["bursts"][0]["transfer"]
    received(altered, data)

    with read_sound(pin) as sound:
        heard = np.concatenate(list(sound))
    errors = []
    for number, start in enumerate(range(0, len(data), BURST_BYTES)):
        end = start + BURST_BYTES
        place = {"transfer": transfer, "number": number, "last": end >= len(data)}
        model = burst(core.scheme, core.layout, data[start:end], **place)
        errors.append(error_db(heard, model, core.layout))
        print(f"burst {number}: {errors[-1]:.1f} dB from the model")
    sys.exit(max(errors) > LIMIT_DB)


if __name__ == "__main__":
    main()

"""Two simulated transceivers send a file across a channel that fades.

The sender repeats each burst until it is acknowledged, and picks its rate from the SNR that the
acknowledgement reports. It needs a C++ compiler, and some minutes for 100 kB.

    python examples/adaptive_link.py --plot link.png
"""

import argparse
import struct
import zlib

import matplotlib.pyplot as plt
import numpy as np

from ofdm_im import choose_mcs, ladder
from ofdm_im.testing import SimulatedRadio

RATE, BURST_BYTES = 20e6, 1500
TURNAROUND = 2000  # samples from a burst's end until its answer may start
LOSS, MEAN_SNR_DB, DOPPLER_HZ, OFFSET_HZ = 0.01, 16, 25, 30e3
SHORT = 1  # the ladder's BPSK 1/2 with short words


class Air:
    """Rayleigh fading, a frequency offset and noise. `now` counts samples."""

    def __init__(self, seed):
        self.rng, self.now = np.random.default_rng(seed), 0
        angles, self.phases = self.rng.uniform(0, 2 * np.pi, (2, 16))
        self.shifts = DOPPLER_HZ * np.cos(angles)

    def fading(self, seconds):
        return np.exp(1j * (2 * np.pi * np.outer(seconds, self.shifts) + self.phases)).sum(1) / 4

    def cross(self, sender, listener, data, **fields):
        """The burst as it arrives, or None."""
        sent = np.pad(sender.transmit(data, **fields), (100, TURNAROUND))
        seconds = (self.now + np.arange(len(sent))) / RATE
        self.now += len(sent)
        noise = self.rng.standard_normal((len(sent), 2)) @ [1, 1j] / 2**0.5
        signal = sent * self.fading(seconds) * np.exp(2j * np.pi * OFFSET_HZ * seconds)
        # At the default level, a subcarrier is as strong as noise with an RMS of 1/4.
        heard = listener.receive(LOSS * (signal + noise / 4 / 10 ** (MEAN_SNR_DB / 20)))
        return next((burst for burst in heard if burst.ok), None)


def deliver(here, there, air, payload, fixed=None):
    """Yields each try: its time, its MCS, the SNR that came back, and the bytes that are there."""
    arrived, snr, mcs = {}, None, fixed or 0
    pieces = [payload[at : at + BURST_BYTES] for at in range(0, len(payload), BURST_BYTES)]
    for number, piece in enumerate(pieces):
        fields = {"number": number, "last": number == len(pieces) - 1}
        answer = None
        while not answer:
            crc = zlib.crc32(payload)
            if burst := air.cross(here, there, piece, mcs=mcs, transfer_crc=crc, **fields):
                arrived[burst.number] = burst.data
                answer = air.cross(there, here, struct.pack("f", burst.snr_db), mcs=SHORT)
            else:
                air.now += TURNAROUND  # the sender waits in vain
            snr = struct.unpack("f", answer.data)[0] if answer else None
            yield air.now / RATE, mcs, snr, b"".join(arrived.values())
            if fixed is None:
                mcs = choose_mcs(snr, margin_db=2) if answer else mcs // 2


def plot(tries, air, schemes, path):
    *starts, end = [0, *(1e3 * seconds for seconds, *_ in tries)]
    ms = np.array(starts)
    lost = np.array([snr is None for _, _, snr, _ in tries])
    rates = np.array([schemes[mcs].bits_per_subcarrier for _, mcs, *_ in tries])
    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 5), layout="constrained")
    fine = np.linspace(0, end, 500)
    top.plot(fine, MEAN_SNR_DB + 20 * np.log10(abs(air.fading(fine / 1e3))), label="the channel")
    top.plot(ms, [snr for _, _, snr, _ in tries], ".", label="as reported")
    top.set(ylabel="SNR, dB", title="Two simulated transceivers follow a fading channel")
    bottom.stairs(rates, [*starts, end], baseline=None, label="the rate sent")
    bottom.plot(ms[lost], rates[lost], "x", color="C3", label="lost, and sent again")
    bottom.set(xlabel="time, ms", ylabel="bits a subcarrier", ylim=0)
    top.legend(), bottom.legend()
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--bytes", type=int, default=100_000)
    parser.add_argument("--mcs", type=int, help="keep to this place of the ladder")
    parser.add_argument("--plot", default="link.png")
    args = parser.parse_args()
    radio, air = SimulatedRadio(ladder(), width=12), Air(seed=1)
    payload, tries = np.random.default_rng(0).bytes(args.bytes), []
    for each in deliver(radio, radio.twin(), air, payload, args.mcs):
        tries.append(each)
        print(f"{1e3 * each[0]:6.2f} ms: MCS {each[1]:2}, {len(each[3]):,} bytes", flush=True)
    assert tries[-1][3] == payload
    print(f"{len(payload):,} bytes arrived whole, in {1e3 * tries[-1][0]:.1f} ms")
    plot(tries, air, ladder(), args.plot)

"""Draw the ladder's goodput against Wi-Fi's nine steps: python scripts/plot_goodput.py PLOT

Bursts of 1,500 bytes go through the bit-exact models of both ends, with offsets of 0.6 subcarriers
and 40 ppm. At each SNR a list is credited with its best setting. It takes about ten minutes.
"""

import sys
from functools import cache

import numpy as np

from ofdm_im import CodedScheme
from ofdm_im.ber import BurstExperiment
from ofdm_im.model.channel import DelayProfile, Impairments
from ofdm_im.model.fec.ladder import LADDER
from ofdm_im.plotting import plot_file

WIFI = {  # about where each step starts to work, in white noise and in fading, to narrow the search
    (4, "1/2"): (1.5, 3.6),
    (4, "3/4"): (4.5, 8.7),
    (16, "1/2"): (6.9, 9.2),
    (16, "3/4"): (10.7, 14.7),
    (64, "2/3"): (14.3, 17.5),
    (64, "3/4"): (15.9, 19.7),
    (64, "5/6"): (17.6, 22.3),
    (256, "3/4"): (21.0, 24.5),
    (256, "5/6"): (23.0, 27.4),
}
LISTS = {
    "the ladder": {m.scheme(): (m.esn0_db, m.esn0_rayleigh_db) for m in LADDER},
    "Wi-Fi's nine steps": {CodedScheme(n=48, order=m, fec=r): db for (m, r), db in WIFI.items()},
}
CHANNELS = {
    "white noise": (None, np.arange(1.5, 23.1, 0.5), 20),
    "8 fading paths": (DelayProfile.equal(8), np.arange(5, 33, 3), 50),
}


@cache
def point(scheme, channel, snr_db):
    """Its goodput in Mb/s."""
    profile, _, bursts = CHANNELS[channel]
    link = Impairments(profile=profile, cfo=0.6, clock_ppm=40)
    run = BurstExperiment(scheme, link, "fixed", errors=bursts // 2, max_bits=bursts * 12_000)
    return run.sweep(esn0_db=[snr_db])[0]["goodput"] / 1e6


def best(thresholds, channel, snr_db):
    """From the fastest setting that may work downwards, until none can do better."""
    fading, found = CHANNELS[channel][0] is not None, 0.0
    for scheme in sorted(thresholds, key=lambda each: -each.bits_per_subcarrier):
        run = BurstExperiment(scheme)
        most = 20 * 8 * run.burst_bytes / run.burst_samples
        if thresholds[scheme][fading] <= snr_db - 0.5 * fading and most > found:
            found = max(found, point(scheme, channel, snr_db))
    return found


with plot_file(sys.argv[1], (10, 4.2)) as figure:
    for axes, (channel, (_, levels, _)) in zip(
        figure.subplots(1, 2), CHANNELS.items(), strict=True
    ):
        means = []
        for name, thresholds in LISTS.items():
            rates = [best(thresholds, channel, db) for db in levels]
            axes.plot(levels, rates, "o-", label=name)
            means.append(np.mean(rates))
        ours, theirs = means
        print(f"{channel}: {ours:.2f} against {theirs:.2f} Mb/s, {ours / theirs:.3f} times")
        axes.set(
            title=channel, xlabel="mean Es/N0 (dB)", ylabel="goodput at 20 MS/s (Mb/s)", ylim=0
        )
        axes.legend()

"""Draw QAM against the Shannon limit: python scripts/plot_coding_limit.py PLOT"""

import sys

import numpy as np

from ofdm_im import CodedScheme
from ofdm_im.ber import Experiment
from ofdm_im.plotting import plot_file

RATES = ("1/2", "2/3", "3/4", "5/6")
SETTINGS = {
    "uniform": {4: RATES, 16: RATES, 64: RATES[1:], 256: RATES[1:]},
    "shaped": {16: RATES, 64: RATES[1:], 256: RATES[2:]},
}

with plot_file(sys.argv[1], (10, 4.5)) as figure:
    whole, gaps = figure.subplots(1, 2)
    limit = np.linspace(0.8, 7, 100)
    whole.plot(10 * np.log10(2**limit - 1), limit, "k", label="Shannon limit")
    for (family, orders), look in zip(SETTINGS.items(), ("C0o-", "C1s-"), strict=True):
        for order, rates in orders.items():
            schemes = [CodedScheme(family=family, order=order, fec=rate) for rate in rates]
            bits = np.array([each.bits_per_subcarrier for each in schemes])
            db = np.array([Experiment(each, errors=100).threshold(0.02) for each in schemes])
            whole.plot(db, bits, look, label=f"{family} QAM" if order == 16 else None)
            gaps.plot(bits, above := db - 10 * np.log10(2**bits - 1), look)
            gaps.text(bits[-1], above[-1] + 0.08, f"M={order}", color=look[:2], ha="center")
    whole.set(xlabel="Es/N0 (dB)", ylabel="bits a subcarrier")
    gaps.set(
        xlabel="bits a subcarrier", ylabel="dB above the limit", xlim=(0.7, 7.1), ylim=(0, 3.5)
    )
    whole.legend()
    figure.suptitle("2% word errors in white noise, at length 1944 and the default k")

"""OFDM-IM with two of four subcarriers lit, against classic OFDM, in ten-path Rayleigh fading.

The scheme is that of Başar, Aygölü, Panayırcı and Poor (2013): 128 subcarriers, BPSK, and their
table of four patterns. It carries one bit a subcarrier, as classic BPSK does.

    python examples/basar.py [PLOT]
"""

import sys

from ofdm_im import Scheme
from ofdm_im.ber import Channel, Experiment, save_plot

PATTERNS = [(0, 1), (1, 2), (2, 3), (0, 3)]
SCHEMES = {
    "classic OFDM": Scheme(n=128, k=128),
    "(4,2)": Scheme(n=128, subblocks=32, patterns=PATTERNS),
    # Spread out, a block's subcarriers fade apart.
    "(4,2), interleaved": Scheme(n=128, subblocks=32, patterns=PATTERNS, interleaved=True),
}

records = []
for name, scheme in SCHEMES.items():
    experiment = Experiment(scheme, Channel("rayleigh", taps=10), errors=300, label=name)
    curve = experiment.sweep(range(0, 31, 5))
    print(f"{name}: BER {curve[-1]['ber']:.1e} at Eb/N0 = 30 dB")
    records += curve
save_plot(records, sys.argv[1] if sys.argv[1:] else "basar.png")

"""A detector of your own beside ML, on the same payloads, fading and noise.

python examples/own_detector.py [PLOT]
"""

import sys

import numpy as np

from ofdm_im import Scheme
from ofdm_im.ber import Experiment, save_plot

scheme = Scheme(n=64, subblocks=16, k=1, order=4)


def strongest(samples, gains, noise):
    """Take each block's strongest subcarrier as the lit one, and only then use the gains."""
    blocks = samples.reshape(-1, scheme.block_size)
    lit = np.abs(blocks).argmax(axis=1)
    point = (samples / gains).reshape(blocks.shape)[np.arange(len(blocks)), lit]
    # A block's bits are its subcarrier's number, and then the signs of I and Q.
    return np.column_stack((lit >> 1, lit & 1, point.real > 0, point.imag > 0))


if __name__ == "__main__":
    records = []
    for detector in "ml", strongest:
        records += Experiment(scheme, "rayleigh", detector).sweep(range(0, 31, 5), jobs=2)
    for row in records:
        print(f"{row['detector']:10} {row['ebn0_db']:4.0f} dB  BER {row['ber']:.1e}")
    save_plot(records, sys.argv[1] if sys.argv[1:] else "own_detector.png")

"""The IEEE 802.11 scrambler, x^7 + x^4 + 1."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

PERIOD = 127
SEED = 0b1011101  # the state of the standard's worked example; every packet starts from it


@cache
def _one_period() -> NDArray[np.uint8]:
    state, bits = SEED, []
    for _ in range(PERIOD):
        bit = (state >> 6 ^ state >> 3) & 1
        state = (state << 1 | bit) & 0x7F
        bits.append(bit)
    return np.array(bits, dtype=np.uint8)


def scramble(bits: NDArray[np.uint8], first: int = 0) -> NDArray[np.uint8]:
    """XOR a packet's bits, in any shape, with the sequence. A second call undoes the first.

    `first` is the place of the first bit in the packet, for one that comes in pieces.
    """
    sequence = np.tile(np.roll(_one_period(), -(first % PERIOD)), -(-bits.size // PERIOD))
    return bits ^ sequence[: bits.size].reshape(bits.shape)

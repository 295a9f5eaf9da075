"""The paper's mapper as printed, with nothing made fast. Tests hold every other form to it."""

from collections.abc import Sequence
from math import comb


def index_selector(x: int, k: int, n: int) -> list[int]:
    """Algorithm 1: the k active subcarriers of n that carry `x`, from c_k down to c_1."""
    active = []
    largest_candidate = n - 1  # line 2
    for i in range(k, 0, -1):  # line 3
        c = largest_candidate  # line 4
        while comb(c, i) > x:  # line 6
            c -= 1  # line 7
        x -= comb(c, i)  # line 9
        largest_candidate = c - 1  # line 10
        active.append(c)
    return active


def bpsk_symbol(bits: Sequence[int], k: int, n: int) -> list[int]:
    """Figure 1: the first p1 bits are X, and the other k are ±1 on its subcarriers, ascending."""
    p1 = comb(n, k).bit_length() - 1
    x = sum(int(bit) << p1 - 1 - place for place, bit in enumerate(bits[:p1]))
    symbol = [0] * n
    for c, bit in zip(reversed(index_selector(x, k, n)), bits[p1:], strict=True):
        symbol[c] = 1 if bit else -1
    return symbol

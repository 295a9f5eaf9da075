"""The compact code as docs/formats/compact.md specifies it. It shares nothing with the model."""

from decimal import Context, Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import ceil, comb, floor

REALS = Context(prec=40)


@cache
def log2(j):
    if j & (j - 1) == 0:
        return Fraction(j.bit_length() - 1)
    return Fraction(REALS.divide(REALS.ln(j), REALS.ln(2)))


@cache
def exp2(fraction):
    return Fraction(REALS.power(2, REALS.divide(Decimal(fraction.numerator), fraction.denominator)))


def weights(n, f):
    a_bits = ceil(f / 2)
    b_bits = f - a_bits
    lf = [0, *accumulate(floor(2**f * log2(j)) for j in range(1, n + 1))]

    def w(i, z):
        if z == -1:
            return 0
        log = lf[i + z] - lf[i] - lf[z] - 4 * (i + z)
        e, a, r = log // 2**f, log % 2**f // 2**b_bits, log % 2**b_bits
        low, high = (floor(2**f * exp2(Fraction(j, 2**a_bits))) for j in (a, a + 1))
        m = low + (high - low) * r // 2**b_bits
        return ceil(m * Fraction(2) ** (e - f))

    return w


class Spec:
    def __init__(self, n, k):
        self.n, self.k = n, k
        p1 = comb(n, k).bit_length() - 1
        for self.p in (p1, p1 - 1):
            for self.f in range(max(8, floor(log2(n)) + 3), 25):
                self.w = weights(n, self.f)
                if self.w(k, n - k) >= 2**self.p:
                    return

    def map(self, x):
        active, i = [], self.k
        for c in range(self.n - 1, -1, -1):
            t = self.w(i, c - i)
            if x >= t:
                active, x, i = [c, *active], x - t, i - 1
        return tuple(active)

    def demap(self, active):
        s, i, legal = 0, 0, True
        for c in range(self.n):
            if c in active:
                i += 1
                s += self.w(i, c - i)
            elif s >= self.w(i, c - i):
                legal = False
        return s % 2**self.p, legal and s < 2**self.p

"""The compact index code, whose tables grow in step with N. docs/formats/compact.md specifies it.

Why it decodes, in that page's letters, with u = 2^-F and n = i + z:

1. The edges weigh 1. If i or z is 0, then L = -4n, which lies in (-2^F, 0] because 2^F > 4N. So
   0 < U ≤ 1 and W = 1.
2. U is close to 2^(uL). The chord lies above the exponential, and each of two floors loses less
   than 1 from m ≥ 2^F, so U > (1 - 2u)·2^(uL). A segment is h = 2^-A ≤ √u wide, so the chord is
   high by a factor of at most 1 + 2^h·(h ln 2)²/8, and U ≤ (1 + 0.063u)·2^(uL).
3. U(i,z) ≤ U(i-1,z) + U(i,z-1). For L(i-1,z) - L(i,z) = LG[i] - LG[n] + 4 > 2^F·log2(i/n) + 3, and
   likewise for z. As i/n + z/n = 1, the right side exceeds (1 - 2u)·2^(3u)·2^(uL). For F ≥ 8 that
   factor is above 1 + 0.07u.
4. The same holds of W, because ⌈x + y⌉ ≤ ⌈x⌉ + ⌈y⌉.
5. The walk keeps R < W(i,z), where z counts the idle subcarriers still to place. It starts so, by
   the choice of F. An idle step has R < T = W(i,z-1). An active step leaves
   R - T < W(i,z) - W(i,z-1) ≤ W(i-1,z). With z = 0, T is 0 and all the rest are active; with i = 0,
   R < 1 = T and all are idle. So exactly k are active, R ends at 0, and X is the sum of the active
   subcarriers' thresholds.
6. The verdict is exact. In the walk from X = S along a pattern, R at subcarrier c is the partial
   sum up to c. An active subcarrier always has R ≥ T, so the walk leaves the pattern exactly where
   an idle one has R ≥ T.

At F = 24 the weights fall short of the binomials by less than 5N·2^-24 bits, so no more than one
index bit is ever lost. The model does not lean on this proof: before it uses a code, it checks
steps 1 and 3 in every state, along with the bound on the hardware's window.
"""

from .code import VERSION, CompactCode

__all__ = ["VERSION", "CompactCode"]

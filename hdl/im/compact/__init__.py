"""The hardware of the compact code, which docs/formats/compact.md specifies.

A threshold has F + 1 significant bits, and its exponent falls by at most ⌈log2 N⌉ a step. So a
step touches only a window of F + 16 + ⌈log2 N⌉ bits of X, which slides by 16-bit words from RAM.

The tables are LG and the segments of E. Clearing LG's low bits gives any coarser F, so one
selector and one ranker serve every k of a list.

A step takes 5 clocks, and 5 blocks take turns; if 5 divides N, the ring has the next length that
is coprime to N. The ranker has no such loop, so it handles one block at a time.
"""

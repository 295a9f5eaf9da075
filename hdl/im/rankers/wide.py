# amaranth: UnusedElaboratable=no
"""Rankers that take several subcarriers a clock. Ranking has no feedback, so they only add up."""

from math import comb
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....errors import InputError
from ....model.scheme import Scheme
from ...lib.counting import ones_before, prefix_clocks
from ...lib.pipeline import delay, register
from ...lib.rom import Rom
from ..engines import MAX_TABLE_BITS, index_kind
from ..selectors.walk import pieces

MAX_LISTED = 256  # each pattern is a comparator
_RAM_ADDRESS_BITS = 9  # of an ECP5 block RAM at its widest
_READ_CLOCKS = 3  # the RAM, its output register, and the way to the adders
_LONGEST_CARRY = 32


class WideRanker(wiring.Component):
    """A mask with k ones comes on consecutive clocks, `lanes` at a time, the lowest with `first`.

    `x` and `illegal` are those of `IndexCode.identify`, for one clock, `latency` after `first`.
    """

    def __init__(self, scheme: Scheme, lanes: int, latency: int) -> None:
        self.scheme, self.lanes, self.latency = scheme, lanes, latency
        self.beats = scheme.positions // lanes
        super().__init__(
            {
                "active": In(lanes),
                "first": In(1),
                "x": Out(scheme.index_code.index_bits),
                "illegal": Out(1),
            }
        )


class WideExactRanker(WideRanker):
    """X = Σ C(c_i, i). A few neighbours' share of it depends only on their own bits and on the
    number of ones below them, so it is one word of a table. A tree adds the words,
    in limbs that are each a clock behind the one below.
    """

    def __init__(self, scheme: Scheme, lanes: int) -> None:
        n, k, beats = scheme.positions, scheme.k, scheme.positions // lanes
        self._ones_bits = min(k, n - k).bit_length()
        # As many neighbours as leave each table one block RAM deep.
        taken = (min(k, n - k) - 1).bit_length() + (beats - 1).bit_length()
        self._group = group = max(1, min(4, lanes, _RAM_ADDRESS_BITS - taken))
        self._wait = prefix_clocks(lanes, beats, group)
        self._levels = (-(-lanes // group) - 1).bit_length()
        self._limbs = pieces(width := scheme.index_code.index_bits + 1, -(-width // _LONGEST_CARRY))
        summing = self._levels + len(self._limbs) - 1 + beats * (beats > 1)
        super().__init__(scheme, lanes, self._wait + _READ_CLOCKS + summing)
        words = -(-n // group) * min(k, n - k) << group * (group > 1)
        if (bits := words * width) > MAX_TABLE_BITS:
            raise InputError(
                f"with lanes, ranking a block of {n} with {k} active needs tables of about "
                f"{bits:,} bits (the limit is {MAX_TABLE_BITS:,}); use smaller blocks, or one lane"
            )

    def elaborate(self, platform: Any) -> Module:
        m, group, beats = Module(), self._group, self.beats
        below = ones_before(m, self.active, self.first, beats, group, None, self._ones_bits)
        active = delay(m, self.active, self._wait, "active")
        beat = Signal(range(beats), reset_less=True)
        m.d.sync += beat.eq(Mux(delay(m, self.first, self._wait - 1, "restart"), 0, beat + 1))

        shares = [
            self._share(m, low, active[low : low + group], ones, beat)
            for low, ones in zip(range(0, self.lanes, group), below, strict=True)
        ]
        terms = [
            [delay(m, share[limb], late, "limb") for late, limb in enumerate(self._limbs)]
            for share in shares
        ]
        for _ in range(self._levels):
            pairs = [terms[at : at + 2] for at in range(0, len(terms), 2)]
            terms = [self._add(m, pair) for pair in pairs]
        (limbs,) = terms
        if beats > 1:
            first = delay(m, self.first, self._wait + _READ_CLOCKS + self._levels, "first")
            limbs = self._accumulate(m, limbs, first)
        rank = Cat(
            delay(m, value, len(limbs) - 1 - late, "rank") | Const(0, limb.stop - limb.start)
            for late, (value, limb) in enumerate(zip(limbs, self._limbs, strict=True))
        )
        m.d.comb += [self.x.eq(rank[:-1]), self.illegal.eq(rank[-1])]
        return m

    def _add(self, m: Module, terms: list[list[Value]]) -> list[Value]:
        """The sum of one term or two, a clock later."""
        total, carry = [], Cat()
        for limb, *parts in zip(self._limbs, *terms, strict=True):
            size, added = limb.stop - limb.start, _with_carry(parts, carry)
            total.append(register(m, added[:size], "sum"))
            carry = register(m, added[size : size + 1], "carry")
        return total

    def _accumulate(self, m: Module, term: list[Value], first: Value) -> list[Value]:
        """The sum of the terms from `first` on, a clock later."""
        total, carry = [], Cat()
        for limb, part in zip(self._limbs, term, strict=True):
            so_far = Signal(limb.stop - limb.start, reset_less=True)
            added = _with_carry([so_far, part], carry)
            m.d.sync += so_far.eq(Mux(first, part, added))
            carry, first = register(m, added[len(so_far)], "carry"), register(m, first, "first")
            total.append(so_far)
        return total

    def _share(self, m: Module, low: int, active: Value, ones: Value, beat: Value) -> Value:
        """What the lanes from `low` up add to X. A lone lane's table leaves out the idle half."""
        alone = len(active) == 1
        shares = self._shares(low, len(active))
        # Few counts can occur at one place, so their low bits tell them apart.
        bits = next(
            bits
            for bits in range(len(ones) + 1)
            if len({(at, count % (1 << bits), mask) for at, count, mask in shares}) == len(shares)
        )
        mask_bits = 0 if alone else len(active)
        words = [0] * (self.beats << bits + mask_bits)
        for (at, count, mask), share in shares.items():
            words[(at << bits | count % (1 << bits)) << mask_bits | mask * (not alone)] = share
        m.submodules[f"shares_{low}"] = table = Rom(words, shape=max(1, max(words).bit_length()))
        m.d.comb += table.addr.eq(Cat(active[:mask_bits], ones[:bits], beat))
        word = register(m, table.data, "word")
        return register(m, Mux(delay(m, active, 2, "lit"), word, 0) if alone else word, "share")

    def _shares(self, low: int, size: int) -> dict[tuple[int, int, int], int]:
        """Every share that can occur, by beat, ones below, and the group's own mask."""
        n, k, shares = self.scheme.positions, self.scheme.k, {}
        for beat, start in enumerate(range(low, n, self.lanes)):
            for mask in range(size == 1, 1 << size):
                lit = [start + lane for lane in range(size) if mask >> lane & 1]
                others = k - len(lit)
                for ones in range(max(0, others - (n - start - size)), min(start, others) + 1):
                    shares[beat, ones, mask] = sum(comb(c, i) for i, c in enumerate(lit, ones + 1))
        return shares


def _with_carry(parts: list[Value], carry: Value) -> Value:
    """The sum of one part or two, and a carry of one bit or none, in a single chain."""
    one, other = [*parts, Cat()][:2]
    if len(carry):
        return (Cat(1, one) + Cat(carry, other))[1:]
    return one + other if len(one) and len(other) else Cat(one, other)


class WideListedRanker(WideRanker):
    """Compare the whole mask with every listed pattern. One that is not listed gives X = 0."""

    def __init__(self, scheme: Scheme, lanes: int) -> None:
        if (count := 1 << scheme.index_code.index_bits) > MAX_LISTED:
            raise InputError(
                f"with lanes, a list may have {MAX_LISTED} patterns, not {count}; use one lane"
            )
        super().__init__(scheme, lanes, scheme.positions // lanes + 1)

    def elaborate(self, platform: Any) -> Module:
        m, scheme = Module(), self.scheme
        assert scheme.patterns is not None
        earlier = Signal(scheme.positions - self.lanes, reset_less=True)
        mask = Cat(earlier, self.active)
        m.d.sync += earlier.eq(mask[self.lanes :])
        matches = Cat(Cat(mask[c] for c in pattern).all() for pattern in scheme.patterns)
        found = register(m, matches, "found")
        x = Cat(
            Cat(match for place, match in enumerate(found) if place >> bit & 1).any()
            for bit in range(scheme.index_code.index_bits)
        )
        m.d.comb += self.x.eq(register(m, x, "rank"))
        m.d.comb += self.illegal.eq(register(m, ~found.any(), "unlisted"))
        return m


def choose_wide_ranker(scheme: Scheme, lanes: int) -> WideRanker:
    kinds = {"exact": WideExactRanker, "listed": WideListedRanker}
    if (kind := index_kind(scheme)) not in kinds:
        raise InputError(f"the {kind} code is ranked one subcarrier a clock; leave `lanes` out")
    return kinds[kind](scheme, lanes)

"""What a mapper owes for each symbol, stated on its ports and without the golden model."""

from math import comb, floor, isqrt, sqrt

from amaranth.hdl import Array, Cat, Const, Mux, Signal

from .streams import moved


def points(order, width):
    """The 802.11 constellation as {bits: I and Q side by side}."""
    one, side = 1 << width - 2, isqrt(order)
    if order == 2:
        return [-one % (1 << width), one]
    axis = {}
    for step in range(side):
        level = (2 * step - side + 1) / sqrt(2 * (order - 1) / 3)
        axis[step ^ step >> 1] = floor(level * one + 0.5) % (1 << width)
    return [axis[bits // side] | axis[bits % side] << width for bits in range(order)]


class Follower:
    """Counts the symbols inside the mapper, and follows one of them from `i` to `o`.

    The prover picks which, so a claim about that symbol is a claim about every symbol. It is known
    at `o` only by its place in line: one lost, repeated or reordered puts another in its place.
    """

    def __init__(self, proof, design, i, o, capacity):
        m, scheme = proof.m, design.scheme
        self._proof, self._design, self._i, self._o = proof, design, i, o
        self.beats = design.beats_per_symbol
        self.beat = Signal(range(self.beats))  # of the symbol at `o`
        self.inside = Signal(range(capacity + 2))
        self.ahead = Signal.like(self.inside)  # symbols before the followed one
        self.following = Signal()
        self.symbol = Signal(i.p.shape())
        self.sent_mask = Signal(scheme.n)  # what has left of the followed symbol

        self.ending = proof.let(self.beat == self.beats - 1)
        self.done = proof.let(moved(o) & self.ending)
        self.picked = proof.let(~self.following & moved(i) & proof.free("pick"))
        self.showing = proof.let(self.following & (self.ahead == 0) & o.valid)
        active = Cat(sample.as_value().any() for sample in o.p.samples)
        self.mask = proof.let((self.sent_mask | active << self.beat * design.lanes)[: scheme.n])

        m.d.sync += self.inside.eq(self.inside + moved(i) - self.done)
        with m.If(moved(o)):
            m.d.sync += self.beat.eq(Mux(self.ending, 0, self.beat + 1))
        with m.If(self.showing & o.ready):
            m.d.sync += self.sent_mask.eq(self.mask)
        with m.If(self.picked):
            m.d.sync += [
                self.following.eq(1),
                self.symbol.eq(i.p),
                self.ahead.eq(self.inside - self.done),
                self.sent_mask.eq(0),
            ]
        with m.Elif(self.following & self.done):
            m.d.sync += [self.ahead.eq(self.ahead - 1), self.following.eq(self.ahead != 0)]
        self.x = self.symbol.bits[scheme.data_bits :]

    def group(self, mask, c):
        """The data bits that belong on subcarrier c, if it is active in `mask`."""
        scheme = self._design.scheme
        size = scheme.bits_per_point
        groups = [self.symbol.bits.word_select(j, size) for j in reversed(range(scheme.k))]
        return self._proof.let(Array(groups)[ones(mask[:c])])

    def point(self, group):
        design = self._design
        table = points(design.scheme.order, design.width)
        return Array(Const(point, 2 * design.width) for point in table)[group]

    def claim_contents(self, lemma):
        o, mask, scheme, lanes = self._o, self.mask, self._design.scheme, self._design.lanes
        whole = self.showing & self.ending
        lemma.claim("exactly k subcarriers are active", ones(mask) == scheme.k, when=whole)
        rank = 0
        for c in range(scheme.n):
            weight = Array(comb(c, i) for i in range(c + 2))[ones(mask[: c + 1])]
            rank = self._proof.let(rank + Mux(mask[c], weight, 0))
        lemma.claim("the sum of C(c_i, i) is X", rank == self.x, when=whole)

        right = Cat(
            (self.beat != c // lanes)
            | ~mask[c]
            | (o.p.samples[c % lanes].as_value() == self.point(self.group(mask, c)))
            for c in range(scheme.n)
        )
        lemma.claim("group j is on the j-th active subcarrier", right.all(), when=self.showing)
        packet_end = self.ending & self.symbol.last
        lemma.claim("packet_end follows last", o.p.packet_end == packet_end, when=self.showing)

    def claim_count(self, lemma):
        o = self._o
        lemma.claim("no symbol is invented or repeated", self.inside != 0, when=o.valid)
        lemma.claim("symbol_end marks every last beat", o.p.symbol_end == self.ending, when=o.valid)

    def claim_progress(self, lemma, latency, interval):
        """Neither claim asks anything of `o.ready`, so `o.valid` cannot be waiting for it."""
        lasted = self._proof.lasted
        lemma.claim("no symbol is lost", ~lasted((self.inside != 0) & ~self._o.valid, latency - 1))
        lemma.claim(
            "an empty mapper is ready", ~lasted((self.inside == 0) & ~self._i.ready, interval)
        )

    def add_covers(self, capacity):
        proof, leaves = self._proof, self.showing & self.done
        proof.cover("the largest X leaves", leaves & self.x.all() & self.symbol.last)
        proof.cover(
            "the smallest X leaves with another behind", leaves & (self.x == 0) & (self.inside > 1)
        )
        was_full = Signal()
        with proof.m.If(
            proof.lasted(self.following & (self.inside == capacity) & (self.ahead != 0), 2)
        ):
            proof.m.d.sync += was_full.eq(1)
        proof.cover("a symbol leaves a mapper that was full", leaves & was_full)


def ones(bits):
    return sum(bits, Const(0, 1))[: max(1, len(bits).bit_length())]

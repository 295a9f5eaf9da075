"""Algorithm 1's invariant, X < C(c + 1, i), on a selector of full size and its own table.

One step is proved from every state that keeps the invariant, so no X is ever enumerated.
"""

from math import comb

from amaranth.hdl import Array, Cat, Const, Mux, Signal, signed

from ofdm_im.hdl.im.selectors.ring import RingSelector
from ofdm_im.hdl.im.selectors.walk import walk_of

from .proof import Proof
from .streams import moved


def walk_proof(selector):
    ring = isinstance(selector, RingSelector)
    proof = Proof(selector, horizon=2 * selector.latency if selector.n <= 16 else 24)
    (_watch_ring if ring else _watch_serial)(proof, selector)
    return proof


class _Walk:
    """Follows one X, which the prover picks, through the decisions that the hardware takes.

    The hardware must show the step at candidate c `clocks[c]` clocks after the step before.
    `x` loses C(c, i) at each active c, so if it ends at 0 then the sum of those was X.
    """

    def __init__(self, proof, selector, clocks):
        m, n, k = proof.m, selector.n, selector.k
        self.c, self.i, self.x = (
            Signal(range(n)),
            Signal(range(k + 1)),
            Signal(comb(n, k).bit_length()),
        )
        self.following, self.wait = Signal(), Signal(range(max(clocks)))
        self.margin = Signal(signed(len(self.x) + 1))  # the hardware's X - C(c, i)
        self.active = Signal()  # and its decision
        self.stepping = proof.let(self.following & (self.wait == 0))
        self._proof, self._n, self._k = proof, n, k
        rows = [proof.let(self.c == c) for c in range(n)]
        columns = [proof.let(self.i == i) for i in range(k + 1)]
        self._states = {
            (c, i): proof.let(rows[c] & columns[i])
            for c in range(n)
            for i in range(max(0, c + 1 - (n - k)), min(k, c + 1) + 1)
        }

        with m.If(~self.following):
            m.d.sync += [
                self.following.eq(moved(selector.i) & proof.free("pick")),
                self.c.eq(n - 1),
                self.i.eq(k),
                self.x.eq(selector.i.payload),
                self.wait.eq(clocks[-1] - 1),
            ]
        with m.Elif(self.stepping):
            m.d.sync += [
                self.following.eq(self.c != 0),
                self.c.eq(self.c - 1),
                self.i.eq(self.i - self.active),
                self.x.eq(Mux(self.active, self.margin, self.x)),
                self.wait.eq(Array(clocks[c - 1] - 1 for c in range(n))[self.c]),
            ]
        with m.Else():
            m.d.sync += self.wait.eq(self.wait - 1)

    def binomial(self, rows, columns):
        """C(c + rows, i + columns) from `math.comb`. It is 0 in a state that no walk has."""
        table = {
            (c, i): comb(c + rows, i + columns) if min(c + rows, i + columns) >= 0 else 0
            for c, i in self._states
        }
        bits = (
            Cat(self._states[state] for state, value in table.items() if value >> bit & 1).any()
            for bit in range(len(self.x))
        )
        return self._proof.let(Cat(bits))

    def claim(self, lemma, *, word, counts):
        """`word` is None where the table has no output, and the next margin vouches for it."""
        c, i, x, margin, stepping = self.c, self.i, self.x, self.margin, self.stepping
        lemma.hint("c is a subcarrier", c < self._n, when=self.following)
        lemma.claim("X < C(c+1, i)", x < self.binomial(1, 0), when=self.following)
        # A row at a time, which is far quicker to solve than all at once.
        exact = self._proof.let(margin + self.binomial(0, 0) == x)
        for row in range(self._n):
            lemma.claim(f"margin = X - C({row}, i)", exact, when=stepping & (c == row))
        lemma.claim("c is active if C(c, i) <= X", self.active == (margin >= 0), when=stepping)
        if word is not None:
            right = word == self.binomial(-1, -1)
            lemma.claim("the table gives C(c-1, i-1)", right, when=stepping & (c != 0))
        lemma.hint("the counts", counts, when=stepping)

        ended = self._proof.lemma(1)
        last = stepping & (c == 0)
        ended.claim("exactly k subcarriers are active", i == self.active, when=last)
        ended.claim("the sum of C(c_i, i) is X", Mux(self.active, margin, x) == 0, when=last)
        for name, decision in (("an active", self.active), ("an idle", ~self.active)):
            self._proof.cover(f"{name} step", stepping & (c == self._n - 2) & decision)


def _watch_serial(proof, selector):
    walk, state = _Walk(proof, selector, [1] * selector.n), proof.signals("")
    decisions = proof.component("masks").i
    proof.m.d.comb += [walk.margin.eq(state["margin"]), walk.active.eq(decisions.p.active)]
    lemma, last = proof.lemma(1), walk.c == 0
    lemma.hint("a walk ends at 0", state["candidate"] == 0, when=selector.i.ready)
    in_step = (state["candidate"] == walk.c) & (selector.i.ready == last)
    recorded = decisions.valid & (decisions.p.last == last)
    lemma.hint("a step a clock", in_step & recorded, when=walk.following)
    counts = (state["ones_left"] == walk.i) & (state["zeros_left"] == walk.c + 1 - walk.i)
    walk.claim(lemma, word=proof.component("rom").word, counts=counts)


def _watch_ring(proof, selector):
    n, stages = selector.n, selector.stages
    laps = n // len(stages)
    owners = [stages[(n - 1 - c) // laps] for c in range(n)]
    clocks = [stage.slots for stage in owners]
    walk = _Walk(proof, selector, clocks)

    def at_row(values):
        return proof.let(Array(values)[walk.c])

    def shown(field):
        return at_row(field(walk_of(stage.o)) for stage in owners)

    # A stage holds an idle subcarrier's margin as its complement.
    proof.m.d.comb += walk.active.eq(at_row(stage.decision for stage in owners))
    folded = Cat(shown(lambda state: state.remainder), Const(0, len(walk.margin)))
    proof.m.d.comb += walk.margin.eq(Mux(walk.active, folded, ~folded))

    timing, phase = proof.lemma(1), stages[0].phase
    rings_turn_together(timing, selector)
    due = at_row(sum(clocks[c:]) % laps for c in range(n))
    on_time = (walk.c < n) & (walk.wait < at_row(clocks)) & ((phase + walk.wait) % laps == due)
    timing.hint("a step a lap", on_time, when=walk.following)
    lead = proof.let(2 * walk.i - walk.c - 1)  # of the ones over the zeros
    signed_right = (lead == 0) | (shown(lambda state: state.more_ones) == (lead > 0))
    walk.claim(
        proof.lemma(max(clocks)),
        word=at_row(stage.word_out for stage in owners) if laps > 2 else None,
        counts=(shown(lambda state: state.gap) == abs(lead)) & signed_right,
    )


def rings_turn_together(lemma, selector):
    """Each ring counts for itself, and no run of clocks shows induction that they agree."""
    stages = selector.stages
    phase, laps = stages[0].phase, len(stages[0].rows)
    together = Cat((s.phase == phase) & (s.entering == (phase == 0)) for s in stages if laps > 1)
    lemma.hint("the rings turn together", together.all() & (phase < laps))
    if laps > 1:
        lemma.hint("walks enter at phase 0", selector.i.ready == (phase == 0))

"""Two ways to find the k-th greatest strength of a block."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fixed_receiver import STRENGTH_BITS
from ...lib.counters import starts_block
from ...lib.pipeline import delay, register
from ..scheme_list import Served, mcs_of, setting
from .beats import readings


class ThresholdSearch(wiring.Component):
    """`level` is the k-th greatest strength, and the k strongest hold it `repeats` + 1 times.

    Both appear `latency` clocks after a block's last reading and stay until the next block's do.
    """

    latency: int

    def __init__(self, scheme: Served, level_bits: int, **ports: Any) -> None:
        self._scheme, self._k = scheme, scheme.k
        super().__init__(
            {
                "i": In(readings(scheme)),
                "level": Out(level_bits),
                "repeats": Out(range(scheme.k)),
                **ports,
            }
        )


class SortedChain(ThresholdSearch):
    """The k greatest strengths so far, in order, with a comparator on each. For small k."""

    latency = 3

    def __init__(self, scheme: Served) -> None:
        super().__init__(scheme, STRENGTH_BITS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, strength = self.i, self.i.p.reading.strength
        first = starts_block(m, i.valid, i.p.last)
        best = [Signal(STRENGTH_BITS, reset_less=True, name=f"best{j}") for j in range(self._k)]
        beaten = [strength > cell for cell in best]
        with m.If(i.valid):
            with m.If(first):
                m.d.sync += Cat(best).eq(strength)  # zeros below: no strength is less
            with m.Else():
                for j, cell in enumerate(best):
                    with m.If(beaten[j]):
                        m.d.sync += cell.eq(
                            Mux(beaten[j - 1], best[j - 1], strength) if j else strength
                        )

        weakest = register(m, best[-1], "weakest")
        equal = [register(m, cell == best[-1], "equal") for cell in best[:-1]]
        with m.If(delay(m, i.valid & i.p.last, 2, "done", reset=True)):
            m.d.sync += [self.level.eq(weakest), self.repeats.eq(sum(equal))]
        return m


class Histogram(ThresholdSearch):
    """The next four bits of the threshold, below the `known_bits` that an earlier pass found.

    There is a counter for each value of those bits, of the strengths at or above it, so the answer
    is the highest counter that reached k and needs no scan. `known` is steady through a block.
    """

    latency = 4
    digit_bits = 4

    def __init__(self, scheme: Served, known_bits: int) -> None:
        assert scheme.positions >= self.latency
        super().__init__(scheme, known_bits + self.digit_bits, known=In(known_bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, k, bins = self.i, self._k, 1 << self.digit_bits
        top = i.p.reading.strength[-len(self.level) :]
        digit, prefix = register(m, top[: self.digit_bits], "digit"), top[self.digit_bits :]
        above, inside = (
            register(m, prefix > self.known, "above"),
            register(m, prefix == self.known, "inside"),
        )
        valid = delay(m, i.valid, 2, "valid", reset=True)
        first = delay(m, starts_block(m, i.valid, i.p.last), 2, "first")

        less_one = setting(m, self._scheme, mcs_of(i.p), lambda each: each.k - 1, "less_one", 2)
        less_two = setting(m, self._scheme, mcs_of(i.p), lambda each: each.k - 2, "less_two", 2)

        # Bin 0 has no counter: the earlier pass, or the size of the block, vouches for it.
        reached, short = [Const(1)], []
        for value in range(1, bins + 1):
            at_least = Const((1 << bins) - (1 << value), bins).bit_select(digit, 1)
            hit = register(m, above | (inside & at_least), "hit")
            count = Signal(range(-1, k), reset_less=True, name=f"short{value}")
            with m.If(valid & first):
                m.d.sync += count.eq(Mux(hit, less_two, less_one))
            with m.Elif(valid & hit & ~count[-1]):
                m.d.sync += count.eq(count - 1)
            reached.append(count[-1])
            short.append(count[:-1])

        known = Signal.like(self.known, reset_less=True)
        with m.If(i.valid & i.p.last):
            m.d.sync += known.eq(self.known)
        highest = [reached[value] & ~reached[value + 1] for value in range(bins)]

        def pick(choices: list[Any]) -> Any:
            return reduce(or_, (Mux(*pair, 0) for pair in zip(highest, choices, strict=True)))

        with m.If(delay(m, i.valid & i.p.last, 3, "done", reset=True)):
            m.d.sync += [
                self.level.eq(Cat(pick(list(range(bins))), known)),
                self.repeats.eq(pick(short)),  # what the bin above still lacks is made up by ties
            ]
        return m

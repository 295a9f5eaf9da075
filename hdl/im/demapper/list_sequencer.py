# amaranth: UnusedElaboratable=no
"""The sequencer for a list of schemes."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...lib.pipeline import delay, register
from ...lib.queues import FIFO_CLOCKS, plain_fifo
from ...lib.streams import fill
from ..rankers.exact import ExactRanker
from ..scheme_list import DIGIT_BITS, SchemeList, digit_count, leading_bits, setting
from .beats import chunks, decisions


class ListSequencer(wiring.Component):
    """Ranks each block while its labels wait, then sends a digit of X or a label a clock.

    `i` takes `decisions`, each label at the top of its field, and `o` gives `chunks`. A block's
    first chunk comes a fixed time after its last decision, so blocks of any schemes keep apart.
    `latency` is to the last chunk under the scheme that has the most.
    """

    def __init__(self, schemes: SchemeList) -> None:
        self._schemes = schemes
        self._ranker = ExactRanker(schemes, size=schemes.index_bits)  # all of X as one digit
        most = max(digit_count(scheme) + scheme.k for scheme in schemes.schemes)
        self.latency = self._ranker.latency + FIFO_CLOCKS + 1 + most
        super().__init__({"i": In(decisions(schemes)), "o": Out(chunks(DIGIT_BITS, schemes))})

    def elaborate(self, platform: Any) -> Module:
        m, schemes, i = Module(), self._schemes, self.i
        m.submodules.ranker = ranker = self._ranker
        m.d.comb += [
            ranker.i.valid.eq(i.valid),
            ranker.mcs.eq(i.p.mcs),
            *fill(ranker.i.p, active=i.p.active, last=i.p.last),
        ]
        coming = delay(m, i.p.mcs, ranker.latency - 1, "coming")

        def chosen(name: str, rule: Any) -> Any:
            return setting(m, schemes, coming, rule, name, clocks=1)

        # The block that is being sent. Each count ends at -1.
        rank = Signal(schemes.index_bits + 1, reset_less=True)
        place = Signal(schemes.places, reset_less=True)
        ends_packet = Signal(reset_less=True)
        digit = Signal(range(-1, -(-schemes.index_bits // DIGIT_BITS) + 1), init=-1)
        labels_left = Signal(range(-1, schemes.k), init=-1)
        count = Signal(range(DIGIT_BITS + 1), reset_less=True)  # the bits of the next chunk
        point_bits = Signal.like(count, reset_less=True)
        is_digit, is_label = ~digit[-1], digit[-1] & ~labels_left[-1]
        loads = [
            rank.eq(Cat(ranker.o.p.digit[: schemes.index_bits], ranker.o.p.illegal)),
            place.eq(register(m, coming, "next_place")),
            ends_packet.eq(delay(m, i.p.packet_end, ranker.latency, "packet_end")),
            digit.eq(chosen("top_digit", lambda scheme: digit_count(scheme) - 1)),
            labels_left.eq(chosen("labels", lambda scheme: scheme.k - 1)),
            count.eq(chosen("leading", leading_bits)),
            point_bits.eq(chosen("size", lambda scheme: scheme.bits_per_point)),
        ]
        with m.If(ranker.o.valid):
            m.d.sync += loads
        with m.Elif(is_digit):
            m.d.sync += [digit.eq(digit - 1), count.eq(Mux(digit == 0, point_bits, DIGIT_BITS))]
        with m.Elif(is_label):
            m.d.sync += labels_left.eq(labels_left - 1)

        # A block's labels may all still wait when all of the next block's have come.
        depth = 2 * schemes.k + ranker.latency + 2
        label = plain_fifo(m, i.p.label, i.valid & i.p.active, is_label, depth, "waiting")
        picked = register(m, rank.word_select(digit[:-1], DIGIT_BITS), "picked")
        shift = register(m, (DIGIT_BITS - count)[:3], "shift")
        raised = register(m, (picked << shift)[:DIGIT_BITS], "raised")
        label = Cat(Const(0, DIGIT_BITS - len(label)), label)
        bits = Mux(delay(m, is_digit, FIFO_CLOCKS, "is_digit"), raised, label)
        # A rank is below 2 ** (p1 + 1), so bit p1 says that no X gives it.
        illegal = Cat(rank[scheme.index_bits] for scheme in schemes.schemes).bit_select(place, 1)
        last = ends_packet & is_label & (labels_left == 0)
        clocks = FIFO_CLOCKS + 1
        m.d.comb += [
            self.o.valid.eq(delay(m, is_digit | is_label, clocks, "valid", reset=True)),
            *fill(
                self.o.p,
                bits=register(m, bits, "bits"),
                count=delay(m, count, clocks, "count"),
                illegal=delay(m, illegal, clocks, "illegal"),
                last=delay(m, last, clocks, "last"),
                mcs=delay(m, place, clocks, "mcs"),
            ),
        ]
        return m

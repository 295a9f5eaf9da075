"""The compact code's walk, with several blocks taking turns in one pipeline.

A step takes five clocks, because the tables are read a step ahead, for both of its outcomes:

    clock   this step                           the next step, if active and if idle
      1     the state, and its segment of exp2  LG[ones] and LG[zeros - 1] are being read
      2     the segment's rise                  those words
      3     the mantissa; X's next word         both logarithms
      4     the threshold; the window, moved    their segments are being read
      5     the decision                        both segments, of which the decision picks one
"""

from collections.abc import Sequence
from itertools import count
from math import gcd
from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ....model.im.compact import CompactCode
from ....model.im.compact.roms import WORD
from ...lib.counters import above_zero
from ...lib.pipeline import delay, register
from .weight import READ_CLOCKS, THRESHOLD_CLOCKS, Weigher
from .window import Window, first_log, top

STEP_LATENCY = THRESHOLD_CLOCKS + 1  # from a walk's state to its decision


def ring_clocks(*sizes: int) -> int:
    """Clocks a step. With no factor shared with N, walks begun N clocks apart never collide."""
    return next(ring for ring in count(STEP_LATENCY + 1) if all(gcd(ring, n) == 1 for n in sizes))


def index_words(code: CompactCode) -> int:
    return -(-code.index_bits // WORD)


def decisions(slots: int, n: int) -> stream.Signature:
    """One subcarrier of the block in `slot`. `last` is on subcarrier 0, the last one decided."""
    fields = {"slot": range(slots), "subcarrier": range(n), "active": 1, "last": 1}
    return stream.Signature(data.StructLayout(fields), always_ready=True)


class CompactSelector(wiring.Component):
    """Words of X in on `i`, most significant first; decisions out on `o`, highest subcarrier first.

    A step takes `ring` clocks, and that many blocks go round at once. A walk starts N clocks after
    the one before it, or whole turns of the ring later, and so always finds its place free. Its
    first decision comes `STEP_LATENCY` + 1 clocks after that. Each block has the next of `slots`,
    which must be more than `ring`, and keeps it until a pulse on `release`.

    Of several `codes` it serves the one that `choice` names. That may change only while no block
    is inside, and `SETTLING` clocks before the next word. The bits above X must then be 0.
    """

    SETTLING = 4

    def __init__(self, codes: Sequence[CompactCode], slots: int) -> None:
        self._codes, self._slots, self._window = codes, slots, Window.of(codes)
        self._n, self.ring = max(code.n for code in codes), ring_clocks(*(c.n for c in codes))
        assert slots > self.ring
        super().__init__(
            {
                "choice": In(range(len(codes))),
                "i": In(stream.Signature(WORD)),
                "o": Out(decisions(slots, self._n)),
                "release": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        codes, window, weigher = self._codes, self._window, Weigher(m, self._codes, self.choice)
        m.submodules.words = words = memory.Memory(
            shape=WORD, depth=self._slots << window.address_bits, init=[]
        )
        start, head, next_slot = self._load(m, weigher, words.write_port())

        # The state, at clock 1. `zeros` is less one, so its sign says that none is left.
        walking = Signal()
        subcarrier = Signal(range(self._n), reset_less=True)
        ones = Signal(range(max(code.k for code in codes) + 1), reset_less=True)
        zeros = Signal(range(-1, max(code.n - code.k for code in codes)), reset_less=True)
        slot = Signal(range(self._slots), reset_less=True)
        log = Signal(weigher.log_bits, reset_less=True)
        segment = Signal(weigher.segment, reset_less=True)
        remainder = Signal(window.bits, reset_less=True)
        place = Signal(window.place_shape, reset_less=True)

        def at(clock: int, value: Value, name: str, since: int = 1, **options: bool) -> Value:
            return delay(m, value, clock - since, name, **options)

        # A place in the ring whose walk ends, or that has none, gets ready for a new one. It does
        # so by the idle outcome, into which the initial state is put.
        decide, turn = STEP_LATENCY + 1, self.ring
        goes_on = at(2, walking & subcarrier.any(), "goes_on", reset=True)
        again = at(decide - 1, goes_on, "again", 2, reset=True)

        def if_idle(value: Value, initial: Any, name: str) -> Value:
            stepped = Mux(again, at(decide - 1, value, f"{name}_kept"), initial)
            return at(turn, stepped, f"{name}_if_idle", decide - 1)

        # If the threshold has sunk into the next word of X, slide the window down to it.
        moves = segment.parity != place[0]
        reader, below = words.read_port(), place - 1
        m.d.comb += reader.addr.eq(Cat(below[: window.address_bits], slot))
        word = Mux(at(3, below[-1], "exhausted"), 0, register(m, reader.data, "word"))
        before = Mux(register(m, start, "started"), head, remainder)
        before = at(3, before[: window.bits], "before")
        slid = register(m, Mux(at(3, moves, "moves"), Cat(word, before[:-WORD]), before), "slid")
        new_place = Mux(moves, below, place)[: len(place)].as_signed()
        new_place = if_idle(new_place, weigher.setting(top, "top"), "place")

        # The step itself. Dropping the difference's fraction rounds the threshold up.
        difference = slid - weigher.threshold(segment)
        no_ones, no_zeros = at(4, ~ones.any(), "no_ones"), at(4, zeros[-1], "no_zeros")
        lit = no_zeros | (~no_ones & ~difference[-1])
        active = at(turn, again & lit, "takes_active", decide - 1)
        reduced = at(turn, difference[:-1], "difference", decide - 1) & ~window.fraction(new_place)

        ones_if_active = at(turn, (ones - 1)[: len(ones)], "ones_if_active")
        ones_if_idle = if_idle(ones, weigher.setting(lambda code: code.k, "k"), "ones")
        idle = weigher.setting(lambda code: code.n - code.k - 1, "idle")
        zeros_if_idle = if_idle((zeros - 1)[: len(zeros)].as_signed(), idle, "zeros")
        next_ones = Mux(active, ones_if_active, ones_if_idle)
        next_zeros = Mux(active, at(turn, zeros, "zeros_if_active"), zeros_if_idle)
        highest = weigher.setting(lambda code: code.n - 1, "highest")
        lower = at(2, (subcarrier - 1)[: len(subcarrier)], "lower")
        lower = at(turn - READ_CLOCKS, Mux(goes_on, lower, highest), "next_subcarrier", 2)

        # The logarithm loses LG[subcarrier], and gains the discount and LG of the count that falls.
        row, for_zero, for_one = weigher.logs(lower, next_zeros[: len(zeros) - 1], next_ones)
        common = register(m, log + register(m, weigher.discount - row, "loss"), "common")
        initial = weigher.log_setting(first_log, "first_log")
        logs = [
            at(turn - READ_CLOCKS, outcome[: len(log)], f"log_if_{name}", 2)
            for name, outcome in (
                ("active", common + for_one),
                ("idle", Mux(goes_on, common + for_zero, initial)),
            )
        ]
        m.d.sync += [
            walking.eq(start | at(turn, again, "stays", decide - 1, reset=True)),
            subcarrier.eq(delay(m, lower, READ_CLOCKS, "subcarrier")),
            ones.eq(next_ones),
            zeros.eq(next_zeros),
            slot.eq(Mux(start, next_slot, at(turn, slot, "slot"))),
            log.eq(Mux(active, *(delay(m, each, READ_CLOCKS, "next_log") for each in logs))),
            segment.eq(Mux(active, *weigher.segments(*logs))),
            remainder.eq(Mux(active, reduced, at(turn, slid, "unreduced", decide - 1))),
            place.eq(new_place),
        ]
        m.d.comb += [
            self.o.valid.eq(at(decide, walking, "decided", reset=True)),
            self.o.p.slot.eq(at(decide, slot, "decided_slot")),
            self.o.p.subcarrier.eq(at(decide, subcarrier, "decided_subcarrier")),
            self.o.p.active.eq(register(m, lit, "active")),
            self.o.p.last.eq(register(m, ~again, "last")),
        ]
        return m

    def _load(self, m: Module, weigher: Weigher, writer: Any) -> tuple[Value, Value, Value]:
        """Take in one X, and start its walk when its place in the ring comes round.

        Returns the start, the slot, and the window's first contents, which hold for a clock after
        the start. The lower words go to RAM.
        """
        codes, window, i = self._codes, self._window, self.i
        loaded = Signal()
        fresh = Signal(init=1)  # the next word is an X's first
        slot = Signal(range(self._slots))
        first = weigher.setting(lambda code: index_words(code) - 1, "first_word")
        arriving = Signal(range(max(map(index_words, codes))), init=index_words(codes[0]) - 1)
        head_word = weigher.setting(lambda code: max(0, top(code)), "head_word")
        head_bits = max(code.index_bits - WORD * max(0, top(code)) for code in codes)
        head = Signal(head_bits, reset_less=True)
        taken = i.valid & i.ready
        m.d.comb += [
            i.ready.eq(~loaded),
            writer.en.eq(taken),  # a top word may wrap, but is then overwritten
            writer.addr.eq(Cat(arriving[: window.address_bits], slot)),
            writer.data.eq(i.p),
        ]
        with m.If(taken):
            m.d.sync += arriving.eq(arriving - 1), fresh.eq(arriving == 0), loaded.eq(arriving == 0)
            with m.If(arriving >= head_word):
                m.d.sync += head.eq(Cat(i.p, Mux(fresh, 0, head)))
        with m.Elif(fresh):
            m.d.sync += arriving.eq(first)

        start = Signal()
        free = above_zero(m, self._slots, self._slots, self.release, start, "free")
        spacing = weigher.setting(lambda code: code.n - 2, "spacing")
        pause = Signal(range(-1, max(self._n, self.ring) - 1), init=-1)
        m.d.comb += start.eq(loaded & pause[-1] & free)
        m.d.sync += pause.eq(Mux(pause[-1], self.ring - 2, pause - 1))
        with m.If(start):
            m.d.sync += loaded.eq(0), pause.eq(spacing)
            m.d.sync += slot.eq(Mux(slot == self._slots - 1, 0, slot + 1))
        # An X so short that the window starts below the binary point is moved up to meet it.
        raised = weigher.setting(lambda code: max(0, -top(code)), "raised")
        return start, Array(head << WORD * n for n in range(1 - window.lowest))[raised], slot

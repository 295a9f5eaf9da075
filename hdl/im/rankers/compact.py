"""The compact code's ranker: the walk run backwards, with a check of every idle subcarrier."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory
from amaranth.lib.wiring import In

from ....model.im.compact import CompactCode
from ....model.im.compact.roms import WORD
from ....model.scheme import Scheme
from ...lib.counters import burst, starts_block
from ...lib.pipeline import delay, register
from ..compact.weight import READ_CLOCKS, THRESHOLD_CLOCKS, Weigher
from ..compact.window import Window, bottom, top
from .base import Ranker

# Clocks from a mask bit to each thing that follows from it.
_STEP = 1 + READ_CLOCKS + 1  # the counts, their words of LG, and the change in the logarithm
_LOG = _STEP + 1
_SEGMENT = _LOG + READ_CLOCKS
_READ_LATENCY = 5  # from a block's final total to its first digit


class CompactRanker(Ranker):
    """Add each active subcarrier's threshold into a window that slides up X.

    The mapper would have lit an idle subcarrier if the sum below it reached its threshold, so
    such a sum makes the pattern illegal. So does a total of more than `index_bits`.
    Words that leave the window wait in RAM, because X must go out from the top.

    Given several schemes, it serves the one that `choice` names. That must hold from a block's
    first mask bit to its last digit. `size` is the bits of a digit, and `in_logic` spares the
    multiplier block for one more clock.
    """

    def __init__(
        self, schemes: Scheme | Sequence[Scheme], *, size: int | None = None, in_logic: bool = False
    ) -> None:
        schemes = [schemes] if isinstance(schemes, Scheme) else schemes
        self._codes = [CompactCode(scheme.positions, scheme.k) for scheme in schemes]
        self._window, self._in_logic = Window.of(self._codes), in_logic
        longest = max(schemes, key=lambda scheme: scheme.index_code.index_bits)
        choice = In(range(len(schemes)))
        self._to_total = _SEGMENT + THRESHOLD_CLOCKS + in_logic + 1
        super().__init__(longest, latency=self._to_total + _READ_LATENCY, size=size, choice=choice)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        window, i, weigher = self._window, self.i, Weigher(m, self._codes, self.choice)
        m.submodules.words = words = memory.Memory(
            shape=WORD, depth=2 << window.address_bits, init=[]
        )
        finished = delay(m, i.valid & i.p.last, self._to_total, "finished", reset=True)
        bank = Signal()
        head = Signal(window.bits, reset_less=True)
        total, strayed = self._add_up(m, weigher, words.write_port(), bank)
        with m.If(finished):
            m.d.sync += bank.eq(~bank), head.eq(total)

        # No weight is above its binomial, so the total is under C(n, k): at most two bits too long.
        length = weigher.setting(lambda code: code.index_bits - WORD * top(code), "head_bits")
        too_large = register(m, head.bit_select(length, 2).any(), "large")
        verdict = delay(m, strayed | too_large, _READ_LATENCY - 3, "verdict")
        start = delay(m, finished, _READ_LATENCY - 1, "start", reset=True)
        illegal = Signal(reset_less=True)
        with m.If(start):
            m.d.sync += illegal.eq(verdict)
        digit = self._read_out(m, weigher, words.read_port(), ~bank, head, finished)
        digits = weigher.setting(self._digits, "digits")
        m.d.comb += self.send(*burst(m, start, digits), digit, illegal)
        return m

    def _digits(self, code: CompactCode) -> int:
        return max(1, -(-code.index_bits // self.digit_bits))

    def _follow(self, m: Module, weigher: Weigher, first: Value) -> tuple[Signal, Value]:
        """The threshold's logarithm, `_LOG` clocks after its mask bit. Also, one clock after that
        bit, whether the walk had a choice there: some subcarriers so far are active and some idle.
        """
        active, codes = self.i.p.active, self._codes
        subcarrier = Signal(range(max(code.n for code in codes)), reset_less=True)
        ones = Signal(range(max(code.k for code in codes) + 1), reset_less=True)
        zeros = Signal(range(-1, max(code.n - code.k for code in codes)), reset_less=True)  # less 1
        m.d.sync += [
            subcarrier.eq(Mux(first, 0, subcarrier + 1)),
            ones.eq(Mux(first, 0, ones) + active),
            zeros.eq(Mux(first, -1, zeros) + ~active),
        ]
        grown = Mux(register(m, active, "was_active"), ones, zeros[:-1])
        row, count = weigher.logs(subcarrier, grown)
        step = register(m, row - count - weigher.discount, "step")
        log = Signal(weigher.log_bits, reset_less=True)
        origin = weigher.log_setting(lambda code: 0, "origin")
        m.d.sync += log.eq(Mux(delay(m, first, _STEP, "at_origin"), origin, log + step))
        return log, ones.any() & ~zeros[-1]

    def _add_up(
        self, m: Module, weigher: Weigher, writer: Any, bank: Value
    ) -> tuple[Signal, Signal]:
        """The running total, and two clocks behind it whether the block has broken a check."""
        window, i, ahead = self._window, self.i, self._to_total - 2
        first = starts_block(m, i.valid, i.p.last)
        log, choice = self._follow(m, weigher, first)
        segment = weigher.segment(*weigher.segments(log))
        threshold = weigher.threshold(segment, in_logic=self._in_logic)

        # The window's move is settled a clock early, to keep it out of the adder's loop.
        restart, active = delay(m, first, ahead, "first"), delay(m, i.p.active, ahead, "active")
        choice = ~restart & delay(m, choice, ahead - 1, "choice")
        parity = delay(m, segment.parity, ahead - _SEGMENT, "parity")
        next_place = Signal(window.place_shape, reset_less=True)
        will_move = choice & (parity != next_place[0])
        lowest = weigher.setting(bottom, "bottom")
        m.d.sync += next_place.eq(Mux(restart, lowest, next_place + will_move))
        fresh, moves = register(m, restart, "fresh"), register(m, will_move, "moves")
        place, adds = register(m, next_place, "place"), register(m, choice & active, "adds")

        # With ones all through the fraction, any fraction in a term carries: it is rounded up.
        total = Signal(window.bits, reset_less=True)
        fraction = window.fraction(place)
        filled = total | fraction
        added = Mux(moves, filled[WORD:], filled) + Mux(adds, threshold, 0)
        m.d.sync += total.eq(Mux(fresh, 0, added))
        m.d.comb += [
            writer.en.eq(moves & ~place[-1]),
            writer.addr.eq(Cat((place - weigher.setting(top, "top"))[: window.address_bits], bank)),
            writer.data.eq(total),
        ]

        reached = (total & ~fraction) >= register(m, threshold, "limit")
        breaks = delay(m, choice & ~active, 3, "checks") & register(m, reached, "reached")
        strayed = Signal(reset_less=True)
        m.d.sync += strayed.eq(~delay(m, fresh, 2, "fresh") & (strayed | breaks))
        return total, strayed

    def _read_out(
        self, m: Module, weigher: Weigher, reader: Any, bank: Value, head: Value, start: Value
    ) -> Value:
        """X's digits, from the window's last contents and then from RAM.

        A digit may straddle two words, so reading begins one digit above the first.
        """
        window, size = self._window, self.digit_bits
        above = weigher.setting(lambda code: size * self._digits(code) - WORD * top(code), "above")
        span = max(4 * WORD, WORD * window.highest)
        lowest = Signal(range(-span, span), reset_less=True)  # the digit's, counted from `head`
        m.d.sync += lowest.eq(Mux(start, above, lowest - size))
        offset, place = lowest[:4], lowest[4:]
        m.d.comb += reader.addr.eq(Cat(place[: window.address_bits], bank))

        head_word = register(m, head.word_select(place[:2], WORD), "head_word")
        word = register(m, Mux(register(m, lowest[-1], "in_ram"), reader.data, head_word), "word")
        word_above = Signal(size - 1, reset_less=True)
        odd = register(m, place[0], "odd")
        with m.If(odd != register(m, odd, "was_odd")):
            m.d.sync += word_above.eq(word)
        digit = Cat(word, word_above).bit_select(delay(m, offset, 2, "offset"), size)
        return register(m, digit, "digit")

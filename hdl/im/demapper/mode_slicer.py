"""The slicer of the dual, iq and shaped families, with or without gains."""

from math import isqrt
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model import fixed_modes
from ....model.fixed_gains import MAX_MATCHED_WIDTH, guard_bits
from ....model.fixed_receiver import STEP_BITS, STRENGTH_BITS
from ....model.scheme import Scheme
from ...lib.pipeline import delay, register
from ...lib.rom import lookup
from ...lib.streams import sample_beat
from .beats import framed, matched_beat, positions_of, subcarriers
from .scorer import COMPAND_CLOCKS, compand, size_of


class _Weighed(NamedTuple):
    """A position's score and its labels, mode 0's lowest, each with its clocks from the input."""

    score: Value
    score_clocks: int
    labels: Value
    label_clocks: int


class ModeSlicer(wiring.Component):
    """Gives a subcarrier's readings `latency` clocks later. `model.fixed_modes` has the rules.

    With `matched` it takes conj(h)·y and |h|², and every threshold moves with the power.
    """

    def __init__(self, scheme: Scheme, width: int, *, matched: bool = False) -> None:
        self._scheme, self._width, self._matched = scheme, width, matched
        self._terms = fixed_modes.boundary_terms(scheme) if matched else []
        self._scaling = max(0, len(self._terms) - 1).bit_length()
        folds = scheme.bits_per_point // 2
        weighing = (
            max(2, folds) if scheme.kind.on_axes else {2: 2, 4: 5}.get(scheme.order, folds + 3)
        )
        self._weighed = self._scaling + weighing
        self.latency = self._weighed + 1 + COMPAND_CLOCKS * matched
        beat = matched_beat(width) if matched else sample_beat(1, width)
        super().__init__({"i": In(framed(beat)), "o": Out(subcarriers(scheme))})

    def elaborate(self, platform: Any) -> Module:
        m, scheme, i, o = Module(), self._scheme, self.i, self.o
        edge: Value | int
        if self._matched:
            pair, shift = i.p.values.matched, guard_bits(self._width)
            edge = self._scaled(m, i.p.values.power.shift_left(shift))
        else:
            kept = fixed_modes.fraction_bits(scheme)
            pair, shift = i.p.values.samples[0], kept + 2 - self._width
            edge = round(fixed_modes.boundary(scheme) * 2**kept)
        rules = _Rules(m, scheme, edge, self._scaling)
        weighed = rules.weigh(*(axis.shift_left(shift) for axis in (pair.i, pair.q)))
        for reading, found in zip(positions_of(scheme, o.p.reading), weighed, strict=True):
            score = delay(m, found.score, self._weighed - found.score_clocks, "score")
            labels = delay(m, found.labels, self.latency - found.label_clocks, "labels")
            m.d.comb += [
                reading.strength.eq(self._strength(m, score)),
                reading.label.eq(labels),
            ]
        m.d.comb += [
            o.valid.eq(delay(m, i.valid, self.latency, "valid", reset=True)),
            o.p.last.eq(delay(m, i.p.last, self.latency, "last")),
            o.p.packet_end.eq(delay(m, i.p.packet_end, self.latency, "packet_end")),
        ]
        return m

    def _strength(self, m: Module, score: Value) -> Value:
        if self._matched:
            return compand(m, _clip(m, score, MAX_MATCHED_WIDTH))
        return _clip(m, score[STEP_BITS:], STRENGTH_BITS - 1) ^ 1 << STRENGTH_BITS - 1

    def _scaled(self, m: Module, power: Value) -> Value | int:
        """The boundary times the power, from a tree of adders. Each term outweighs the later."""
        terms = [(sign, (power << 1)[shift:]) for sign, shift in self._terms]
        for _ in range(self._scaling):
            pairs, terms = [terms[at : at + 2] for at in range(0, len(terms), 2)], []
            for (sign, total), *others in pairs:
                for other_sign, other in others:
                    total = total + other if other_sign == sign else total - other
                terms.append((sign, register(m, total[: len(power) + 1], "scaled")))
        return terms[0][1] if terms else 0


class _Rules:
    """Each family's datapath. `edge` is the boundary, known `start` clocks after the input.

    Throughout, `t` is the clocks after the input at which the axes' sizes and signs come.
    """

    def __init__(self, m: Module, scheme: Scheme, edge: Value | int, start: int) -> None:
        self._m, self._scheme, self._edges, self._start = m, scheme, [edge], start

    def weigh(self, i: Value, q: Value) -> list[_Weighed]:
        m, scheme, t = self._m, self._scheme, self._start + 1
        sizes = [delay(m, size_of(axis), t, "size") for axis in (i, q)]
        if scheme.order == 2:
            score = register(m, sizes[1] - sizes[0], "score")
            return [_Weighed(score, t + 1, ~Cat(i[-1], q[-1]), 0)]
        signs = [delay(m, ~axis[-1], t, "positive") for axis in (i, q)]
        if scheme.kind.on_axes:
            return [self._on_axis(*each, t) for each in zip(sizes, signs, strict=True)]
        return [(self._dual_qpsk if scheme.order == 4 else self._dual_qam)(sizes, signs, t)]

    def _on_axis(self, distance: Value, positive: Value, t: int) -> _Weighed:
        m, folds = self._m, self._scheme.bits_per_point // 2 - 1
        beyonds = self._fold(distance, self._boundary(0, t), folds, t)
        gray, sign = self._inside(beyonds), delay(m, positive, folds, "sign")
        if self._scheme.kind.silent:
            score = register(m, distance - self._boundary(folds + 1, t), "score")
            return _Weighed(score, t + 1, Cat(gray, sign), t + folds)
        inner, rest, beside = gray[-1], gray[:-1], Const(1 << folds >> 2, folds - 1)
        labels = Cat(Mux(inner, rest, beside), sign, Mux(inner, beside, rest), sign)
        return _Weighed(beyonds[0], t + 1, labels, t + folds)

    def _dual_qpsk(self, sizes: list[Value], signs: list[Value], t: int) -> _Weighed:
        m = self._m
        level = register(m, sizes[0] > sizes[1], "level")
        i, q = (register(m, each, "held") for each in sizes)
        up_i, up_q = (register(m, sign, "up") for sign in signs)
        labels = Cat(up_q, up_i, Mux(level, ~up_i, up_q), Mux(level, up_i, up_q))
        greater = register(m, Mux(level, i, q), "greater")
        lesser = register(m, Mux(level, q, i), "lesser")
        credit = register(m, ((greater << 1) - greater[2:])[:-1], "credit")
        debit = register(m, lesser + self._boundary(0, t + 2), "debit")
        return _Weighed(register(m, credit - debit, "score"), t + 4, labels, t + 1)

    def _dual_qam(self, sizes: list[Value], signs: list[Value], t: int) -> _Weighed:
        m, folds, side = self._m, self._scheme.bits_per_point // 2, isqrt(self._scheme.order)
        table = [0] * 2 * side
        for negative in False, True:
            for cell in range(side):
                low, high = (s ^ s >> 1 for s in fixed_modes.dual_steps(side, cell, negative))
                table[negative * side + (cell ^ cell >> 1 ^ side // 2)] = high << folds | low
        first = self._boundary(0, t - 1) - self._boundary(folds, t - 1)
        if isinstance(first, Value):
            first = register(m, first[:-1], "first_edge")
        scores, labels, folded = [], [], t + folds
        for name, distance, positive in zip("iq", sizes, signs, strict=True):
            beyonds, sign = self._fold(distance, first, folds, t), delay(m, positive, folds, "sign")
            outward = register(m, size_of(beyonds[-1]) - self._boundary(folds, folded), "outward")
            flip = (~register(m, sign, "outward_sign")).replicate(len(outward))
            scores.append((outward.as_unsigned() ^ flip).as_signed())
            labels.append(Signal(2 * folds, name=f"labels_{name}"))
            nearest = lookup(m, Cat(self._inside(beyonds), ~sign), table, f"near_{name}")
            m.d.comb += labels[-1].eq(nearest)
        by_mode = Cat(each.word_select(mode, folds) for mode in (0, 1) for each in labels[::-1])
        return _Weighed(register(m, scores[0] + scores[1], "score"), folded + 2, by_mode, folded)

    def _fold(self, distance: Value, first: Value | int, folds: int, t: int) -> list[Value]:
        """How far the axis is beyond each boundary, folded about those before: a clock each."""
        beyonds: list[Value] = []
        for fold in range(folds):
            edge = self._boundary(fold, t + fold) if fold else first
            beyonds.append(register(self._m, distance - edge, "beyond"))
            distance = size_of(beyonds[-1])
        return beyonds

    def _inside(self, beyonds: list[Value]) -> Value:
        """The Gray bits that the folds decide, the first on top, beside the last fold."""
        newest_first = enumerate(reversed(beyonds))
        return Cat(delay(self._m, beyond[-1], age, "inside") for age, beyond in newest_first)

    def _boundary(self, shift: int, t: int) -> Any:
        """The boundary >> `shift`, `t` clocks after the input."""
        if isinstance(self._edges[0], int):
            return self._edges[0] >> shift
        while len(self._edges) <= t - self._start:
            self._edges.append(register(self._m, self._edges[-1], "edge"))
        return Value.cast(self._edges[t - self._start])[shift:]


def _clip(m: Module, value: Value, bits: int) -> Value:
    """A clock later, the nearest number that fits in `bits` and a sign."""
    negative = value[-1]
    if len(value) > bits + 1:
        outside = size_of(value)[bits:].any()
        value = Cat(Mux(outside, (~negative).replicate(bits), value[:bits]), negative)
    return register(m, value.as_signed(), "clipped")

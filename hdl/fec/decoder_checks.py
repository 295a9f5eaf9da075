"""The decoder's arithmetic: 27 checks, each taking one of its bits a clock."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.codes import LdpcCode
from ...model.fec.fixed_decoder import LLR_MAX, LLR_WIDTH, MESSAGES
from ...model.fec.schedule import LANES, Schedule
from ..lib.pipeline import delay, register
from ..lib.queues import ram_delay

_SIZE_BITS = LLR_WIDTH - 1
LIKELIHOODS = data.ArrayLayout(signed(LLR_WIDTH), LANES)

# Ones' complement needs no carry to negate; the adders take the sign in as their carry.
_MESSAGE = signed(LLR_WIDTH)


def belief_layout(code: LdpcCode) -> data.ArrayLayout:
    """A stripe of beliefs, wide enough for a likelihood and the most that its checks can add."""
    checks = int(np.count_nonzero(code.shifts >= 0, axis=0).max())
    return data.ArrayLayout(signed((LLR_MAX + checks * max(MESSAGES)).bit_length() + 1), LANES)


class Checks(wiring.Component):
    """Takes each check's old message from `before`, and adds its new one to give `after`.

    `active` and `opens` come with `before`, and `first` (of the iterations) a clock sooner. The
    answer to a window's first step needs its last, so a step is answered after `answering` clocks.
    `after` and `was_one` follow `ADDING` later. `load`, on the clock when an idle step would be
    answered, sends `likelihoods` to `after` instead.
    """

    ADDING = 2

    def __init__(self, beliefs: data.ArrayLayout, plan: Schedule) -> None:
        self._plan, self.answering = plan, plan.span + 3
        inputs = {name: In(1) for name in ("active", "opens", "first", "load")}
        outputs = {"after": Out(beliefs), "was_one": Out(LANES)}
        super().__init__(
            {"before": In(beliefs), "likelihoods": In(LIKELIHOODS), **inputs, **outputs}
        )

    def elaborate(self, platform: Any) -> Module:
        m, span = Module(), self._plan.span
        others = Signal(self.before.shape(), reset_less=True)
        messages = Signal(data.ArrayLayout(_MESSAGE, LANES), reset_less=True)
        # Clocks 1 and 2 of a step.
        active = register(m, self.active, "active")
        opening = register(m, self.opens, "opening")
        opens = register(m, opening, "opens")
        place = _count_from(m, opening, span, "place")
        # The clock before `answering`.
        closed = delay(m, opens, span, "closed")
        next_place = _count_from(m, closed, span, "next_place", init=1)

        signs = register(m, Cat(belief[-1] for belief in self.before), "signs")
        waited = ram_delay(m, Cat(others, signs), self.answering - 1, "waiting")
        m.d.comb += self.was_one.eq(delay(m, waited[-LANES:], self.ADDING, "was_one"))
        waited = others.shape()(waited[:-LANES])

        # A step's message is next needed an iteration later.
        rest = len(self._plan.steps) - self.answering - 2
        kept = ram_delay(m, messages.as_value(), rest, "messages")
        old = messages.shape()(register(m, Mux(self.first, 0, kept), "old_messages"))

        for lane in range(LANES):
            m.submodules[f"check_{lane}"] = check = _Check(len(others[lane]), span)
            m.d.sync += others[lane].eq(_minus(self.before[lane], old[lane]))
            m.d.comb += [
                check.belief.eq(others[lane]),
                check.active.eq(active),
                check.opens.eq(opens),
                check.place.eq(place),
                check.closed.eq(closed),
                check.next_place.eq(next_place),
                check.negative.eq(waited[lane][-1]),
            ]
            m.d.sync += messages[lane].eq(Mux(self.load, 0, check.message))
            base = register(m, Mux(self.load, self.likelihoods[lane], waited[lane]), f"base_{lane}")
            after = register(m, _plus(base, messages[lane])[: len(base)], f"after_{lane}")
            m.d.comb += self.after[lane].eq(after)
        return m


class _Check(wiring.Component):
    """Finds the two least sizes of a window's beliefs, while it answers the window before.

    `active` comes with `belief`, and `opens` and `place` a clock later. `closed` ends the search.
    From the next clock, `message` answers each belief in turn, given its sign as `negative`.
    """

    def __init__(self, width: int, span: int) -> None:
        flags = {name: In(1) for name in ("active", "opens", "closed", "negative")}
        places = {name: In(range(span)) for name in ("place", "next_place")}
        super().__init__({"belief": In(signed(width)), **flags, **places, "message": Out(_MESSAGE)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size = register(m, Mux(self.active, _size(self.belief), LLR_MAX), "size")
        sign = register(m, self.active & self.belief[-1], "sign")

        least = Signal(_SIZE_BITS, reset_less=True)
        second = Signal(_SIZE_BITS, reset_less=True)
        weakest = Signal.like(self.place, reset_less=True)
        odd = Signal(reset_less=True)
        m.d.sync += odd.eq(sign ^ (odd & ~self.opens))
        with m.If(self.opens | _below(size, least)):
            m.d.sync += least.eq(size), weakest.eq(self.place), second.eq(least)
        with m.Elif(_below(size, second)):
            m.d.sync += second.eq(size)
        with m.If(self.opens):
            m.d.sync += second.eq(LLR_MAX)

        usual = Signal(_SIZE_BITS, reset_less=True)
        greater = Signal(_SIZE_BITS, reset_less=True)
        held_weakest = Signal.like(weakest, reset_less=True)
        held_odd = Signal(reset_less=True)
        at_weakest = Signal(reset_less=True)
        m.d.sync += at_weakest.eq(held_weakest == self.next_place)
        with m.If(self.closed):
            m.d.sync += [usual.eq(_scaled(least)), greater.eq(_scaled(second))]
            m.d.sync += [held_weakest.eq(weakest), held_odd.eq(odd), at_weakest.eq(weakest == 0)]
        negative = held_odd ^ self.negative
        answer = Mux(at_weakest, greater, usual) ^ negative.replicate(_SIZE_BITS)
        m.d.comb += self.message.eq(Cat(answer, negative))
        return m


def _count_from(m: Module, start: Value, span: int, name: str, init: int = 0) -> Signal:
    count = Signal(range(span), name=name, reset_less=True)
    m.d.sync += count.eq(Mux(start, init, count + 1))
    return count


def _plus(belief: Value, message: Value) -> Value:
    return (Cat(Const(1), belief).as_signed() + Cat(message[-1], message).as_signed())[1:]


def _minus(belief: Value, message: Value) -> Value:
    return (Cat(Const(0), belief).as_signed() - Cat(message[-1], message).as_signed())[1:]


# These three are narrow enough that plain logic beats a carry chain.


def _size(belief: Value) -> Value:
    """The absolute value, up to `LLR_MAX`."""
    sign, low, high = belief[-1], belief[:_SIZE_BITS], belief[_SIZE_BITS:]
    large = Mux(sign, ~high.all() | ~low.any(), high.any())
    return Cat(low[bit] ^ (sign & low[:bit].any()) | large for bit in range(_SIZE_BITS))


def _below(a: Value, b: Value) -> Value:
    below: Value = Const(0)
    for bit in range(len(a)):
        below = Mux(a[bit] ^ b[bit], b[bit], below)
    return below


def _scaled(size: Value) -> Value:
    columns = (
        sum((message >> bit & 1) << at for at, message in enumerate(MESSAGES))
        for bit in range(_SIZE_BITS)
    )
    return Cat(Const(column, len(MESSAGES)).bit_select(size, 1) for column in columns)

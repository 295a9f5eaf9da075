"""The decoder's arithmetic: 27 check nodes, each taking one of its bits a clock."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.fixed_decoder import MESSAGES, STRONGEST
from ...model.fec.schedule import LANES, Schedule
from ..lib.pipeline import register
from ..lib.queues import variable_delay
from ..lib.rom import setting
from .decoder_layouts import LLRS

_SIZE_BITS = STRONGEST.bit_length()

# Ones' complement needs no carry to negate; the adders take the sign in as their carry.
_MESSAGE = signed(_SIZE_BITS + 1)


class CheckNodes(wiring.Component):
    """Takes each check's old message from a stripe of beliefs, and adds its new one.

    Ports:
        code: The place in `schedules`. It may change between words.
        before, step, active: A stripe, its step of the schedule, and whether that is not idle.
        first: A clock sooner, whether this is the first iteration, which has no old messages.
        answered: The step again, the schedule's span and `ANSWERING` clocks later, since the
            answer to a window's first step needs its last.
        load, llrs: Beside an idle `answered`, `load` sends `llrs` on in the place of beliefs.
        after, flipped, erased: `ADDING` clocks after `answered`: the new beliefs, which of them
            changed their sign, and which checks have two bits of which they know nothing.
    """

    _SUBTRACTING = 1
    ANSWERING = _SUBTRACTING + 2  # the message's size, and the search for the least
    ADDING = 2

    def __init__(
        self, beliefs: data.ArrayLayout, step: data.StructLayout, schedules: Sequence[Schedule]
    ) -> None:
        self._schedules = schedules
        super().__init__(
            {
                "code": In(range(len(schedules))),
                "before": In(beliefs),
                "step": In(step),
                **{name: In(1) for name in ("active", "first", "load")},
                "llrs": In(LLRS),
                "answered": Out(step),
                "after": Out(beliefs),
                "flipped": Out(LANES),
                "erased": Out(LANES),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spans = Module(), [schedule.span for schedule in self._schedules]
        others = Signal(self.before.shape(), reset_less=True)
        messages = Signal(data.ArrayLayout(_MESSAGE, LANES), reset_less=True)
        active = register(m, self.active, "active")
        step = self.step.shape()(register(m, self.step.as_value(), "step"))
        signs = register(m, Cat(belief[-1] for belief in self.before), "signs")

        # `opens` goes in a clock ahead of its step, and so comes out as the window's search ends.
        waiting = Cat(others, signs, step, self.step.opens)
        waits = [span + self.ANSWERING - self._SUBTRACTING for span in spans]
        waited = Signal(self.before.shape())
        waited_signs = Signal(LANES)
        closed = Signal()
        m.d.comb += Cat(waited, waited_signs, self.answered, closed).eq(
            self._delayed(m, waiting, waits, "waiting")
        )
        opens = register(m, step.opens, "opens")
        place = _count_from(m, step.opens, max(spans), "place")
        answering = _count_from(m, closed, max(spans), "answering")

        # A message is next needed an iteration later, less a clock each in `messages` and `old`.
        rests = [len(each.steps) - each.span - self.ANSWERING - 2 for each in self._schedules]
        kept = self._delayed(m, messages.as_value(), rests, "messages")
        old = messages.shape()(register(m, Mux(self.first, 0, kept), "old_messages"))
        light = register(m, self.answered.light, "light")

        erased = Signal(LANES, reset_less=True)
        for lane in range(LANES):
            m.submodules[f"check_{lane}"] = check = _CheckNode(len(others[lane]), max(spans))
            old_message = _weighed(old[lane], self.step.light)
            m.d.sync += others[lane].eq(_minus(self.before[lane], old_message))
            m.d.comb += [
                check.belief.eq(others[lane]),
                check.active.eq(active),
                check.opens.eq(opens),
                check.place.eq(place),
                check.closed.eq(closed),
                check.answering.eq(answering),
                check.negative.eq(waited[lane][-1]),
            ]
            m.d.sync += messages[lane].eq(Mux(self.load, 0, check.message))
            m.d.sync += erased[lane].eq(check.erased)
            base = register(m, Mux(self.load, self.llrs[lane], waited[lane]), f"base_{lane}")
            total = _plus(base, _weighed(messages[lane], light))
            m.d.comb += self.after[lane].eq(register(m, total[: len(base)], f"after_{lane}"))

        was_one = register(m, register(m, waited_signs, "was_one_1"), "was_one")
        m.d.comb += self.flipped.eq(was_one ^ Cat(belief[-1] for belief in self.after))
        m.d.comb += self.erased.eq(register(m, erased, "were_erased"))
        return m

    def _delayed(self, m: Module, value: Value, clocks: list[int], name: str) -> Value:
        chosen = setting(m, self.code, clocks, f"{name}_clocks")
        return variable_delay(m, value, chosen, max(clocks), name)


class _CheckNode(wiring.Component):
    """Finds the two least messages that a window's beliefs allow, while it answers the one before.

    `active` comes with `belief`, and `opens` and its `place` in the window a clock later. `closed`
    ends the search. From the next clock, `message` is for the belief whose place is `answering`
    and whose sign is `negative`.
    """

    def __init__(self, width: int, span: int) -> None:
        flags = {name: In(1) for name in ("active", "opens", "closed", "negative")}
        places = {name: In(range(span)) for name in ("place", "answering")}
        outputs = {"message": Out(_MESSAGE), "erased": Out(1)}
        super().__init__({"belief": In(signed(width)), **flags, **places, **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size = register(m, Mux(self.active, _message_size(self.belief), STRONGEST), "size")
        sign = register(m, Mux(self.active, self.belief[-1], 0), "sign")

        least = Signal(_SIZE_BITS, reset_less=True)
        second = Signal(_SIZE_BITS, reset_less=True)
        weakest = Signal.like(self.place, reset_less=True)
        odd = Signal(reset_less=True)
        m.d.sync += odd.eq(sign ^ (odd & ~self.opens))
        with m.If(self.opens | _below(size, least)):
            m.d.sync += least.eq(size), weakest.eq(self.place)
        with m.If(self.opens):
            m.d.sync += second.eq(STRONGEST)
        with m.Elif(_below(size, second)):
            m.d.sync += second.eq(Mux(_below(size, least), least, size))

        usual = Signal(_SIZE_BITS, reset_less=True)
        greater = Signal(_SIZE_BITS, reset_less=True)
        held_weakest = Signal.like(weakest, reset_less=True)
        held_odd = Signal(reset_less=True)
        with m.If(self.closed):
            m.d.sync += usual.eq(least), greater.eq(second)
            m.d.sync += held_weakest.eq(weakest), held_odd.eq(odd)
        negative = held_odd ^ self.negative
        answer = Mux(held_weakest == self.answering, greater, usual)
        m.d.comb += self.message.eq(Cat(answer ^ negative.replicate(_SIZE_BITS), negative))
        m.d.comb += self.erased.eq(greater == 0)
        return m


def _count_from(m: Module, start: Value, span: int, name: str) -> Signal:
    count = Signal(range(span), name=name, reset_less=True)
    m.d.sync += count.eq(Mux(start, 0, count + 1))
    return count


def _weighed(message: Value, light: Value) -> Value:
    """In a light column the strongest message has one more bit set, which makes it `LLR_MAX`."""
    size, sign = message[:-1], message[-1]
    strongest = (size.all() | ~size.any()) & (size[0] ^ sign)
    return Cat(size, sign ^ (strongest & light), sign)


def _plus(belief: Value, message: Value) -> Value:
    return (Cat(Const(1), belief).as_signed() + Cat(message[-1], message).as_signed())[1:]


def _minus(belief: Value, message: Value) -> Value:
    return (Cat(Const(0), belief).as_signed() - Cat(message[-1], message).as_signed())[1:]


# These are narrow enough that plain logic beats a carry chain.


def _message_size(belief: Value) -> Value:
    """`MESSAGES` at the belief's absolute value. Each table of four bits is one LUT."""
    sign, low = belief[-1], belief[:4]

    def table(first: int) -> Value:
        return _table(low, lambda at: MESSAGES[min(abs(first + at), len(MESSAGES) - 1)])

    def reaches(bit: int) -> Value:
        return (belief[bit:-1] ^ sign.replicate(len(belief) - 1 - bit)).any()

    near, far = Mux(sign, table(-16), table(0)), Mux(sign, table(-32), table(16))
    return Mux(reaches(4), far | reaches(5).replicate(_SIZE_BITS), near)


def _table(index: Value, entry: Callable[[int], int]) -> Value:
    entries = [entry(at) for at in range(1 << len(index))]
    columns = (
        sum((value >> bit & 1) << at for at, value in enumerate(entries))
        for bit in range(_SIZE_BITS)
    )
    return Cat(Const(column, len(entries)).bit_select(index, 1) for column in columns)


def _below(a: Value, b: Value) -> Value:
    below: Value = Const(0)
    for bit in range(len(a)):
        below = Mux(a[bit] ^ b[bit], b[bit], below)
    return below

# amaranth: UnusedElaboratable=no
"""Matched subcarriers to a likelihood a clock. `model.fec.fixed_soft` gives the arithmetic."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.fixed_decoder import LLR_MAX, LLR_WIDTH
from ...model.fec.fixed_soft import (
    BOUNDARY_SHIFT,
    FACTOR_SHIFT,
    SNR_WIDTH,
    VALUE_FRACTION,
    VALUE_WIDTH,
    SoftPlan,
)
from ...model.fec.scheme import CodedScheme
from ..dsp.arithmetic import complex_sample, inverted, saturate, size, small_product
from ..lib.output_queue import OutputQueue
from ..lib.pipeline import delay, register
from ..lib.rom import lookup
from ..lib.streams import fill

SOFT_VALUE = data.StructLayout(
    {"matched": complex_sample(VALUE_WIDTH), "power": VALUE_WIDTH - 1, "snr": SNR_WIDTH, "last": 1}
)
LIKELIHOOD = data.StructLayout({"llr": signed(LLR_WIDTH), "last": 1})

_TO_BOUNDARY = 2  # clocks from a value until its boundary is known
_TO_QUEUE = 7  # from a distance until its likelihood is
_DIGIT = 4  # bits of the factor in one partial product


def narrowed(value: Any, matched: Any, power: Value, fraction: int) -> list[Any]:
    """The model's `narrow`: statements that set u and g in a `SOFT_VALUE`."""

    def narrow(number: Value) -> Value:
        return saturate(number.shift_right(fraction - VALUE_FRACTION), VALUE_WIDTH)

    axes = [value.matched[axis].eq(narrow(matched[axis])) for axis in "iq"]
    return [*axes, value.power.eq(narrow(Cat(power, 0).as_signed()))]


class Likelihoods(wiring.Component):
    """Raise `take` only beside `ready`, and give that subcarrier's `value` `lead` clocks later.

    `o` gives the bits of I and then of Q, sign first. A value's `last` comes out on its last bit.
    Nothing inside stalls: `ready` falls in time for a queue to catch what is under way.
    """

    def __init__(self, scheme: CodedScheme, *, lead: int) -> None:
        self._plan, self._lead = SoftPlan(scheme), lead
        to_queue = lead + _TO_BOUNDARY + 1 + _TO_QUEUE
        self._queue = OutputQueue(LIKELIHOOD, to_queue + scheme.bits_per_point)
        self.latency = to_queue + OutputQueue.LATENCY
        super().__init__(
            {
                "ready": Out(1),
                "take": In(1),
                "value": In(SOFT_VALUE),
                "o": Out(stream.Signature(LIKELIHOOD)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        bits, planes = plan.scheme.bits_per_point, plan.scheme.planes
        m.submodules.queue = queue = self._queue
        wiring.connect(m, queue.o, wiring.flipped(self.o))

        # Bit n is `take` n + 1 clocks ago. Its last `bits` say which bit's distance is at hand.
        taken = Signal(self._lead + _TO_BOUNDARY + bits)
        resting = Signal()
        m.d.sync += taken.eq(Cat(self.take, taken))
        m.d.sync += resting.eq(Cat(self.take, taken)[: bits - 1].any())
        m.d.comb += self.ready.eq(queue.room & ~resting)
        load, turns = taken[-bits - 1], taken[-bits:]

        value = SOFT_VALUE(delay(m, self.value.as_value(), _TO_BOUNDARY, "value"))
        kept = Signal(SOFT_VALUE, reset_less=True)
        with m.If(load):
            m.d.sync += kept.eq(value)
        distance = self._distances(m, value.matched.i, kept.matched.q, load, turns[planes - 1])

        priors = lookup(m, kept.snr, (plan.priors - plan.priors.min()).tolist(), "priors")
        prior = Mux(turns[::planes].any() & (planes > 1), priors + int(plan.priors.min()), 0)
        shifted = register(m, distance - register(m, prior, "prior"), "shifted")
        negations = plan.negated * (bits // planes)
        negated = Cat(turn for turn, negate in zip(turns, negations, strict=True) if negate).any()
        signed_right = inverted(shifted, register(m, negated, "negated"))
        factor = register(m, lookup(m, kept.snr, plan.factors.tolist(), "factors"), "factor")
        llr = _scaled(m, signed_right[: VALUE_WIDTH + 2].as_signed(), factor)

        m.d.comb += queue.i.valid.eq(delay(m, turns.any(), _TO_QUEUE, "valid", reset=True))
        last = delay(m, kept.last & turns[-1], _TO_QUEUE, "last")
        m.d.comb += fill(queue.i.p, llr=llr, last=last)
        return m

    def _distances(self, m: Module, i: Value, q: Value, load: Value, turn_to_q: Value) -> Signal:
        """From the clock after `load`, each bit's distance to its boundary in turn."""
        boundary = self._boundary(m)
        outermost = Signal.like(boundary, name="outermost")
        following = Signal.like(boundary, name="following")
        distance = Signal(signed(VALUE_WIDTH + 1), reset_less=True)
        m.d.sync += [distance.eq(size(distance) - following), following.eq(following >> 1)]
        with m.If(load):
            m.d.sync += [distance.eq(i), following.eq(boundary), outermost.eq(boundary)]
        with m.Elif(turn_to_q):
            m.d.sync += [distance.eq(q), following.eq(outermost)]
        return distance

    def _boundary(self, m: Module) -> Signal:
        """g times a constant, by two levels of adders."""
        power, terms, halves = self.value.power, self._plan.boundary_terms, []
        for at in range(0, len(terms), 2):
            total: Any = 0
            for term in terms[at : at + 2]:
                part = power.shift_left(abs(term).bit_length() - 1)
                total = total + part if term > 0 else total - part
            halves.append(register(m, total, f"half{at // 2}"))
        return register(m, sum(halves[1:], halves[0])[BOUNDARY_SHIFT:][:VALUE_WIDTH], "boundary")


def _scaled(m: Module, distance: Value, factor: Value) -> Value:
    """The product, rounded and clipped, six clocks later.

    It is built from logic: the receiver's last free multiplier may lie across the chip.
    """
    distance, factor = register(m, distance, "multiplicand"), register(m, factor, "multiplier")
    parts = [
        register(m, small_product(distance, factor[at : at + _DIGIT]), f"part{at}").shift_left(at)
        for at in range(0, len(factor), _DIGIT)
    ]
    product = sum(parts[1:], parts[0])
    halves = register(m, product.shift_right(FACTOR_SHIFT - 1), "product")
    near = register(m, saturate(halves, LLR_WIDTH + 1), "near")
    rounded = register(m, (near + 1).shift_right(1), "rounded")
    clipped = Mux(rounded > LLR_MAX, LLR_MAX, Mux(rounded < -LLR_MAX, -LLR_MAX, rounded))
    return register(m, clipped, "llr")

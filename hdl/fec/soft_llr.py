# amaranth: UnusedElaboratable=no
"""Matched subcarriers to an LLR a clock. `model.fec.fixed_soft` gives the arithmetic."""

from collections.abc import Sequence
from itertools import cycle, islice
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
    LlrConstants,
)
from ...model.fec.scheme import CodedScheme
from ..dsp.arithmetic import complex_sample, inverted, saturate, size
from ..lib.counters import wrapping
from ..lib.output_queue import OutputQueue
from ..lib.pipeline import delay, register
from ..lib.rom import Rom, lookup, setting
from .decoder_layouts import llr_beat
from .scheme_list import Schemes, coded_schemes, is_listed, mcs_of, with_mcs

SOFT_VALUE = data.StructLayout(
    {"matched": complex_sample(VALUE_WIDTH), "power": VALUE_WIDTH - 1, "snr": SNR_WIDTH, "last": 1}
)

_PRODUCT = 2  # clocks: a multiplier's input and output registers, or a ROM's read and register
_ROUNDING = 3
_TO_LLR = 1 + _PRODUCT + _ROUNDING  # from a bit's distance, which takes its prior first


def soft_value(schemes: Schemes) -> data.StructLayout:
    """`SOFT_VALUE`, and above it `mcs` if there is more than one scheme."""
    return with_mcs(SOFT_VALUE.members, schemes)


def narrowed(value: Any, matched: Any, power: Value, fraction: int) -> list[Any]:
    """The model's `narrow`: statements that set u and g in a `SOFT_VALUE`."""

    def narrow(number: Value) -> Value:
        return saturate(number.shift_right(fraction - VALUE_FRACTION), VALUE_WIDTH)

    axes = [value.matched[axis].eq(narrow(matched[axis])) for axis in "iq"]
    return [*axes, value.power.eq(narrow(Cat(power, 0).as_signed()))]


class LlrStage(wiring.Component):
    """The max-log LLRs of a subcarrier's bits, one a clock, for one scheme or a list of up to 64.

    Ports:
        ready, take: Raise `take` only beside `ready`.
        value: That subcarrier, `lead` clocks after `take`. `matched` is conj(h)·y and `power` is
            |h|², with 1.0 at 1024. `snr` is 1/N0 in whole dB.
        o: What a `Decoder` takes: the bits of I and then of Q, sign first. A value's `last` comes
            out on its last bit.

    With more than one scheme, `value` and `o` have `mcs`, which may differ from value to value.
    One with a place beyond the list is dropped.

    `latency` is the clocks from `take` to the first LLR, if nothing is in the way. Nothing inside
    stalls: `ready` falls in time for a queue to catch what is under way. It uses `multipliers`.
    """

    def __init__(self, schemes: CodedScheme | Sequence[CodedScheme], *, lead: int) -> None:
        self.schemes = schemes = coded_schemes(schemes, "the LLR stage")
        self._constants, self._lead = [LlrConstants(scheme) for scheme in schemes], lead
        self.multipliers = 1 + any(each.boundary for each in self._constants)
        self.latency = 0
        self._arrivals = None
        if schemes[1:]:
            # How long a value takes is known only once it has come, so it waits in a queue.
            self._arrivals = OutputQueue(soft_value(schemes), lead + 1)
            self.latency, lead = lead + OutputQueue.LATENCY, 0
        to_queue = lead + _PRODUCT + 1 + _TO_LLR
        most_bits = max(scheme.bits_per_point for scheme in schemes)
        self._queue = OutputQueue(llr_beat(schemes), to_queue + most_bits)
        self.latency += to_queue + OutputQueue.LATENCY
        super().__init__(
            {
                "ready": Out(1),
                "take": In(1),
                "value": In(soft_value(schemes)),
                "o": Out(stream.Signature(llr_beat(schemes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, schemes = Module(), self.schemes
        m.submodules.queue = queue = self._queue
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        arriving, value = self._admit(m)
        mcs, load = mcs_of(value, schemes), delay(m, arriving, _PRODUCT, "load", reset=True)
        boundary, scaling = self._boundary(m, value.power, mcs), self._scaling(m, value.snr, mcs)
        value = value.shape()(delay(m, value.as_value(), _PRODUCT, "value"))
        mcs = mcs_of(value, schemes)

        # From the clock after `load`, each of the subcarrier's bits has a clock.
        busy = Signal()
        on_q = Signal()
        kept = Signal.like(value, reset_less=True)
        kept_scaling = Signal.like(scaling, reset_less=True)
        with m.If(load):
            m.d.sync += kept.eq(value), kept_scaling.eq(scaling)
            last_plane = setting(m, mcs, [each.planes - 1 for each in schemes], "last_plane")
            has_q = setting(m, mcs, [int(each.order > 2) for each in schemes], "has_q")
            shaped = setting(m, mcs, [int(each.shaped) for each in schemes], "shaped")
        plane, ends_axis = wrapping(m, busy, last_plane, "plane")
        ends = ends_axis & (on_q == has_q)
        m.d.sync += [busy.eq(load | (busy & ~ends)), on_q.eq(~load & (on_q | ends_axis))]

        outermost = Signal.like(boundary, name="outermost", reset_less=True)
        following = Signal.like(boundary, name="following", reset_less=True)
        distance = Signal(signed(VALUE_WIDTH + 1), reset_less=True)
        m.d.sync += [distance.eq(size(distance) - following), following.eq(following >> 1)]
        with m.If(load):
            m.d.sync += distance.eq(value.matched.i), following.eq(boundary), outermost.eq(boundary)
        with m.Elif(ends_axis):
            m.d.sync += distance.eq(kept.matched.q), following.eq(outermost)

        # The prior moves the second bit's boundary, and the mask is that bit's inverse.
        second_next = busy & ~ends_axis & (plane == 0)
        prior = register(m, Mux(second_next, kept_scaling.prior, 0), "prior")
        shifted = register(m, distance - prior, "shifted")
        negated = register(m, (plane == 0) | ((plane == 1) & shaped), "negated")
        multiplicand = inverted(shifted, negated)[: VALUE_WIDTH + 2].as_signed()
        llr = _scaled(m, multiplicand, register(m, kept_scaling.factor, "factor"))

        marks = delay(m, Cat(kept.last & ends, mcs_of(kept, schemes)), _TO_LLR, "marks")
        m.d.comb += queue.i.valid.eq(delay(m, busy, _TO_LLR, "valid", reset=True))
        m.d.comb += queue.i.p.eq(Cat(llr, marks))
        return m

    def _admit(self, m: Module) -> tuple[Value, Any]:
        """A value and whether it is there, no sooner after the last than that one has bits."""
        schemes, arrivals = self.schemes, self._arrivals
        arriving, value = delay(m, self.take, self._lead, "taken", reset=True), self.value
        resting = Signal(max(1, *(scheme.bits_per_point - 1 for scheme in schemes)))
        free = self._queue.room & ~resting[0]
        if arrivals is None:
            starting = self.take
            m.d.comb += self.ready.eq(free)
        else:
            m.submodules.arrivals = arrivals
            m.d.comb += arrivals.i.valid.eq(arriving & is_listed(value, schemes))
            m.d.comb += [arrivals.i.p.eq(value), self.ready.eq(arrivals.room)]
            m.d.comb += arrivals.o.ready.eq(free)
            starting = arriving = arrivals.o.valid & free
            value = arrivals.o.p
        rests = [(1 << scheme.bits_per_point - 1) - 1 for scheme in schemes]
        rest = lookup(m, mcs_of(value, schemes), rests, "rests")
        m.d.sync += resting.eq(Mux(starting, rest, resting >> 1))
        return arriving, value

    def _boundary(self, m: Module, power: Value, mcs: Value) -> Value:
        """Between the inner and the outer levels, `_PRODUCT` clocks later."""
        ratio = lookup(m, mcs, [each.boundary for each in self._constants], "ratios")
        if self.multipliers == 1:
            return Signal(name="boundary")
        product = register(m, power, "power") * register(m, ratio, "ratio")
        return register(m, product, "boundary")[BOUNDARY_SHIFT:][:VALUE_WIDTH]

    def _scaling(self, m: Module, snr: Value, mcs: Value) -> Any:
        """The `factor` and the `prior` at this SNR, `_PRODUCT` clocks later."""
        # A ROM with places to spare gets folded, which puts a multiplexer before its register.
        constants = list(islice(cycle(self._constants), 1 << len(mcs)))
        factors = [factor for each in constants for factor in each.factors.tolist()]
        priors = [prior for each in constants for prior in each.priors.tolist()]
        layout = data.StructLayout(
            {"factor": range(max(factors) + 1), "prior": range(min(-1, *priors), max(priors) + 1)}
        )
        words = ({"factor": f, "prior": p} for f, p in zip(factors, priors, strict=True))
        m.submodules.scalings = rom = Rom(words, shape=layout)
        m.d.comb += rom.addr.eq(Cat(snr, mcs))
        return layout(register(m, rom.data.as_value(), "scaling"))


def _scaled(m: Module, distance: Value, factor: Value) -> Value:
    """The product, rounded and clipped, `_PRODUCT` + `_ROUNDING` clocks later."""
    product = register(m, distance, "multiplicand") * register(m, factor, "multiplier")
    halves = register(m, product, "product").shift_right(FACTOR_SHIFT - 1)
    near = register(m, saturate(halves, LLR_WIDTH + 1), "near")
    rounded = register(m, (near + 1).shift_right(1), "rounded")
    clipped = Mux(rounded > LLR_MAX, LLR_MAX, Mux(rounded < -LLR_MAX, -LLR_MAX, rounded))
    return register(m, clipped[:LLR_WIDTH], "llr")

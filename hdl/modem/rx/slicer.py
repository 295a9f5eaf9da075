# amaranth: UnusedElaboratable=no
"""Hard decisions on a coded payload's subcarriers. The model is `fixed_rx.slicer`."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.fec.fixed_soft import SNR_WIDTH
from ....model.fec.scheme import CodedScheme
from ....model.mcs import MCS_BITS
from ....model.ofdm.fixed_rx import slicer
from ....model.ofdm.fixed_rx.plan import MATCHED_FRACTION, MATCHED_WIDTH
from ....model.ofdm.fixed_rx.slicer import BOUNDARY_SHIFT, FRACTION, SPREAD, THRESHOLDS, WIDTH
from ...dsp.arithmetic import add_or_subtract, complex_sample, inverted, saturate
from ...dsp.products import Products
from ...lib.pipeline import delay, register
from ...lib.rom import lookup, setting

NUDGE = complex_sample(12)


class Slicer(wiring.Component):
    """Takes a subcarrier on each clock with `valid`, and the signs of its gain's I and Q.

    `across` is its error for the loops, `deciding` clocks later. `nudge` is what to add to its
    gain, `nudging` clocks later; a symbol's subcarriers must come on consecutive clocks, lowest
    first. `mcs` and `weight`, which is 1/N0 in dB, are steady. They give `agile`, and `adapting`,
    without which the nudges are zero.
    """

    def __init__(self, schemes: Sequence[CodedScheme]) -> None:
        self._schemes, self._planes = schemes, max(scheme.planes for scheme in schemes)
        self._boundary = Products(1, WIDTH, BOUNDARY_SHIFT + 2)
        self.multipliers = self._boundary.multipliers
        self._sliced = 1 + self._boundary.latency + self._planes
        self.deciding = self._sliced + 1
        self.nudging = self._sliced + 1 + 2 + (SPREAD - 1) + 1  # votes, sums, their centre, a shift
        inputs = {"matched": In(complex_sample(MATCHED_WIDTH)), "power": In(MATCHED_WIDTH)}
        inputs |= {
            "valid": In(1),
            "gain_signs": In(2),
            "mcs": In(MCS_BITS),
            "weight": In(SNR_WIDTH),
        }
        outputs = {"across": Out(signed(WIDTH + 1)), "nudge": Out(NUDGE)}
        super().__init__({**inputs, **outputs, "agile": Out(1), "adapting": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        real = Value.cast(self._setting(m, [scheme.order == 2 for scheme in self._schemes], "real"))
        signs, (i, q) = self._divide(m, real)
        # Q times I's sign, less I times Q's: each negation's 1 comes in as a carry.
        other = Mux(real, 0, inverted(i, ~signs[1]) + ~signs[1])
        m.d.sync += self.across.eq(add_or_subtract(other, q, signs[0]))

        total = self.weight + self._setting(m, [*map(slicer.margin, self._schemes)], "margin")
        levels = [slicer.confidence(each) for each in range(1 << SNR_WIDTH + 1)]
        level = lookup(m, register(m, total, "total")[: SNR_WIDTH + 1], levels, "levels")
        level = register(m, level, "level")
        m.d.sync += [self.agile.eq(level > 0), self.adapting.eq(level > 1)]
        least = self._setting(m, [*map(slicer.nudge_shift, self._schemes)], "least_shift")
        most = max(map(slicer.nudge_shift, self._schemes)) + len(THRESHOLDS) - 2
        shift = register(m, (least + level - 2)[: most.bit_length()], "shift")

        gain_signs, valid = (
            delay(m, each, self._sliced, name, reset=True)
            for name, each in (("gain_signs", self.gain_signs), ("valid", self.valid))
        )
        index = Cat(i[-1], q[-1], signs, gain_signs, real)
        for place, axis in enumerate("iq"):
            votes = [_vote(number)[place] & 3 for number in range(1 << len(index))]
            vote = Mux(valid & self.adapting, lookup(m, index, votes, f"votes_{axis}"), 0)
            total = register(m, vote.as_signed(), f"vote_{axis}", reset=True)
            for stage in range(2):
                total = _running_sum(m, total, f"sum{stage}_{axis}")
            m.d.sync += self.nudge[axis].eq(total << shift)
        return m

    def _setting(self, m: Module, values: Sequence[int], name: str) -> Any:
        return setting(m, self.mcs, [int(value) for value in values], name)

    def _divide(self, m: Module, real: Value) -> tuple[Value, list[Value]]:
        """The signs of I and Q, and what is left of each beyond its nearest level."""
        m.submodules.boundary = boundary = self._boundary
        shift = MATCHED_FRACTION - FRACTION
        power = saturate(Cat(self.power[shift:], 0).as_signed(), WIDTH)
        factor = self._setting(m, [*map(slicer.boundary_factor, self._schemes)], "factor")
        m.d.comb += [boundary.a[0].eq(register(m, power, "power")), boundary.b[0].eq(factor)]
        step: Value = boundary.o[0][BOUNDARY_SHIFT:][:WIDTH]
        narrow = (saturate(self.matched[axis].shift_right(shift), WIDTH) for axis in "iq")
        rests = [delay(m, each, 1 + boundary.latency, "rest") for each in narrow]
        signs = delay(m, Cat(rest[-1] for rest in rests), self._planes, "signs")
        for plane in range(self._planes):
            used = self._setting(m, [plane < each.planes for each in self._schemes], f"has{plane}")
            for n, rest in enumerate(rests):
                term = Cat(Mux(used & ~(real & n), step, 0), 0).as_signed()
                following = add_or_subtract(rest, term, ~rest[-1])[: WIDTH + 1].as_signed()
                rests[n] = register(m, following, f"rest{plane}")
            step = register(m, step[1:], f"step{plane}")
        return signs, rests


def _vote(index: int) -> tuple[int, int]:
    """The signs of error * conj(point) * gain, by the sign bits of each and whether it is BPSK."""
    error, point, gain = (
        complex(1 - 2 * (index >> place & 1), 1 - (index >> place & 2)) for place in (0, 2, 4)
    )
    turned = error * (point.real if index >> 6 else point.conjugate()) * gain
    return tuple((axis > 0) - (axis < 0) for axis in (turned.real, turned.imag))  # type: ignore[return-value]


def _running_sum(m: Module, value: Value, name: str) -> Value:
    """Of the last `SPREAD` values, a clock later."""
    total = Signal(signed(len(value) + 2), name=name)
    m.d.sync += total.eq(total + value - delay(m, value, SPREAD, f"{name}_old", reset=True))
    return total

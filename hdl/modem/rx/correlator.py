"""Correlating signs with the long training, with no multiplier."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_rx.detection import reference
from ....model.ofdm.fixed_rx.plan import ReceiverPlan
from ...dsp.arithmetic import size
from ...lib.pipeline import register

_ROUNDS_A_CLOCK = 3


class Correlator(wiring.Component):
    """The model's `matches`: `i` is a quadrant, and `o` the size of the correlation."""

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan = plan
        self._clocks = -(-_rounds(plan.fft) // _ROUNDS_A_CLOCK)
        self.latency = self._clocks + 5
        super().__init__({"i": In(2), "o": Out(range(plan.fft))})

    def elaborate(self, platform: Any) -> Module:
        m, fft = Module(), self._plan.fft
        # the oldest sample is bit 0
        left = Signal(fft)
        below = Signal(fft)
        m.d.sync += left.eq(Cat(left[1:], self.i[0] ^ self.i[1]))
        m.d.sync += below.eq(Cat(below[1:], self.i[1]))

        # Whether a sample lies toward each axis. Turning by a tap only chooses among these.
        toward = (~left, ~below, left, below)
        taps, sizes = reference(self._plan).tolist(), []
        for turn, axis in enumerate("iq"):
            agree = Cat(toward[(tap + turn) % 4][n] for n, tap in enumerate(taps))
            count = _count_ones(m, agree, self._clocks, axis)
            centred = (count - fft // 2)[: fft.bit_length()].as_signed()
            sizes.append(register(m, size(centred), f"size_{axis}", reset=True))
        i, q = sizes
        larger, smaller = (
            register(m, Mux(i > q, i, q), "larger", reset=True),
            register(m, Mux(i > q, q, i), "smaller", reset=True),
        )
        m.d.sync += self.o.eq(larger + smaller[1:])
        return m


def _count_ones(m: Module, bits: Value, clocks: int, name: str) -> Value:
    """Wallace's tree of full adders, a column for each weight. It takes `clocks` + 1."""
    columns = [bits]
    for done in range(1, clocks * _ROUNDS_A_CLOCK + 1):
        carries: Value = Cat()
        for weight, column in enumerate([*columns, Cat()][: len(bits).bit_length()]):
            third = len(column) // 3
            a, b, c = (column[n * third : (n + 1) * third] for n in range(3))
            kept = Cat(a ^ b ^ c, column[3 * third :], carries)
            carries = a & b | c & (a ^ b)
            signal = Signal(len(kept), name=f"{name}_round{done}_weight{weight}")
            m.d["comb" if done % _ROUNDS_A_CLOCK else "sync"] += signal.eq(kept)
            columns[weight : weight + 1] = [signal]
    rows = (Cat(column[row] if row < len(column) else 0 for column in columns) for row in (0, 1))
    return register(
        m, (next(rows) + next(rows))[: len(bits).bit_length()], f"count_{name}", reset=True
    )


def _rounds(bits: int) -> int:
    """The rounds of full adders that leave at most two bits of each weight."""
    heights, rounds = [bits], 0
    while max(heights) > 2:
        adders = [height // 3 for height in heights]
        moved = zip([*heights, 0], [*adders, 0], [0, *adders], strict=True)
        heights, rounds = [height - 2 * own + below for height, own, below in moved], rounds + 1
    return rounds

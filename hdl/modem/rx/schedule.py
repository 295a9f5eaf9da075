"""The order in which the equaliser reads each spectrum's bins, as a table with a step a clock.

training   every bin, lowest first                                  begin
header     pilots, a wait, correct   the chips, word by word        predict
payload    pilots, a wait, correct   the subcarriers, lowest first  predict
"""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm import header_code
from ....model.ofdm.fixed_rx.bursts import header_whitening
from ....model.ofdm.fixed_rx.plan import TRACKING_CLOCKS, ReceiverPlan
from ....model.ofdm.layout import PILOTS
from ...dsp.parts import later
from ...lib.counters import burst
from ...lib.rom import Rom

_FLAGS = "negate train smooth begin pilot correct chip subcarrier last predict"
Step = dict[str, int]


def step_layout(plan: ReceiverPlan) -> data.StructLayout:
    bins = {"bin": signed(plan.fft.bit_length() - 1)}
    return data.StructLayout(bins | dict.fromkeys(_FLAGS.split(), 1))


class Schedule(wiring.Component):
    """From `latency` clocks after `training` or `symbol`, `o` gives that spectrum's `steps`."""

    latency = 3

    def __init__(self, plan: ReceiverPlan, *, with_header: bool) -> None:
        layout = plan.layout
        subcarriers: list[Step] = [{"bin": n, "subcarrier": 1} for n in layout.data_bins.tolist()]
        subcarriers[-1]["last"] = 1
        reads = [*(_chips(plan) if with_header else ()), subcarriers]
        frames = [_training(plan), *(_symbol(plan, steps) for steps in reads)]
        self.steps = max(map(len, frames))
        self._words = [step for frame in frames for step in _padded(frame, self.steps)]
        self._words[self.steps - 1]["begin"] = 1
        super().__init__({"training": In(1), "symbol": In(1), "o": Out(step_layout(plan))})

    def elaborate(self, platform: Any) -> Module:
        m, total = Module(), len(self._words)
        m.submodules.table = table = Rom(self._words, shape=self.o.shape(), style="block")
        busy, _ = burst(m, self.training | self.symbol, self.steps)
        address = Signal(range(total))
        with m.If(self.training):
            m.d.sync += address.eq(0)
        with m.Elif(busy):
            m.d.sync += address.eq(Mux(address == total - 1, total - self.steps, address + 1))
        m.d.comb += table.addr.eq(address)
        m.d.sync += self.o.eq(Mux(later(m, busy, "reading"), table.data.as_value(), 0))
        return m


def _training(plan: ReceiverPlan) -> list[Step]:
    signs = plan.layout.long_training
    return [
        {"bin": n, "train": 1, "negate": int(signs[n] < 0), "smooth": int(smooth)}
        for n, smooth in zip(plan.swept_bins.tolist(), plan.smoothed, strict=True)
    ]


def _chips(plan: ReceiverPlan) -> list[list[Step]]:
    bins, whitening = plan.layout.header_bins.tolist(), header_whitening(plan.layout).tolist()
    abreast = len(bins) // header_code.CHIPS
    return [
        [
            {"bin": bins[place], "chip": 1, "negate": negated[place]}
            for column in range(min(abreast, header_code.WORDS - symbol * abreast))
            for place in range(column, len(bins), abreast)
        ]
        for symbol, negated in enumerate(whitening)
    ]


def _symbol(plan: ReceiverPlan, reads: list[Step]) -> list[Step]:
    pilots = zip(plan.layout.pilot_bins.tolist(), PILOTS, strict=True)
    steps: list[Step] = [{"bin": n, "pilot": 1, "negate": int(sign < 0)} for n, sign in pilots]
    ready = len(steps) + TRACKING_CLOCKS
    steps = _padded(steps if plan.prompt else steps + reads, ready)
    steps[-1]["correct"] = 1
    steps += reads if plan.prompt else [{}]
    steps[-1]["predict"] = 1
    return steps


def _padded(steps: list[Step], count: int) -> list[Step]:
    return steps + [{} for _ in range(count - len(steps))]

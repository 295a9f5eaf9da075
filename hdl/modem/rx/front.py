# amaranth: UnusedElaboratable=no
"""From time samples to matched subcarriers: the part of `Receiver` that knows no scheme."""

from itertools import pairwise
from typing import Any

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.ofdm.fixed_fft import FixedFft, Rotation
from ....model.ofdm.fixed_rx.plan import INPUT_WIDTH, ReceiverPlan
from ...dsp.arithmetic import complex_sample
from ...dsp.fft import Fft
from ...dsp.parts import later
from .equaliser import MATCHED, Equaliser
from .report import ARRIVAL
from .sync.finder import Finder
from .sync.frequency import Mixer
from .sync.level import Amplifier, DcRemover
from .sync.windows import Windows

_OWN_MULTIPLIERS = 17  # beside the transform's
_SPARED = {"ramp": 1, "mixer": 3, "power": 2}  # in the order of what they cost in logic


def multiplier_count(transform: FixedFft) -> int:
    return 4 * sum(isinstance(stage, Rotation) for stage in transform.stages)


class Front(wiring.Component):
    """Moves a sample on every clock. A clock after `o.begin`, `arrival` is that burst's.

    A subcarrier leaves at most `latency` clocks after its symbol's last sample came. To use no
    more than `multipliers`, up to six are built from logic; the attribute says how many are left.
    """

    def __init__(self, plan: ReceiverPlan, *, with_header: bool, multipliers: int) -> None:
        self.multipliers, in_logic = _OWN_MULTIPLIERS + multiplier_count(plan.transform), {}
        for name, count in _SPARED.items():
            in_logic[name] = self.multipliers > multipliers
            self.multipliers -= count * in_logic[name]
        self._plan = plan
        self._stages: dict[str, Any] = {
            "finder": Finder(plan),
            "dc_remover": DcRemover(plan),
            "amplifier": Amplifier(plan),
            "mixer": Mixer(plan, in_logic=in_logic["mixer"]),
            "windows": Windows(plan),
            "fft": Fft(plan.transform),
            "equaliser": Equaliser(
                plan,
                with_header=with_header,
                ramp_in_logic=in_logic["ramp"],
                power_in_logic=in_logic["power"],
            ),
        }
        self.latency = sum(stage.latency for stage in self._stages.values()) + plan.fft - 1
        super().__init__(
            {"i": In(complex_sample(INPUT_WIDTH)), "o": Out(MATCHED), "arrival": Out(ARRIVAL)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, stages = Module(), self._plan, self._stages
        for name, stage in stages.items():
            m.submodules[name] = stage
        for source, sink in pairwise(stages.values()):
            wiring.connect(m, source.o, sink.i)
        windows, equaliser = stages["windows"], stages["equaliser"]
        transforming = stages["fft"].latency + plan.fft - 1
        m.d.comb += [
            stages["finder"].i.eq(self.i),
            equaliser.training.eq(later(m, windows.training, "training", transforming)),
            equaliser.symbol.eq(later(m, windows.symbol, "symbol", transforming)),
            self.o.eq(equaliser.o),
            self.arrival.frequency.eq(windows.frequency),
        ]

        # Every delay is fixed, so a count of samples that starts late enough reads a burst's start.
        behind = self.latency + plan.layout.preamble_length - plan.backoff
        position = Signal(signed(len(self.arrival.start)), init=-behind)
        m.d.sync += position.eq(position + 1)
        m.d.comb += self.arrival.start.eq(position)
        return m

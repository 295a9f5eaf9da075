"""When the decoder stops: after an iteration's worth of quiet layers, or at the word's ration."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.fixed_decoder import LayerBudget
from ...model.fec.schedule import LANES
from ..lib.pipeline import delay, register
from ..lib.streams import fill


class Judge(wiring.Component):
    """Watches the beliefs as they are written. `start` begins a word, and `fresh` a packet too.

    A step's `opens` and `closes` come with its beliefs. `counts`, if it is active, and `ends_layer`
    come two clocks later, and any `verdict` a clock after those.
    """

    LATENCY = 3

    def __init__(self, beliefs: data.ArrayLayout, layers: int, ration: LayerBudget) -> None:
        self._layers, self._ration = layers, ration
        verdict = data.StructLayout({"failed": 1, "layers": range(ration.most + 1)})
        flags = ("start", "fresh", "opens", "closes", "counts", "ends_layer")
        super().__init__(
            {
                "beliefs": In(beliefs),
                "was_one": In(LANES),
                **{name: In(1) for name in flags},
                "verdict": Out(stream.Signature(verdict, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, (most, pace) = Module(), self._ration
        ones = Cat(belief[-1] for belief in self.beliefs)
        zeros = Cat(belief == 0 for belief in self.beliefs)
        unsure = register(m, (ones ^ self.was_one) | zeros, "unsure")
        odd = Signal(LANES, reset_less=True)
        m.d.sync += odd.eq(ones ^ Mux(self.opens, 0, odd))
        any_unsure = register(m, unsure.any(), "any_unsure")
        any_odd = register(m, odd.any() & register(m, self.closes, "closed"), "any_odd")

        # Layers end many clocks apart, so whatever follows from a count can be late.
        upset = Signal(reset_less=True)
        quiet = Signal(range(self._layers + 1), reset_less=True)
        used = Signal(range(most + 1), reset_less=True)
        owed = Signal(range(most + 1), reset_less=True)  # `most`, less what is left of the ration
        repaid = register(m, owed - pace, "repaid")
        nearly_sure = register(m, quiet == self._layers - 1, "nearly_sure")
        nearly_spent = register(m, owed == most - 1, "nearly_spent")
        fresh = delay(m, self.fresh, 2, "fresh")
        noisy = upset | any_unsure | any_odd
        ending = self.counts & self.ends_layer
        sure = nearly_sure & ~noisy
        with m.If(self.counts):
            m.d.sync += upset.eq(noisy & ~self.ends_layer)
        with m.If(ending):
            m.d.sync += quiet.eq(Mux(noisy, 0, quiet + 1)), used.eq(used + 1), owed.eq(owed + 1)
        with m.If(delay(m, self.start, 2, "started", reset=True)):
            m.d.sync += upset.eq(0), quiet.eq(0), used.eq(0)
            m.d.sync += owed.eq(Mux(fresh | repaid[-1], 0, repaid))
        m.d.sync += self.verdict.valid.eq(ending & (sure | nearly_spent))
        m.d.comb += fill(self.verdict.p, failed=register(m, ~sure, "failed"), layers=used)
        return m

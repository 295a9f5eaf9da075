"""Early termination: a word stops after an iteration's worth of quiet layers, or at its budget."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fec.fixed_decoder import LayerBudget
from ...model.fec.schedule import LANES
from ..lib.pipeline import delay, register
from ..lib.rom import setting
from ..lib.streams import fill
from .scheme_list import Schemes

_GATHERED = 7  # lanes whose flags share a register


class StoppingRule(wiring.Component):
    """Watches the beliefs as they are written, and counts layers.

    Ports:
        start, fresh, mcs: `start` begins a word, and `fresh` a packet too. `mcs` then holds.
        ones, flipped, erased, opens, closes: A step's decisions, and its flags.
        counts, ends_layer: `LATENCY` - 1 clocks later, whether it is active and ends its layer.
        verdict: `LATENCY` clocks after the step that ends the word.
    """

    LATENCY = 3

    def __init__(self, schemes: Schemes, budgets: Sequence[LayerBudget]) -> None:
        self._layers, self._budgets = [len(scheme.ldpc.shifts) for scheme in schemes], budgets
        most = max(budget.most for budget in budgets)
        verdict = data.StructLayout({"failed": 1, "layers": range(most + 1)})
        flags = ("start", "fresh", "opens", "closes", "counts", "ends_layer")
        super().__init__(
            {
                "mcs": In(range(len(schemes))),
                **{name: In(LANES) for name in ("ones", "flipped", "erased")},
                **{name: In(1) for name in flags},
                "verdict": Out(stream.Signature(verdict, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unsure = self.flipped | self.erased
        groups = (unsure[lane : lane + _GATHERED].any() for lane in range(0, LANES, _GATHERED))
        any_unsure = register(m, register(m, Cat(groups), "unsure").any(), "any_unsure")
        odd = Signal(LANES, reset_less=True)
        m.d.sync += odd.eq(self.ones ^ Mux(self.opens, 0, odd))
        any_odd = register(m, odd.any() & register(m, self.closes, "closed"), "any_odd")

        # Layers end many clocks apart, so whatever follows from a count can be late.
        upset = Signal(reset_less=True)
        quiet = Signal(range(max(self._layers) + 1), reset_less=True)
        used = Signal.like(self.verdict.p.layers, reset_less=True)
        owed = Signal.like(used, reset_less=True)  # `most`, less what is left of the budget
        pace = setting(m, self.mcs, [budget.pace for budget in self._budgets], "pace")
        repaid = register(m, owed - pace, "repaid")
        nearly_sure = self._one_short(m, quiet, self._layers, "nearly_sure")
        nearly_spent = self._one_short(
            m, owed, [each.most for each in self._budgets], "nearly_spent"
        )

        noisy = upset | any_unsure | any_odd
        ending = self.counts & self.ends_layer
        sure = nearly_sure & ~noisy
        with m.If(self.counts):
            m.d.sync += upset.eq(noisy & ~self.ends_layer)
        with m.If(ending):
            m.d.sync += quiet.eq(Mux(noisy, 0, quiet + 1)), used.eq(used + 1), owed.eq(owed + 1)
        settling = 2  # clocks, for `pace` and `repaid`
        fresh = delay(m, self.fresh, settling, "fresh")
        with m.If(delay(m, self.start, settling, "started", reset=True)):
            m.d.sync += upset.eq(0), quiet.eq(0), used.eq(0)
            m.d.sync += owed.eq(Mux(fresh | repaid[-1], 0, repaid))
        m.d.sync += self.verdict.valid.eq(ending & (sure | nearly_spent))
        m.d.comb += fill(self.verdict.p, failed=register(m, ~sure, "failed"), layers=used)
        return m

    def _one_short(self, m: Module, count: Value, limits: list[int], name: str) -> Signal:
        last = setting(m, self.mcs, [limit - 1 for limit in limits], f"{name}_at")
        return register(m, count == last, name)

"""A bench whose core can be read on every clock, with the panel that reads it."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    Const,
    DomainRenamer,
    Elaboratable,
    Fragment,
    Module,
    ResetSignal,
    Value,
)

from ..compiled_bench import CompiledBench
from ..harness import Bench, Trace
from ..python_bench import PythonBench
from ..stimulus import Stalls, Words, to_int
from .panel import Get, Panel, Scope
from .ports import Ports

View = Callable[[Panel], None]


class Rig:
    """`sample` is called on each of the bench's first `sampled_clocks` clocks, at least."""

    bench: Bench

    def __init__(self, top: Fragment, view: View) -> None:
        design = top.prepare()
        self.panel = Panel(Scope(design, design.fragment) / "dut")
        self.ports = Ports(self.panel)
        view(self.panel)
        self.ports.add_payloads()
        self.sample: Callable[[Get], None] = lambda _: None
        self.sampled_clocks = 0


def python_rig(core: Any, view: View) -> Rig:
    """Amaranth's simulator can read any value, and dumps every signal."""
    bench = PythonBench(core, lambda get: rig.sample(get))
    rig = Rig(bench.fragment, view)
    rig.bench = bench
    return rig


def compiled_rig(core: Any, view: View) -> Rig | None:
    """None if one of the view's probes does not say beforehand what it reads."""
    # The panel fixes the domain, which must not clash with the one that the bench adds later.
    top, domain = Module(), ClockDomain("tapped", local=True)
    top.domains += domain
    top.submodules.dut = DomainRenamer(domain.name)(core)
    rig = Rig(fragment := Fragment.get(top, None), view)
    if (values := rig.panel.followed) is None:
        return None
    rig.bench = _TappedBench(_Tapped(core, fragment, domain, values), rig)
    return rig


class _Tapped(Elaboratable):
    """An elaborated core, with `values` among its taps, in the words above any of its own."""

    def __init__(self, core: Any, fragment: Fragment, domain: ClockDomain, values: list[Any]):
        self.core, self.values, self._fragment, self._domain = core, values, fragment, domain
        own = Cat(getattr(core, "taps", []))
        self.words = -(-len(own) // 32)
        self.i, self.o = core.i, core.o
        self.taps = Cat(own, Const(0, -len(own) % 32), values)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bench = self._fragment
        m.d.comb += self._domain.clk.eq(ClockSignal()), self._domain.rst.eq(ResetSignal())
        return m


class _TappedBench:
    name = CompiledBench.name
    batch = 1 << 14

    def __init__(self, tapped: _Tapped, rig: Rig) -> None:
        self.core, self._words, self._rig = tapped.core, tapped.words, rig
        self._bench, self._values, self._clock = CompiledBench(tapped), tapped.values, 0
        shapes = [Value.cast(value).shape() for value in self._values]
        starts = accumulate((shape.width for shape in shapes), initial=0)
        self._places = {
            id(value): (start, (1 << shape.width) - 1, shape.signed << shape.width >> 1)
            for value, shape, start in zip(self._values, shapes, starts, strict=False)
        }

    @property
    def sent(self) -> int:
        return self._bench.sent

    def start(self, beats: Words, stalls: Stalls) -> None:
        self._bench.start(beats, stalls)

    def run(self, clocks: int) -> Trace:
        trace = self._bench.run(clocks)
        assert trace.taps is not None
        own, added = np.hsplit(trace.taps, [self._words])
        for taps in added[: max(0, self._rig.sampled_clocks - self._clock)]:

            def get(value: Any, taps: int = to_int(taps)) -> int:
                start, mask, sign = self._places[id(value)]
                return (taps >> start & mask ^ sign) - sign

            self._rig.sample(get)
        self._clock += clocks
        return trace._replace(taps=own if own.size else None)

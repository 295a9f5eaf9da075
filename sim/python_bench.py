"""A bench on Amaranth's own simulator: slow, always there, and able to write waveforms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from amaranth.hdl import Cat, ClockDomain, Fragment, Module, Value
from amaranth.sim import Simulator

from .harness import Trace
from .stimulus import Stalls, Words, from_ints, to_int

CLOCK_PERIOD = 10e-9


class PythonBench:
    name = "python"
    batch = 1024

    def __init__(
        self, core: Any, sample: Callable[[Callable[[Any], int]], None] | None = None
    ) -> None:
        """`sample` is called on every clock, with a function that reads any value in the core."""
        self.core, self._sample = core, sample
        top = Module()
        top.domains.sync = self._domain = ClockDomain(local=True)
        top.submodules.dut = core
        self.fragment = Fragment.get(top, None)  # kept, so that a waveform can look inside
        self.simulator = Simulator(self.fragment)
        self.simulator.add_clock(CLOCK_PERIOD, phase=CLOCK_PERIOD)
        self.simulator.add_testbench(self._drive, background=True)
        self._job: tuple[Words, Stalls] | None = None
        self.sent = 0
        self._seen: list[tuple[int, int, int]] = []
        self._tapped = Value.cast(getattr(core, "taps", Cat()))
        self._taps: list[int] = []

    def start(self, beats: Words, stalls: Stalls) -> None:
        self._job, self.sent = (beats, stalls), 0

    def run(self, clocks: int) -> Trace:
        self._seen, self._taps = [], []
        while len(self._seen) < clocks:
            self.simulator.advance()
        ready, valid, payload = zip(*self._seen, strict=True)
        width = len(Value.cast(self.core.o.payload))
        return Trace(
            np.array(ready, np.bool_),
            np.array(valid, np.bool_),
            from_ints(payload, width),
            from_ints(self._taps, len(self._tapped)) if self._taps else None,
        )

    async def _drive(self, ctx: Any) -> None:
        i, o = self.core.i, self.core.o
        while True:
            if self._job is not None:
                (beats, stalls), self._job = self._job, None
                ctx.set(self._domain.rst, 1)
                await ctx.tick()
                ctx.set(self._domain.rst, 0)
                clock, offering = 0, False
            if not offering and self.sent < len(beats) and stalls.offer[clock % len(stalls.offer)]:
                offering = True
                ctx.set(Value.cast(i.payload), to_int(beats[self.sent]))
            ctx.set(i.valid, offering)
            if not o.signature.always_ready:
                ctx.set(o.ready, bool(stalls.accept[clock % len(stalls.accept)]))
            ready = ctx.get(i.ready)
            self._seen.append((ready, ctx.get(o.valid), ctx.get(Value.cast(o.payload))))
            if len(self._tapped):
                self._taps.append(ctx.get(self._tapped))
            if self._sample is not None:
                self._sample(lambda value: ctx.get(Value.cast(value)))
            if offering and ready:
                self.sent, offering = self.sent + 1, False
            clock += 1
            await ctx.tick()

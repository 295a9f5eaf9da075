"""Simulating a design at its UART pins: `run` takes the level of rx on each clock, and gives tx."""

from typing import Any, Protocol

import numpy as np
from amaranth.sim import Simulator

from ..ports import CompiledPorts


class Pins(Protocol):
    def run(self, rx: bytes) -> bytes: ...


class CompiledPins:
    def __init__(self, core: Any, around: Any = None) -> None:
        """`around` is a design that holds `core`."""
        self._ports = CompiledPorts(
            core if around is None else around, {"rx": core.rx}, {"tx": core.tx}
        )

    def run(self, rx: bytes) -> bytes:
        return self._ports.run(rx=np.frombuffer(rx, np.uint8)).astype(np.uint8).tobytes()


class PythonPins:
    def __init__(self, core: Any) -> None:
        self._rx, self._tx = b"", bytearray()

        async def bench(ctx: Any) -> None:
            while True:
                ctx.set(core.rx, self._rx[len(self._tx)])
                level = ctx.get(core.tx)
                await ctx.tick()
                self._tx.append(level)
                await ctx.delay(0)  # lets `run` return before the next level is needed

        self._simulator = Simulator(core)
        self._simulator.add_clock(1e-6)
        self._simulator.add_testbench(bench)

    def run(self, rx: bytes) -> bytes:
        self._rx, self._tx = rx, bytearray()
        while len(self._tx) < len(rx):
            self._simulator.advance()
        return bytes(self._tx)

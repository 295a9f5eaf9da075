"""The self-test: a scripted source, the core at full speed, and a signature of its output.

    source ──> core ──> Checker ──> passed

The expected signature comes from the model. `passed` is low until the signature is right, so a
hang is a failure without any watchdog.
"""

from typing import Any

import numpy as np
from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ..lib.lfsr import Lfsr
from ..lib.pipeline import delay
from .signature import Signature, expected_signature

_STALLS = Lfsr(5, 3)
_WIDE_BITS = 2048  # 64 samples: their core spans the chip


class Checker(wiring.Component):
    """Takes a stream, stalling half the time while `ragged`, and compares its signature.

    `beats` holds the expected payloads, cut into fields of `field_bits`, lowest first.

    `passed` is high while the signature of all that `i` has taken is the expected one.
    """

    def __init__(self, payload: Any, field_bits: list[int], beats: NDArray[np.uint64]) -> None:
        self._field_bits, self._expected = field_bits, expected_signature(beats, field_bits)
        self.beat_count = len(beats)
        super().__init__({"i": In(stream.Signature(payload)), "ragged": In(1), "passed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stalls = Signal(_STALLS.length, init=1)
        # `ragged` comes from the core's other end, and would draw `ready` away from its loads.
        far = sum(self._field_bits) >= _WIDE_BITS
        taking = delay(m, ~self.ragged | stalls[-1], 2 * far, "taking")
        m.d.sync += stalls.eq(_STALLS.logic(stalls)), self.i.ready.eq(taking)
        m.submodules.signature = signature = Signature(self._field_bits, self._expected)
        m.d.comb += [
            signature.data.eq(self.i.payload),
            signature.enable.eq(self.i.valid & self.i.ready),
            self.passed.eq(signature.matches),
        ]
        return m


class SelfTest(wiring.Component):
    """Runs once after reset. `source` has a stream `o`, and `ragged` to ask for stalls."""

    def __init__(self, source: Any, core: Any, checker: Checker, name: str) -> None:
        self.source, self.core, self.checker, self._name = source, core, checker, name
        super().__init__({"passed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, source, core, checker = Module(), self.source, self.core, self.checker
        m.submodules.source = source
        m.submodules[self._name] = core
        m.submodules.checker = checker
        m.d.comb += [
            core.i.valid.eq(source.o.valid),
            core.i.payload.eq(source.o.payload),
            source.o.ready.eq(core.i.ready),
            checker.ragged.eq(source.ragged),
            self.passed.eq(checker.passed),
        ]
        wiring.connect(m, core.o, checker.i)
        return m

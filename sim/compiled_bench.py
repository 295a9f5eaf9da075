"""A bench compiled to machine code, for long runs."""

import ctypes
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.hdl import Module, Signal, Value
from numpy.typing import NDArray

from .cxxrtl import compile_design
from .harness import Trace
from .stimulus import Stalls, Words

_BATCH_WORDS = 1 << 19


class CompiledBench:
    name = "compiled"

    def __init__(self, core: Any, *, optimise: str = "-O2") -> None:
        self.core = core
        top = Module()
        top.submodules.dut = core
        ports = {
            "idata": Value.cast(core.i.payload),
            "ivalid": core.i.valid,
            "iready": core.i.ready,
            "odata": Value.cast(core.o.payload),
            "ovalid": core.o.valid,
            "oready": Signal() if core.o.signature.always_ready else core.o.ready,
        }
        if core.i.signature.always_ready:
            ports["iready"] = Signal()
            top.d.comb += ports["iready"].eq(1)
        self._payload_words = -(-len(ports["odata"]) // 32)
        if hasattr(core, "taps"):
            ports["odata"] = Signal(32 * self._payload_words + len(Value.cast(core.taps)))
            top.d.comb += ports["odata"].eq(Value.cast(core.o.payload).as_unsigned())
            top.d.comb += ports["odata"][32 * self._payload_words :].eq(core.taps)
        self._words = -(-len(ports["odata"]) // 32)
        self.batch = _BATCH_WORDS // self._words
        driver = Path(__file__).with_name("driver.cc")
        self._library = compile_design(top, ports, driver, optimise=optimise)
        self._library.bench_create.restype = ctypes.c_void_p
        self._library.bench_sent.restype = ctypes.c_size_t
        self._bench = ctypes.c_void_p(self._library.bench_create())
        weakref.finalize(self, self._library.bench_destroy, self._bench)

    @property
    def sent(self) -> int:
        return self._library.bench_sent(self._bench)

    def start(self, beats: Words, stalls: Stalls) -> None:
        # The driver keeps pointers into these arrays.
        self._job = [np.ascontiguousarray(array) for array in (beats, *stalls)]
        sized = [(_pointer(array), ctypes.c_size_t(len(array))) for array in self._job]
        self._library.bench_start(self._bench, *(word for pair in sized for word in pair))

    def run(self, clocks: int) -> Trace:
        ready, valid = np.empty((2, clocks), np.bool_)
        words = np.empty((clocks, self._words), np.uint32)
        pointers = map(_pointer, (ready, valid, words))
        self._library.bench_run(self._bench, ctypes.c_size_t(clocks), *pointers)
        payload, taps = np.hsplit(words, [self._payload_words])
        return Trace(ready, valid, payload, taps if taps.size else None)


def _pointer(array: NDArray[Any]) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)

"""A compiled design whose ports are driven and read a clock at a time."""

import ctypes
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data
from numpy.typing import ArrayLike, NDArray

from .beats import decode, encode
from .cxxrtl import compile_design
from .stimulus import Words


class CompiledPorts:
    """`design` from power-on. `inputs` and `outputs` give names to values in it.

    `copy` makes another of the same design, also from power-on, without compiling again.
    """

    def __init__(self, design: Any, inputs: dict[str, Any], outputs: dict[str, Any]) -> None:
        top = Module()
        top.submodules.dut = design
        self._takes, self.gives = (
            data.StructLayout({name: value.shape() for name, value in side.items()})
            for side in (inputs, outputs)
        )
        ports = {"inputs": Signal(self._takes.size), "outputs": Signal(self.gives.size)}
        top.d.comb += Cat(map(Value.cast, inputs.values())).eq(ports["inputs"])
        top.d.comb += ports["outputs"].eq(Cat(outputs.values()))
        driver = Path(__file__).with_name("ports.cc")
        self._library = compile_design(top, ports, driver, optimise="-O1")
        self._library.ports_create.restype = ctypes.c_void_p
        self._power_on()

    def copy(self) -> "CompiledPorts":
        other = object.__new__(CompiledPorts)
        vars(other).update(vars(self))
        CompiledPorts._power_on(other)
        return other

    def _power_on(self) -> None:
        self._design = ctypes.c_void_p(self._library.ports_create())
        weakref.finalize(self, self._library.ports_destroy, self._design)

    def run(self, **inputs: ArrayLike) -> Words:
        """A clock for each row of the first input. One left out is 0, and a number is repeated."""
        given = np.ascontiguousarray(encode(self._takes, **inputs))
        seen = np.empty((len(given), -(-self.gives.size // 32)), np.uint32)
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in (given, seen))
        self._library.ports_run(self._design, ctypes.c_size_t(len(given)), *pointers)
        return seen

    def read(self, seen: Words, name: str) -> NDArray[Any]:
        """One output, from what `run` gave."""
        return decode(self.gives, seen, name)

"""Small parts for feed-forward pipelines. Data registers have no reset; state does."""

from contextlib import nullcontext
from typing import Any

from amaranth.hdl import Module, Signal, Value


def register(m: Module, value: Value, name: str, *, reset: bool = False) -> Signal:
    """`value` one clock later."""
    later = Signal(Value.cast(value).shape(), name=name, reset_less=not reset)
    m.d.sync += later.eq(value)
    return later


def delay(
    m: Module, value: Value, clocks: int, name: str, *, reset: bool = False, when: Any = None
) -> Value:
    """`value` some clocks later, through flip-flops. Only clocks with any `when` count."""
    with nullcontext() if when is None else m.If(when):
        for clock in range(clocks):
            value = register(m, value, f"{name}_{clock + 1}", reset=reset)
    return value

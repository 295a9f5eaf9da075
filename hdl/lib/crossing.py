"""Taking slow values from one clock domain to another."""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import cdc


def settled(m: Module, value: Any, domain: str, name: str) -> Any:
    """A signal that seldom changes, in `domain`, where it never shows a mixture of two values.

    Its bits may cross on different clocks, so a value counts only once it has been seen twice.
    """
    bits = Value.cast(value)
    crossed = Signal.like(bits, name=f"{name}_crossed")
    before = Signal.like(bits, name=f"{name}_before")
    steady = Signal.like(value, name=name)
    m.submodules[f"{name}_crossing"] = cdc.FFSynchronizer(
        bits, crossed, o_domain=domain, init=bits.init, reset_less=False
    )
    m.d[domain] += before.eq(crossed)
    with m.If(crossed == before):
        m.d[domain] += steady.eq(before)
    return steady

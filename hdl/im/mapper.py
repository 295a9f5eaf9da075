# amaranth: UnusedElaboratable=no
"""The mapper as users instantiate it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.scheme import Scheme
from .design import Design


class _Chain(wiring.Component):
    """The `parts` that the design's engine gives, joined end to end."""

    def __init__(self, design: Design, *, from_bytes: bool) -> None:
        self.design, self.parts = design, design.parts(from_bytes=from_bytes)
        parts = list(self.parts.values())
        super().__init__(
            {
                "i": In(stream.Signature(parts[0].i.payload.shape())),
                "o": Out(stream.Signature(parts[-1].o.payload.shape())),
                **({"dropped": Out(1)} if design.listed else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, parts = Module(), list(self.parts.values())
        for name, part in self.parts.items():
            m.submodules[name] = part
        wiring.connect(m, wiring.flipped(self.i), parts[0].i)
        for source, sink in pairwise(parts):
            wiring.connect(m, source.o, sink.i)
        wiring.connect(m, parts[-1].o, wiring.flipped(self.o))
        if self.design.listed:
            m.d.comb += self.dropped.eq(parts[0].dropped)
        return m


class Mapper(_Chain):
    """Maps packets of bytes to samples, `lanes` subcarriers a clock.

    `i` carries `data` (first byte lowest), `keep` and `last`. `last` ends a packet and pads its
    last symbol with zeros; only that beat may have a partial `keep`. A symbol that uses up exactly
    the bytes so far waits for the next beat, which tells whether it is the last.

    `o` carries `samples[lane].i` and `.q`, lowest subcarrier first, with `symbol_end` and
    `packet_end` on the last beat of each.

    Given a list of up to 64 schemes that differ in `k`, `order` and `scramble`, both streams also
    carry `mcs`, the place of the packet's. It is read on a packet's first beat. A packet with a
    place beyond the list is discarded, and the output `dropped` is high for a clock after it.

    No input reaches an output without passing a register. A reset of one clock, at any time,
    discards everything inside.
    """

    def __init__(
        self,
        scheme: Scheme | Sequence[Scheme],
        *,
        engine: str | None = None,
        lanes: int = 1,
        width: int = 16,
        input_bytes: int | None = None,
    ) -> None:
        design = Design(scheme, engine=engine, lanes=lanes, width=width, input_bytes=input_bytes)
        super().__init__(design, from_bytes=True)

    @classmethod
    def of(cls, design: Design) -> Self:
        hardware = {
            name: getattr(design, name) for name in ("engine", "lanes", "width", "input_bytes")
        }
        return cls(design.schemes if design.listed else design.scheme, **hardware)

    @property
    def clocks_per_symbol(self) -> int:
        """The time between symbols when the input keeps up and the output never stalls."""
        return self.parts["core"].clocks_per_symbol

    @property
    def latency(self) -> int:
        """The fewest clocks from the beat that brings a bit beyond a symbol to its first sample.

        With the compact code it counts from the beat that completes the symbol's first X.
        """
        return sum(part.latency for part in self.parts.values())


class SymbolMapper(_Chain):
    """`Mapper` without the byte input. It never waits for a later symbol.

    `i` carries a symbol's `bits`, the first in the most significant place, and `last`, which ends
    a packet. `o` is as in `Mapper`.
    """

    def __init__(
        self, scheme: Scheme, *, engine: str | None = None, lanes: int = 1, width: int = 16
    ) -> None:
        super().__init__(Design(scheme, engine=engine, lanes=lanes, width=width), from_bytes=False)

"""What every selector engine has in common."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...lib.serializer import serialize
from ..beats import mask_beat
from ..scheme_list import Served, mcs_field, setting


class Selector(wiring.Component):
    """Turns X, on `i`, into one block's mask, on `o`: `lanes` subcarriers a beat, ascending.

    Time never depends on X. The first beat leaves `latency` clocks after X is taken, the rest on
    the clocks that follow, and nothing can hold them back. `i.ready` depends only on state, and
    returns `interval` clocks after a transfer. An `aligned` engine is ready only on clocks that
    are a multiple of `interval` after reset.

    The serial and ring engines also take a list of schemes. `mcs` is then the place of X's.
    """

    def __init__(
        self, scheme: Served, lanes: int, *, latency: int, interval: int, aligned: bool = False
    ) -> None:
        self.scheme, self.n, self.k, self.lanes = scheme, scheme.block_size, scheme.k, lanes
        self.latency, self.interval, self.aligned = latency, interval, aligned
        super().__init__(
            {
                "i": In(stream.Signature(scheme.index_bits)),
                "o": Out(stream.Signature(mask_beat(lanes), always_ready=True)),
                **{name: In(shape) for name, shape in mcs_field(scheme).items()},
            }
        )

    def for_k(self, m: Module, name: str, rule: Callable[[int], int]) -> Any:
        """`rule(k)` for the X on `i`. With one scheme it is a constant."""
        place = getattr(self, "mcs", None)
        return setting(m, self.scheme, place, lambda scheme: rule(scheme.k), name)

    def send(self, m: Module, mask: Value, load: Value) -> None:
        """Drive `o` with a whole mask, from the clock after `load`."""
        beat = serialize(m, mask, load, self.n // self.lanes, "mask")
        m.d.comb += [
            self.o.valid.eq(beat.valid),
            self.o.p.active.eq(beat.data),
            self.o.p.last.eq(beat.last),
        ]

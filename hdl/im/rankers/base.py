"""What the demapper asks of a ranker: the part that turns a block's active set back into X."""

from typing import Any

from amaranth.hdl import Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..scheme_list import Served


def label_clocks(scheme: Served) -> int:
    """The clocks that a block's data bits take to leave: one a subcarrier that carries some.

    Beyond on/off they might leave X no room, so they go two subcarriers a clock.
    """
    carrying = scheme.k if scheme.kind.silent else scheme.block_size
    return carrying if scheme.is_qam_or_silence else -(-carrying // 2)


def digit_bits(scheme: Served) -> int:
    """The fewest bits a clock that get each X out in the clocks which the data bits leave free."""
    free = (scheme.block_size - label_clocks(scheme)) // scheme.kind.strips
    return max(1, -(-scheme.index_code.index_bits // max(1, free)))


def digit_count(scheme: Served, size: int | None = None) -> int:
    """Beats that carry one X. Even an X of no bits takes one, for the verdict."""
    return max(1, -(-scheme.index_code.index_bits // (size or digit_bits(scheme))))


class Ranker(wiring.Component):
    """Mask bits in, X out. A free-running pipeline: neither stream can stall.

    `i` brings a strip's N mask bits on consecutive clocks, lowest position first, with `last` on
    the highest. Exactly k are `active`, and k < N. The next block follows after any gap, or none.

    `o` gives X as `digit_count` digits of `digit_bits` on consecutive clocks, most significant
    first, with `last` on the final one. The first comes exactly `latency` clocks after the block's
    last mask bit, whatever the pattern; the latency may span several blocks. The last digit ends
    at bit 0 of X, and the bits of the first that lie above `index_bits` are ignored. `illegal`
    is the block's verdict, on every digit. X and the verdict are those of `IndexCode.identify`.

    The demapper stalls by wrapping the ranker in `EnableInserter`, so use the `sync` domain only.
    While `valid` is low a payload is arbitrary, and may be X in Verilog. Reset must clear `o.valid`
    and drop every block in flight; it leaves RAM as it was.
    """

    def __init__(
        self, scheme: Served, *, latency: int, size: int | None = None, **ports: wiring.Member
    ) -> None:
        """`size` overrules the digits' bits, and `ports` are beside the two streams."""
        self.scheme, self.latency = scheme, latency
        self.digit_bits, self.digit_count = size or digit_bits(scheme), digit_count(scheme, size)
        mask_bit = data.StructLayout({"active": 1, "last": 1})
        digit = data.StructLayout({"digit": self.digit_bits, "illegal": 1, "last": 1})
        super().__init__(
            {
                "i": In(stream.Signature(mask_bit, always_ready=True)),
                "o": Out(stream.Signature(digit, always_ready=True)),
                **ports,
            }
        )

    def send(self, valid: Value, last: Value, x: Value, illegal: Value) -> list[Any]:
        """Statements that drive `o` from the top of a shift register."""
        o, digit = self.o, x[-self.digit_bits :]
        return [o.valid.eq(valid), o.p.last.eq(last), o.p.digit.eq(digit), o.p.illegal.eq(illegal)]

"""The ranker for the exact code: the selector's walk, run backward on the same table."""

from itertools import pairwise
from math import comb
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In
from amaranth.vendor import SiliconBluePlatform

from ...lib.counters import burst, starts_block
from ...lib.pipeline import delay, register
from ..pascal_rom import PascalRom
from ..scheme_list import Served, mcs_field, setting, table_of
from .base import Ranker


class ExactRanker(Ranker):
    """The selector keeps margin = X - C(c, i). On leaving a subcarrier it subtracts a word if that
    one is active and adds it if not, and it ends at 0 if subcarrier 0 is active and at -1 if not.

    So X is C(N-1, k), plus that end value, plus the same words with the other sign, in any order.
    The sum is cut into limbs, each a clock behind the one below it.

    Under a list of schemes, `mcs` is the block's, beside every beat of `i`. X is then as wide as
    the widest scheme's, and `illegal` is only the bit above it.
    """

    def __init__(self, scheme: Served, size: int | None = None) -> None:
        width = scheme.index_code.index_bits + 1  # the top bit is the verdict
        # Carries of 16 bits suit an iCE40. Wider sums need an ECP5, which is as quick over 32.
        count = -(-width // (16 if width <= 64 else 32))
        self._limbs = [
            slice(*ends) for ends in pairwise(width * j // count for j in range(count + 1))
        ]
        ports = {name: In(shape) for name, shape in mcs_field(scheme).items()}
        self._reading = 3 + PascalRom.is_deep(table_of(scheme))
        super().__init__(scheme, latency=self._reading + 3 + count, size=size, **ports)

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        n, p1 = self.scheme.positions, self.scheme.index_code.index_bits
        # An ECP5 block RAM is slow without a register behind it, which it then takes in. An iCE40
        # would spend a cell on each bit for nothing, so there the mask waits instead.
        reading = 2 if isinstance(platform, SiliconBluePlatform) else self._reading
        early = self._reading - reading
        valid = delay(m, i.valid, early, "valid", reset=True)
        active, ends = delay(m, i.p.active, early, "active"), delay(m, i.p.last, early, "ends")
        m.submodules.rom = rom = PascalRom(table_of(self.scheme), range(-1, n - 1), latency=reading)
        first = starts_block(m, valid, ends)
        for counter, start, step in (
            (rom.row, 0, 1),
            (rom.ones, active, active),
            (rom.zeros, ~active, ~active),
        ):
            m.d.sync += counter.eq(Mux(first, start, counter + step))

        word = rom.word | Const(0, p1 + 1)
        soon_idle = delay(m, ~active, reading + 1, "soon_idle")
        carry = idle = register(m, soon_idle, "idle")  # -word is ~word + 1
        first = delay(m, first, reading + 2, "first")
        done = delay(m, valid & ends, reading + 2, "done", reset=True)
        place = delay(m, self.mcs, self._reading + 1, "mcs") if mcs_field(self.scheme) else None

        x = Signal(self.digit_count * self.digit_bits, reset_less=True)
        illegal = Signal(reset_less=True)
        sending = Signal()
        with m.If(sending):
            m.d.sync += x.eq(x << self.digit_bits)
        rank = Cat(x[:p1], illegal)
        for j, limb in enumerate(self._limbs):
            total = Signal(limb.stop - limb.start, reset_less=True, name=f"total{j}")
            part = delay(m, word[limb], j, f"word{j}")
            term = register(m, part ^ soon_idle.replicate(len(part)), f"term{j}")
            added = (total + term + carry)[: len(total) + 1]
            origin, less_one = (self._origin(m, place, limb, less) for less in (0, 1))
            place = None if place is None else register(m, place, f"mcs{j}")
            m.d.sync += total.eq(Mux(first, Mux(idle, less_one, origin), added))
            carry = register(m, added[-1], f"carry{j}")
            soon_idle, idle = idle, register(m, idle, f"idle{j}")
            first = register(m, first, f"first{j}")
            done = register(m, done, f"done{j}", reset=True)
            with m.If(done):
                m.d.sync += rank[limb].eq(total)

        busy, last = burst(m, done, self.digit_count)
        m.d.comb += [sending.eq(busy), *self.send(busy, last, x, illegal)]
        return m

    def _origin(self, m: Module, place: Value | None, limb: slice, less: int) -> Value:
        """These bits of C(N-1, k) - `less`, a clock after `place`."""

        def bits(scheme: Any) -> int:
            return (comb(scheme.positions - 1, scheme.k) - less) % (1 << limb.stop) >> limb.start

        found = setting(m, self.scheme, place, bits, f"origin{limb.start}_less_{less}", 1)
        return Const(found, limb.stop - limb.start) if isinstance(found, int) else found

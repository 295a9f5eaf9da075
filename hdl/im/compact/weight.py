"""The arithmetic that the selector and the ranker share: from table words to a threshold.

Both keep the threshold's logarithm L, less the precision F so that its whole part is the place
of the mantissa's lowest bit. A step changes it by two words of the table LG and the discount.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Signal, Value
from amaranth.lib import data

from ....model.im.compact import CompactCode
from ....model.im.compact.roms import WORD, Roms
from ....model.im.compact.weights import DISCOUNT
from ...dsp.arithmetic import small_product
from ...lib.pipeline import delay, register
from ...lib.rom import SharedRom, setting

READ_CLOCKS = 2  # block RAM takes most of a clock to answer, so a register follows it
THRESHOLD_CLOCKS = 3
_SHIFT_BITS = (WORD - 1).bit_length()


class Weigher:
    """Builds that arithmetic in `m`, for the one of `codes` that `choice` names.

    `choice` must be steady from a clock before it matters. Logarithms have the fraction bits of
    the finest code, with zeros below a coarser one's, and wrap at twice the size of a word of X.
    """

    def __init__(self, m: Module, codes: Sequence[CompactCode], choice: Value) -> None:
        self._m, self._codes, self._choice = m, codes, choice
        self._roms = roms = Roms.of(code.weights for code in codes)
        self._finest = finest = roms.precisions[0]
        self.log_bits = finest + _SHIFT_BITS + 1
        self._offset_bits = finest // 2
        self.segment = data.StructLayout(
            {
                "base": roms.base_bits,
                "slope": roms.segment_width - roms.base_bits,
                "offset": self._offset_bits,
                "shift": _SHIFT_BITS,
                "parity": 1,  # of the word of X that holds the mantissa's lowest bit
            }
        )
        self._table = self.setting(
            lambda code: roms.precisions.index(code.weights.precision), "precision"
        )
        coarser = [finest - precision for precision in roms.precisions]
        self.discount = setting(m, self._table, [DISCOUNT << by for by in coarser], "discount")
        self._unused = setting(m, self._table, [(1 << by) - 1 for by in coarser], "unused")

    def setting(self, figure: Callable[[CompactCode], int], name: str) -> Any:
        """A figure of the chosen code."""
        return setting(self._m, self._choice, [figure(code) for code in self._codes], name)

    def log_setting(self, log: Callable[[CompactCode], int], name: str) -> Any:
        """An L of the chosen code, in the form that is kept."""

        def kept(code: CompactCode) -> int:
            precision = code.weights.precision
            lowered = log(code) - (precision << precision)
            return (lowered << self._finest - precision) % (1 << self.log_bits)

        return self.setting(kept, name)

    def logs(self, *addresses: Value) -> list[Value]:
        """LG of each, `READ_CLOCKS` later."""
        bits = self._roms.log_bits
        used = ~(self._unused | Const(0, bits))[:bits]
        return [word & used for word in self._read("logs", bits, addresses)]

    def segments(self, *logs: Value) -> list[Value]:
        """The `segment` of exp2 that each lies on, `READ_CLOCKS` later."""
        addresses, rests = zip(*map(self._split, logs), strict=True)
        words = self._read("segments", self._roms.segment_width, addresses)
        return [
            Cat(word, delay(self._m, rest, READ_CLOCKS, f"rest{number}"))
            for number, (word, rest) in enumerate(zip(words, rests, strict=True))
        ]

    def threshold(self, segment: Any, *, in_logic: bool = False) -> Signal:
        """The weight before it is rounded up, `THRESHOLD_CLOCKS` later, lined up with a `Window`.

        The interpolation takes a multiplier block, or else, `in_logic`, one more clock.
        """
        m, slope, offset, clocks = self._m, segment.slope, segment.offset, 1 + in_logic
        if in_logic:
            rise = _product_in_logic(m, slope, offset)[len(offset) :]
        else:
            rise = register(m, (slope * offset)[len(offset) :], "rise")
        total = delay(m, segment.base, clocks, "base") + rise
        mantissa = register(m, total[: len(segment.base)], "mantissa")
        return register(m, mantissa << delay(m, segment.shift, clocks + 1, "shift"), "threshold")

    def _split(self, log: Value) -> tuple[Value, Value]:
        """The address of a logarithm's segment, and the fields of `segment` that are its own."""
        addresses, offsets, first = [], [], 0
        for precision in self._roms.precisions:
            fraction, low = log[self._finest - precision : self._finest], precision // 2
            addresses.append(first | fraction[low:])
            offsets.append(fraction[:low].shift_left(self._offset_bits - low))
            first += 1 << precision - low
        offset = Array(offsets)[self._table]
        return Array(addresses)[self._table], Cat(offset, log[self._finest :])

    def _read(self, name: str, width: int, addresses: Sequence[Value]) -> list[Signal]:
        m, widths = self._m, [len(address) for address in addresses]
        m.submodules[name] = rom = SharedRom(getattr(self._roms, name), width, widths)
        m.d.comb += [port.eq(address) for port, address in zip(rom.addr, addresses, strict=True)]
        return [register(m, word, f"{name}_word{number}") for number, word in enumerate(rom.data)]


def _product_in_logic(m: Module, value: Value, factor: Value) -> Value:
    """Two clocks later: rows are added in pairs, and then pairs of those."""
    parts = [
        register(m, small_product(value, factor[at : at + 2]), f"rows{at}").shift_left(at)
        for at in range(0, len(factor), 2)
    ]
    sums = [register(m, reduce(add, parts[at : at + 2]), "rows") for at in range(0, len(parts), 2)]
    return reduce(add, sums)

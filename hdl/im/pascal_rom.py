"""Pascal's triangle in read-only memory."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.im.pascal import PascalTable
from ..lib.pipeline import delay, register
from ..lib.rom import Rom, lookup

_BLOCK_WIDTH, _BLOCK_DEPTH = 16, 256  # an iCE40 RAM block; an ECP5 block holds four
_LAYER_BITS = 10  # the address of an ECP5 block that is 18 bits wide


@lru_cache(maxsize=2)
def folded_rows(table: PascalTable) -> dict[int, list[int]]:
    """The words of every row. The selectors of one design share them."""
    return dict(table.rows())


def count_ports(table: PascalTable) -> dict[str, Any]:
    return {"ones": In(range(table.k + 1)), "zeros": In(range(table.n - min(table.ks) + 1))}


def rom_signature(table: PascalTable, rows: int, width: int) -> dict[str, Any]:
    return {"row": In(range(rows)), **count_ports(table), "word": Out(width)}


class PackedRows(wiring.Component):
    """Some rows of the table, of which `row` chooses one, and `inputs` a `word` in it.

    The rows are folded at their middle and packed end to end, the highest first. Words shrink
    toward the end, so the memory is cut into columns, each only as deep as its bits are needed.
    An entry of `rows` that is no row of the table, such as -1, stands for a clock whose word is
    not used.
    """

    def __init__(
        self, table: PascalTable, rows: Sequence[int], latency: int, **inputs: Any
    ) -> None:
        self._table, self.rows, self.latency = table, rows, latency
        self._words: list[int] = []
        self._starts: dict[int, int] = {}
        for c in sorted(set(rows) & folded_rows(table).keys(), reverse=True):
            self._starts[c] = len(self._words)
            self._words += folded_rows(table)[c]
        # Where each row's word for min(ones, zeros) = 0 would lie.
        self._origins = {c: start - table.span(c).start for c, start in self._starts.items()}
        self._address_bits = max(0, len(self._words) - 1).bit_length()
        width = max(self._words, default=0).bit_length()
        super().__init__({"row": In(range(len(rows))), **inputs, "word": Out(width)})

    def columns(self) -> list[tuple[range, int]]:
        """The bits and the depth of each memory. Columns that fill equal blocks are joined."""
        depths = {}
        for low in range(0, len(self.word), _BLOCK_WIDTH):
            needed = (c for c in self._starts if max(folded_rows(self._table)[c]) >> low)
            depths[low] = max(self._starts[c] + len(self._table.span(c)) for c in needed)
        columns = []
        for _, group in groupby(depths, key=lambda low: -(-depths[low] // _BLOCK_DEPTH)):
            lows = list(group)
            bits = range(lows[0], min(lows[-1] + _BLOCK_WIDTH, len(self.word)))
            columns.append((bits, depths[lows[0]]))
        return columns

    def _read(self, m: Module, address: Value, late: int) -> Value:
        """The word at `address`, after one clock for the read and `late` more."""
        parts = []
        for bits, depth in self.columns():
            name = f"bits_{bits.start}"
            init = [word >> bits.start & (1 << len(bits)) - 1 for word in self._words[:depth]]
            m.submodules[name] = port = Rom(init, shape=len(bits))
            m.d.comb += port.addr.eq(address)
            reaches = [int(self._starts.get(c, 0) < depth) for c in self.rows]
            part = delay(m, port.data, late, f"{name}_data")
            if all(reaches):
                parts.append(part)
            else:
                reached = lookup(m, self.row, reaches, f"{name}_rows")
                parts.append(Mux(delay(m, reached, self.latency, f"{name}_used"), part, 0))
        return Cat(parts)


class PascalRom(PackedRows):
    """Gives `word` = C(c, ones - 1), for c = rows[row] and ones + zeros = c + 2.

    `word` follows the three inputs by `latency` clocks: one for the read, a second to register the
    fold before it, a third to register the data after it. A fourth, for a table that `is_deep`,
    takes the address to its many blocks.
    """

    def __init__(self, table: PascalTable, rows: Sequence[int], *, latency: int = 1) -> None:
        assert latency in (1, 2, 3, 4)
        super().__init__(table, rows, latency, **count_ports(table))

    @staticmethod
    def is_deep(table: PascalTable) -> bool:
        return table.words > 1 << _LAYER_BITS

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if not self._words:
            return m
        address = Signal(self._address_bits)
        by_row = [self._origins.get(c, 0) % (1 << len(address)) for c in self.rows]
        early, late = int(self.latency > 1), int(self.latency > 2)
        origin = delay(m, lookup(m, self.row, by_row, "origins"), early, "origin")
        fewer = delay(m, Mux(self.ones < self.zeros, self.ones, self.zeros), early, "fewer")
        if self.latency > 3:
            word = self._read_layers(m, register(m, address, "read_at"))
        else:
            word = self._read(m, address, late)
        m.d.comb += [address.eq(origin + fewer), self.word.eq(word)]
        return m

    def _read_layers(self, m: Module, address: Value) -> Value:
        """The word at `address`, two clocks later, from memories that are each one block deep.

        A deeper one would have its multiplexer before the register, which then stays outside the
        blocks, and they take most of a clock to answer.
        """
        layers = []
        for first in range(0, len(self._words), 1 << _LAYER_BITS):
            words = self._words[first : first + (1 << _LAYER_BITS)]
            m.submodules[f"words_{first}"] = port = Rom(words, shape=max(1, *words).bit_length())
            m.d.comb += port.addr.eq(address)
            layers.append(register(m, port.data, f"words_{first}_data"))
        return Array(layers)[delay(m, address[_LAYER_BITS:], 2, "layer")]

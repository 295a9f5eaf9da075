"""Constant tables. Every one goes through here, since a plain `Memory` is not safe on iCE40.

Yosys 0.71 loses bits of a block RAM's contents where a 16-bit row is only partly defined: the
undefined bits spread through the XORs of `ice40/brams_map.v`. So a table that is bound for block
RAM gets spare columns and words. On an iCE40 platform that takes no more blocks. Past 256 words, a
table with no clock, or one in an export, which does not know its part, may take more.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from amaranth.hdl import Const, Module, Shape, ShapeCastable, ShapeLike, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.vendor import SiliconBluePlatform

from .ice40_rows import Table

_WORTH_A_BLOCK = 1024  # bits, which in logic take some 70 LUTs for each reader


class Rom(wiring.Component):
    """Gives `data` = words[addr] a clock after `en`, which is high unless driven.

    `data` is undefined before the first read, and for an address past the end. Without `clocked`
    it follows `addr` at once. `style` overrules the tool's choice between block RAM and logic.
    """

    def __init__(
        self,
        words: Iterable[Any],
        *,
        shape: ShapeLike,
        clocked: bool = True,
        style: Literal["block", "logic"] | None = None,
    ) -> None:
        width = Shape.cast(shape).width
        if isinstance(shape, ShapeCastable):
            words = (Const.cast(shape.const(word)).value for word in words)
        self._table = Table([int(word) & (1 << width) - 1 for word in words], width)
        self._clocked, self._style = clocked, style
        address = range(len(self._table.words))
        super().__init__({"addr": In(address), "en": In(1, init=1), "data": Out(shape)})

    def elaborate(self, platform: Any) -> Module:
        m, table = Module(), self._table
        ice40 = isinstance(platform, SiliconBluePlatform)
        # With no platform this is an export, which may be bound for an iCE40 too.
        at_risk = (ice40 or platform is None) and self._style != "logic"
        at_risk = at_risk and (self._style == "block" or table.may_go_into_blocks())
        if not at_risk:
            word = self._read(m, table, self.addr)
        elif ice40 and self._clocked and table.is_cheaper_folded():
            folded = table.folded()
            low_bits = (len(folded.words) - 1).bit_length()
            layer = Signal(len(self.addr) - low_bits, reset_less=True)
            with m.If(self.en):
                m.d.sync += layer.eq(self.addr[low_bits:])
            layers = self._read(m, folded.filled(), self.addr[:low_bits])[: folded.width]
            word = layers.word_select(layer, table.width)
        else:
            word = self._read(m, table.filled(), self.addr)[: table.width]
        m.d.comb += Value.cast(self.data).eq(word)
        return m

    def _read(self, m: Module, table: Table, address: Value) -> Any:
        attrs = {"rom_style": self._style} if self._style else {}
        m.submodules.words = memory = Memory(
            shape=table.width, depth=len(table.words), init=table.words, attrs=attrs
        )
        port = memory.read_port(domain="sync" if self._clocked else "comb")
        m.d.comb += port.addr.eq(address)
        if self._clocked:
            m.d.comb += port.en.eq(self.en)
        return port.data


class SharedRom(wiring.Component):
    """One table with several readers: `data[n]` = words[addr[n]], a clock later.

    An ECP5 block serves two of them. An iCE40 needs a copy for each, which is only as deep as
    that reader's entry in `address_bits` reaches.
    """

    def __init__(self, words: Sequence[int], width: int, address_bits: Sequence[int]) -> None:
        self._table, self._address_bits = Table(list(words), width), address_bits
        addresses = data.ArrayLayout(range(len(words)), len(address_bits))
        given = data.ArrayLayout(width, len(address_bits))
        super().__init__({"addr": In(addresses), "data": Out(given)})

    def elaborate(self, platform: Any) -> Module:
        m, table = Module(), self._table
        ports: list[Any] = []
        if isinstance(platform, SiliconBluePlatform):
            ports += (Rom(table.words[: 1 << n], shape=table.width) for n in self._address_bits)
            m.submodules += ports
        else:
            # Yosys prices a table in logic as if it had one reader.
            bits = len(table.words) * table.width * (len(self._address_bits) - 1)
            attrs = {"rom_style": "block"} if bits >= _WORTH_A_BLOCK else {}
            if platform is None and (attrs or table.may_go_into_blocks()):
                table = table.filled()
            memory = Memory(
                shape=table.width, depth=len(table.words), init=table.words, attrs=attrs
            )
            m.submodules.words = memory
            ports += (memory.read_port() for _ in self._address_bits)
        for number, port in enumerate(ports):
            m.d.comb += [port.addr.eq(self.addr[number]), self.data[number].eq(port.data)]
        return m


def lookup(m: Module, index: Value, values: Sequence[int], name: str) -> Value:
    """A constant table with no clock. The result is undefined for an index past its end."""
    width = max(1, max(values).bit_length())
    if len(set(values)) == 1:
        return Value.cast(values[0])
    m.submodules[name] = table = Rom(values, shape=width, clocked=False)
    m.d.comb += table.addr.eq(index)
    return table.data


def setting(m: Module, choice: Value | int, values: Sequence[int], name: str) -> Any:
    """`values[choice]` in a register, or as a plain integer if they are all the same.

    Call it outside `m.If`, or the register loads only under that condition.
    """
    if len(set(values)) == 1:
        return values[0]
    chosen = Signal(range(min(0, *values), max(values) + 1), name=name, reset_less=True)
    words = [value % (1 << len(chosen)) for value in values]
    m.d.sync += chosen.eq(lookup(m, Value.cast(choice), words, f"{name}_table"))
    return chosen

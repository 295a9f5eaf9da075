"""Rows that more than one core shows."""

from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

from ...hdl.im.scheme_list import SchemeList
from ...model.scheme import Scheme
from ...sim.waveform.log import Log
from ...sim.waveform.panel import Get, Group, Later, Row, Style

_MOST_BINARY_DIGITS = 64


@dataclass(frozen=True)
class Blocks:
    """Names the blocks that pass one place, where `abreast` pass together and the first is seen.

    With `by_axis` each block passes twice, for its I axes and then for its Q axes.
    """

    scheme: Scheme
    abreast: int = 1
    by_axis: bool = False

    def row(self, group: Group, name: str | None = None) -> Row:
        if self.scheme.subblocks == 1:
            return group.row(name or "symbol", "word" if self.by_axis else "dec")
        return group.row(name or "symbol/block", "word")

    def name(self, count: int) -> int | str:
        count, axis = divmod(count, 1 + self.by_axis)
        symbol, block = divmod(count * self.abreast, self.scheme.subblocks)
        name: int | str = symbol if self.scheme.subblocks == 1 else f"{symbol}/{block}"
        return f"{name}{'IQ'[axis]}" if self.by_axis else name


class SchemeRows:
    """The k and the M that a place in the list stands for."""

    def __init__(self, group: Group, listed: SchemeList) -> None:
        self._schemes, self._k, self._order = listed.schemes, group.row("k"), group.row("M")

    def show(self, place: int, clocks: int = 1) -> None:
        if place < len(self._schemes):  # faulty hardware may hold any
            self._k.show(self._schemes[place].k, clocks)
            self._order.show(self._schemes[place].order, clocks)


def change_of_scheme(log: Log, group: Group) -> tuple[int, int, int] | None:
    """In a group with `SchemeRows`: when the last symbol in the first scheme starts, when the next
    one does, and its number. None if the scheme never changes."""
    now: dict[Row, Any] = {}
    name, k, order, before = group["symbol"], group["k"], group["M"], 0
    for clock, changes in groupby(log.changes(), itemgetter(0)):
        shown = {row: value for _, row, value in changes if value is not None}
        if any(now.get(row, shown[row]) != shown[row] for row in (k, order) if row in shown):
            return before, clock, int((now | shown)[name])
        if name in shown and shown[name] != now.get(name):
            before = clock
        now |= shown
    return None


def bits_style(bits: int, clocks: int) -> Style:
    """Binary, if that many digits have room in that many clocks."""
    return "bin" if bits <= min(2 * clocks, _MOST_BINARY_DIGITS) else "hex"


def decision_word(active: int) -> str:
    return "on" if active else "off"


def count_subcarriers(group: Group, port: Any, n: int, lanes: int = 1) -> None:
    """The symbol and the lowest subcarrier of the beat on `port`."""
    symbol, subcarrier, passed = group.row("symbol"), group.row("subcarrier"), 0

    @group.probe
    def _(get: Get) -> None:
        nonlocal passed
        if get(port.valid):
            symbol.show(passed // n)
            subcarrier.show(passed % n)
            passed += lanes * get(port.ready)


def show_mask(group: Group, blocks: Blocks, valid: Any, active: Any) -> None:
    """Each block's whole mask, over the clocks on which `active` brings it, lowest bits first."""
    n, lanes = blocks.scheme.positions, len(active)
    name, row = blocks.row(group), group.row("mask", bits_style(n, n // lanes), n)
    passed, bits, mask = 0, 0, Later()

    @group.probe
    def _(get: Get) -> None:
        nonlocal passed, bits, mask
        if get(valid):
            name.show(blocks.name(passed // n))
            row.show(mask)
            bits |= get(active) << passed % n
            passed += lanes
            if passed % n == 0:
                mask.value, mask, bits = bits, Later(), 0

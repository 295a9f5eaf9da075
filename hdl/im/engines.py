# amaranth: UnusedElaboratable=no
"""The table of engines: the ways to build a mapper, and what each can serve."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...model.scheme import Scheme
from ..lib.gearbox import Gearbox
from .compact.mapper_pipeline import CompactPipeline
from .compact.plan import CompactPlan
from .families.masks import mask_schemes
from .mapper_pipeline import MapperPipeline
from .selectors.base import Selector
from .selectors.lut import LutSelector
from .selectors.online import OnlineSelector
from .selectors.plain import PlainTableSelector
from .selectors.ring import RingSelector
from .selectors.serial import SerialSelector

MAX_TABLE_BITS = 1 << 23  # over twice the block RAM of the largest ECP5
MAX_LUT_BITS = 1 << 21
MAX_ONLINE_BLOCK = 512  # where a symbol takes 68,000 clocks


@dataclass(frozen=True)
class Engine:
    """`name` is the value of `engine`, and `follows` the kinds of `index_kind` that it serves."""

    name: str
    title: str
    follows: tuple[str, ...]
    selector: Callable[[Scheme, int], Selector] | None = None
    table_bits: Callable[[Scheme], int] = lambda scheme: scheme.index_code.table_bits
    has_lanes: bool = True
    is_baseline: bool = False  # there to be compared with, so seldom the one to use

    def block_table_bits(self, scheme: Scheme) -> int:
        """`table_bits` is one selector's, and a block has a selector for each of its masks."""
        return sum(map(self.table_bits, mask_schemes(scheme)))

    def check(self, scheme: Scheme, lanes: int) -> None:
        """Refuse what no supported part could hold, before any time goes into it."""
        check_table(scheme, self.block_table_bits(scheme))

    def parts(
        self, scheme: Scheme, lanes: int, width: int, input_bytes: int | None
    ) -> dict[str, Any]:
        """A mapper's components, in order. Without `input_bytes` the first takes whole symbols."""
        front = (
            {} if input_bytes is None else {"gearbox": Gearbox(scheme.bits_per_symbol, input_bytes)}
        )
        return front | {"core": MapperPipeline(scheme, self.selector, lanes, width)}


class _Online(Engine):
    def check(self, scheme: Scheme, lanes: int) -> None:
        if scheme.block_size > MAX_ONLINE_BLOCK:
            raise InputError(
                f"the online engine takes blocks of up to {MAX_ONLINE_BLOCK} subcarriers, not "
                f"{scheme.block_size}; use `subblocks`, or `code='compact'` without `engine`"
            )


class _Lut(Engine):
    def check(self, scheme: Scheme, lanes: int) -> None:
        if (bits := self.block_table_bits(scheme)) > MAX_LUT_BITS:
            mask = mask_schemes(scheme)[-1]
            raise InputError(
                f"the lut engine needs 2^{mask.index_bits} entries of {mask.n} bits "
                f"({_amount(bits)} bits; the limit is {MAX_LUT_BITS:,}); "
                f"set `engine` to {'serial or ' * (mask.n == scheme.block_size)}ring"
            )


class _Compact(Engine):
    """The gearbox holds a whole symbol, thousands of bits here, so this cuts words of its own."""

    def block_table_bits(self, scheme: Scheme) -> int:
        return self.table_bits(scheme)  # a block's masks take turns in one selector

    def check(self, scheme: Scheme, lanes: int) -> None:
        if lanes > 1:
            raise InputError("the compact code's mapper has one lane; leave `lanes` out")
        if (rate := scheme.bits_per_block / CompactPlan(scheme).block_clocks) >= 8:
            raise InputError(
                f"the compact code's mapper takes under 8 bits a clock, and {scheme} needs "
                f"{rate:.4f}; lower k or M, or use `code='exact'`"
            )

    def parts(
        self, scheme: Scheme, lanes: int, width: int, input_bytes: int | None
    ) -> dict[str, Any]:
        return {"core": CompactPipeline(scheme, width, input_bytes)}


def _no_table(scheme: Scheme) -> int:
    return 0


def _plain_table(scheme: Scheme) -> int:
    return scheme.block_size * scheme.k * scheme.index_bits


def _all_masks(scheme: Scheme) -> int:
    return scheme.block_size << scheme.index_bits


# The first that can serve a scheme is its default, so the smallest come first.
ENGINES = {
    "serial": Engine("serial", "folded table, serial", ("exact",), SerialSelector, has_lanes=False),
    "ring": Engine("ring", "folded table, ring", ("exact",), RingSelector),
    "table": Engine(
        "table",
        "plain N×k table",
        ("exact",),
        PlainTableSelector,
        _plain_table,
        has_lanes=False,
        is_baseline=True,
    ),
    "online": _Online(
        "online",
        "online formula",
        ("exact",),
        OnlineSelector,
        _no_table,
        has_lanes=False,
        is_baseline=True,
    ),
    "lut": _Lut(
        "lut", "look-up table", ("exact", "listed"), LutSelector, _all_masks, is_baseline=True
    ),
    "classic": Engine("classic", "classic OFDM", ("none",), table_bits=_no_table),
    "compact": _Compact("ring", "compact code", ("compact",)),
}
ENGINE_NAMES = tuple(dict.fromkeys(engine.name for engine in ENGINES.values()))


def index_kind(scheme: Scheme) -> str:
    """What chooses a block's pattern: a code by its name, a "listed" table, or "none"."""
    if scheme.k == scheme.positions:
        return "none"
    return scheme.code if scheme.patterns is None else "listed"


def choose_engine(scheme: Scheme, name: str | None, block_lanes: int) -> Engine:
    """The engine of this name that serves `scheme`, or without a name the smallest that does."""
    kind = index_kind(scheme)
    able = [engine for engine in ENGINES.values() if kind in engine.follows]
    wide = [engine for engine in able if engine.has_lanes or block_lanes == 1]
    if name is None or kind == "none":  # with every subcarrier lit, no engine has work to do
        return wide[0]
    if chosen := [engine for engine in wide if engine.name == name]:
        return chosen[0]
    if any(engine.name == name for engine in able):
        axes = f", and {scheme.family} needs one for each axis" * (
            scheme.positions > scheme.block_size
        )
        raise InputError(
            f"the {name} engine has one lane{axes}; leave `engine` out or choose {wide[0].name}"
        )
    if "none" in ENGINES[name].follows and scheme.family != "onoff":
        raise InputError(f"the {name} engine has no index; leave `engine` out for {scheme.family}")
    if "none" in ENGINES[name].follows:
        raise InputError(
            f"the {name} engine lights every subcarrier, but k={scheme.k}; "
            f"set k to {scheme.block_size} or choose another engine"
        )
    what = "a pattern table" if kind == "listed" else f"the {kind} code"
    raise InputError(
        f"the {name} engine cannot follow {what}; "
        f"leave `engine` out, or use `engine='{wide[0].name}'`"
    )


def check_table(scheme: Scheme, bits: int) -> None:
    if bits > MAX_TABLE_BITS:
        marks = "active" if scheme.kind.silent else "marks"
        raise InputError(
            f"a block of {scheme.block_size} with {scheme.k} {marks} needs a table of "
            f"{_amount(bits)} bits (the limit is {MAX_TABLE_BITS:,}); "
            "use `code='compact'` or `subblocks`"
        )


def _amount(bits: int) -> str:
    return f"{bits:,}" if bits < 10**12 else f"at least 2^{bits.bit_length() - 1}"

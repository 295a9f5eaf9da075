"""A list of schemes as the mapper's and the demapper's parts see it."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import Module, Shape, Value

from ...errors import InputError
from ...model.im.pascal import PascalTable
from ...model.mcs import check_list
from ...model.scheme import ONOFF_QAM, Scheme, check_scheme
from ..lib.pipeline import delay
from ..lib.rom import lookup

DIGIT_BITS = 8  # X travels in digits of this size, and data bits in groups of at most this
_SIZES = range(4, 257)  # of N. Above, the digits and the groups could take more than N clocks


class SchemeList:
    """Schemes of one N that differ in k, M and scrambling.

    It has the attributes of a `Scheme` that set the hardware's sizes, each the list's greatest.
    """

    patterns, subblocks, interleaved, is_qam_or_silence = None, 1, False, True

    def __init__(self, schemes: Sequence[Scheme]) -> None:
        self.schemes = check_list(schemes)
        for place, scheme in enumerate(self.schemes):
            _check(place, scheme)
        self.n = self.positions = self.block_size = schemes[0].n
        self.kind, self.scramble = schemes[0].kind, any(each.scramble for each in schemes)
        self.k = max(each.k for each in schemes)
        self.bits_per_point = self.label_bits = max(each.bits_per_point for each in schemes)
        self.index_code = max(schemes, key=lambda each: each.index_bits).index_code
        self.index_bits = self.index_code.index_bits
        self.places = range(len(schemes))

    def __str__(self) -> str:
        return f"N={self.n}, {len(self.schemes)} scheme{'s' * (len(self.schemes) > 1)}"


Served = Scheme | SchemeList


def _check(place: int, scheme: Any) -> None:
    if isinstance(scheme, Scheme):
        plain = scheme.subblocks == 1 and scheme.code == "exact" and scheme.patterns is None
        if not plain or scheme not in ONOFF_QAM:
            raise InputError(
                f"the schemes of a list may set only `k`, `order` and `scramble`, so place {place} "
                f"cannot be ({scheme}); build a core for it alone"
            )
    if check_scheme(scheme).n not in _SIZES:
        raise InputError(
            f"a list of schemes needs N from {_SIZES[0]} to {_SIZES[-1]}, not {scheme.n}; "
            "change `n`, or build a core for one scheme"
        )


def schemes_of(served: Served) -> tuple[Scheme, ...]:
    return served.schemes if isinstance(served, SchemeList) else (served,)


def table_of(served: Served) -> PascalTable:
    """The one table that holds every word of every scheme's walk."""
    return PascalTable(served.positions, *sorted({each.k for each in schemes_of(served)}))


def digit_count(scheme: Scheme) -> int:
    return -(-scheme.index_bits // DIGIT_BITS)


def leading_bits(scheme: Scheme) -> int:
    """The size of a symbol's first field: X's top digit, which may be short, or else a group."""
    return (scheme.index_bits - 1) % DIGIT_BITS + 1 if scheme.index_bits else scheme.bits_per_point


def setting(
    m: Module, served: Served, place: Any, rule: Callable[[Scheme], int], name: str, clocks: int = 0
) -> Any:
    """What `rule` gives for the scheme at `place`, `clocks` later. An int if all agree."""
    values = [int(rule(scheme)) for scheme in schemes_of(served)]
    if len(set(values)) == 1:
        return values[0]
    shape = Shape.cast(range(min(values), max(values) + 1))
    found = lookup(m, place, [value % (1 << shape.width) for value in values], f"{name}_table")
    return delay(m, found[: shape.width].as_signed() if shape.signed else found, clocks, name)


def mcs_field(served: Served | None) -> dict[str, range]:
    """For the layout of an inner stream, where a place needs only the bits of this list's."""
    return {"mcs": served.places} if isinstance(served, SchemeList) else {}


def mcs_of(payload: Any) -> Value | None:
    return payload.mcs if "mcs" in payload.shape().members else None


def delay_mcs(m: Module, source: Any, sink: Any, clocks: int) -> None:
    """Pass `mcs` from one payload to another, if they have it."""
    if (place := mcs_of(source)) is not None:
        m.d.comb += sink.mcs.eq(delay(m, place, clocks, "mcs"))

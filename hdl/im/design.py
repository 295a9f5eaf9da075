"""A mapper's parameters, checked and completed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, one_of, whole_number
from ...model.mcs import is_list
from ...model.scheme import EVERY_SCHEME, Scheme, check_scheme
from .engines import ENGINE_NAMES, ENGINES, Engine, choose_engine
from .families.masks import check_masks, selector_lanes
from .families.points import check_width
from .list_pipeline import ListPipeline
from .scheme_list import SchemeList, table_of

MAX_INPUT_BYTES = 1024
MAX_LANES = 256


@dataclass(frozen=True, init=False)
class Design:
    """A mapper: its scheme, selector engine, subcarriers a clock, sample width and input width.

    The engine defaults to the smallest that serves the scheme at this lane count, and the input
    to the smallest power of two of bytes that sustains the full rate. Given a list of schemes,
    `scheme` is its first, and `listed` the whole.
    """

    scheme: Scheme
    engine: str
    lanes: int
    width: int
    input_bytes: int
    listed = None  # type: SchemeList | None

    def __init__(
        self,
        scheme: Scheme | Sequence[Scheme],
        *,
        engine: str | None = None,
        lanes: int = 1,
        width: int = 16,
        input_bytes: int | None = None,
    ) -> None:
        if is_list(scheme):
            self._take_list(SchemeList(scheme), engine, lanes, width, input_bytes)
            return
        scheme = check_scheme(scheme, EVERY_SCHEME)
        lanes = whole_number("lanes", lanes, 1, min(scheme.n, MAX_LANES))
        if scheme.n % lanes:
            choices = [str(d) for d in range(1, MAX_LANES + 1) if scheme.n % d == 0]
            raise InputError(f"lanes must divide N={scheme.n}: choose from {', '.join(choices)}")
        check_masks(scheme, lanes)
        if input_bytes is None:
            needed = -(-scheme.bits_per_symbol * lanes // (8 * scheme.n))
            input_bytes = 1 << (needed - 1).bit_length()
        name = None if engine is None else one_of("the engine", engine, ENGINE_NAMES)
        chosen = choose_engine(scheme, name, selector_lanes(scheme, lanes))
        vars(self).update(
            scheme=scheme,
            engine=name or chosen.name,
            lanes=lanes,
            width=check_width(scheme, width),
            input_bytes=whole_number("input bytes", input_bytes, 1, MAX_INPUT_BYTES),
        )
        chosen.check(scheme, lanes)

    def _take_list(
        self,
        listed: SchemeList,
        engine: str | None,
        lanes: int,
        width: int,
        input_bytes: int | None,
    ) -> None:
        if (lanes, input_bytes or 1) != (1, 1):
            raise InputError(
                "a mapper for a list of schemes takes a byte and gives a subcarrier a beat; "
                "leave out `lanes` and `input_bytes`"
            )
        vars(self).update(
            scheme=listed.schemes[0],
            engine=one_of(
                "the engine for a list of schemes", engine or "serial", ("serial", "ring")
            ),
            lanes=1,
            width=min(check_width(scheme, width) for scheme in listed.schemes),
            input_bytes=1,
            listed=listed,
        )

    @property
    def schemes(self) -> tuple[Scheme, ...]:
        return self.listed.schemes if self.listed else (self.scheme,)

    def parts(self, *, from_bytes: bool) -> dict[str, Any]:
        """The mapper's components, in order. The first takes bytes, or else whole symbols."""
        engine, input_bytes = self.built_as, self.input_bytes if from_bytes else None
        if self.listed is None:
            return engine.parts(self.scheme, self.lanes, self.width, input_bytes)
        if not from_bytes or engine.selector is None:
            raise InputError("a SymbolMapper is built for one scheme; give a list to a Mapper")
        return {"core": ListPipeline(self.listed, engine.selector, self.width)}

    @property
    def built_as(self) -> Engine:
        """The row of the table of engines."""
        if self.listed:
            return ENGINES[self.engine]
        return choose_engine(self.scheme, self.engine, selector_lanes(self.scheme, self.lanes))

    @property
    def table_bits(self) -> int:
        """The tables of one block's selectors, together."""
        if self.listed:
            return table_of(self.listed).bits
        return self.built_as.block_table_bits(self.scheme)

    @property
    def beats_per_symbol(self) -> int:
        return self.scheme.n // self.lanes

    def __str__(self) -> str:
        lanes = f"{self.lanes} lane{'s' * (self.lanes > 1)}"
        return f"{self.listed or self.scheme}, {self.engine} engine, {lanes}"

"""What names a measured design."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any, NamedTuple, Self

from ..cores import CORES, Core, MapperCore
from ..errors import InputError
from ..hdl.im.engines import ENGINES
from ..model.constellation import NAMES
from ..model.fec.scheme import make_scheme

PLACERS, ROUTERS = ("heap", "static"), ("router1", "router2")  # nextpnr's default comes first


class Point(NamedTuple):
    """One design on one board. Unless `options` differ, k = N / 2, or N for classic OFDM.

    `engine` is the mapper's row of the table of engines. With `alone`, the figures are the core's
    without its self-test. `options` is a JSON object of further fields of the scheme and flags of
    the core; its `mcs` lists the fields of a list's later places. `flow` is `build`, or the target
    of an export that goes through the stock tools. A core alone may be placed as several `copies`.
    `placer` and `router` are nextpnr's.
    """

    board: str
    n: int
    order: int
    engine: str
    lanes: int
    core: str = MapperCore.name
    alone: bool = False
    options: str = "{}"
    flow: str = "build"
    copies: int = 1
    placer: str = PLACERS[0]
    router: str = ROUTERS[0]

    @classmethod
    def of(cls, core: str, board: str, changes: Mapping[str, Any]) -> Self:
        """A core alone. `changes` names fields of a point or a scheme, and flags of the core."""
        usual = {"board": board, "n": 64, "order": 2, "engine": "", "lanes": 1, "alone": True}
        given = {**usual, **CORES[core].scheme_defaults, **changes, "core": core}
        options = {name: given.pop(name) for name in sorted(given) if name not in cls._fields}
        return cls(**given, options=json.dumps(options))

    def create(self) -> Core:
        kind, options = CORES[self.core], json.loads(self.options)
        later = options.pop("mcs", None)
        fields: dict[str, Any] = {"n": self.n, "order": self.order}
        flags = {flag.dest: options.pop(flag.dest) for flag in kind.flags if flag.dest in options}
        if self.lanes != 1:
            flags["lanes"] = self.lanes
        if self.engine:
            engine = ENGINES[self.engine]
            flags["engine"] = engine.name
            if "none" in engine.follows:
                fields["k"] = self.n // options.get("subblocks", 1)
            elif not {"fec", "patterns"} & options.keys():
                fields["code"] = engine.follows[0]
        if later is None:
            return kind.of(fields | options, **flags)
        places = [fields | options, *({"n": self.n, **each} for each in later)]
        return kind([make_scheme(**{**kind.scheme_defaults, **each}) for each in places], **flags)

    def canonical(self) -> "Point":
        """The one spelling of this design: the mapper's engine, and nothing that is a default."""
        try:
            core = self.create()
        except InputError:
            return self  # it is refused as it is spelled
        options, engine = json.loads(self.options), self.engine
        if isinstance(core, MapperCore):
            engine = next(row for row in ENGINES if ENGINES[row] is core.design.built_as)
        elif engine and _makes(self._replace(engine=""), core):
            engine = ""
        if core.mcs:
            options["mcs"] = [_needed_fields(each) for each in core.mcs[1:]]

        def spelled(kept: dict[str, Any]) -> "Point":
            return self._replace(engine=engine, options=json.dumps(kept, sort_keys=True))

        return spelled(_fewest(options, lambda kept: _makes(spelled(kept), core)))

    @property
    def nextpnr_flags(self) -> list[str]:
        chosen = {"placer": self.placer, "router": self.router}
        return [
            f"--{key}={name}" for key, name in chosen.items() if name != self._field_defaults[key]
        ]

    def __str__(self) -> str:
        constellation = NAMES.get(self.order, f"M={self.order}")
        words = [f"N={self.n}", constellation, self.core, self.engine, f"x{self.lanes}"]
        for name, value in json.loads(self.options).items():
            shown = f"{len(value) + 1} schemes" if name == "mcs" else f"{name}={value}"
            words.append(name if value is True else shown)
        words += ["alone" * self.alone, f"({self.flow} export)" * (self.flow != "build")]
        words += [f"{self.copies} copies" * (self.copies > 1), *self.nextpnr_flags]
        return " ".join(filter(None, [*words, "on", self.board]))


def _makes(point: Point, core: Core) -> bool:
    """With every subcarrier lit no engine has work to do, so a mapper's counts only as built."""

    def identity(each: Core) -> Any:
        built = {"engine": each.design.built_as} if isinstance(each, MapperCore) else {}
        return each.scheme, each.mcs, each.settings | built

    return identity(point.create()) == identity(core)


def _needed_fields(scheme: Any) -> dict[str, Any]:
    fields = {name: value for name, value in asdict(scheme).items() if name != "n"}
    return _fewest(fields, lambda kept: make_scheme(n=scheme.n, **kept) == scheme)


def _fewest(given: dict[str, Any], suffices: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
    for name in sorted(given):
        fewer = {key: value for key, value in given.items() if key != name}
        with suppress(InputError):
            given = fewer if suffices(fewer) else given
    return given

"""Which designs are measured."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

from ..cores import CORES, Core
from ..hdl.im.design import MAX_LANES
from ..hdl.im.engines import ENGINE_NAMES, ENGINES
from ..model.constellation import NAMES

STUDIES = ("paper", "lanes", "parts", "cores")
SIZES = (8, 16, 32, 64)
PLACERS, ROUTERS = ("heap", "static"), ("router1", "router2")  # nextpnr's default comes first


class Point(NamedTuple):
    """One design on one board. Unless `options` differ, k = N / 2, or N for classic OFDM.

    `engine` is a row of the table of engines, or empty for a core that has no choice. With
    `alone`, the figures are the core's without its self-test. `options` is a JSON object of
    further fields of the scheme and flags of the core. `flow` is `build`, or the target of an
    export that goes through the stock tools. A core alone may be placed as several `copies`.
    `placer` and `router` are nextpnr's.
    """

    board: str
    n: int
    order: int
    engine: str
    lanes: int
    core: str = next(iter(CORES))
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
        return kind.of(fields | options, **flags)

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
            words.append(name if value is True else f"{name}={value}")
        words += ["alone" * self.alone, f"({self.flow} export)" * (self.flow != "build")]
        words += [f"{self.copies} copies" * (self.copies > 1), *self.nextpnr_flags]
        return " ".join(filter(None, [*words, "on", self.board]))


def points(
    study: str,
    board: str,
    sizes: Sequence[int],
    engines: Sequence[str] = ENGINE_NAMES,
    cores: Collection[str] = (),
) -> Iterator[Point]:
    if study == "paper":
        for n in sizes:
            yield from (Point(board, n, order, engine, 1) for engine in engines for order in (2, 4))
    elif study == "lanes":
        n = max(sizes)
        widths = (lanes for lanes in range(1, MAX_LANES + 1) if n % lanes == 0)
        yield from (Point(board, n, 2, "ring", lanes) for lanes in widths)
    elif study == "cores":
        for name in cores or CORES:
            yield from (Point.of(name, board, changes) for changes in CORES[name].published)
    else:
        for small in ("icebreaker", "hx8k"):
            yield from (Point(small, 64, 2, engine, 1) for engine in ("serial", "ring"))
        yield Point("icebreaker", 32, 2, "ring", 32)
        yield Point("ulx3s-85f", 128, 2, "ring", 8)


def point_of(core: Core, board: str, given: Mapping[str, Any]) -> Point:
    """The point of a core made from `given`. A published design has one, however it is spelled."""
    for changes in core.published:
        point = Point.of(core.name, board, changes)
        other = point.create()
        if (other.scheme, other.settings) == (core.scheme, core.settings):
            return point._replace(board=board, alone=True)
    changes = {name: value for name, value in given.items() if value is not False}
    changes |= {"n": core.scheme.n, "order": core.scheme.order}
    if any("engine" in published for published in core.published):
        changes["engine"] = core.settings["engine"] or ""
        if changes["engine"] and changes.get("code") == ENGINES[changes["engine"]].follows[0]:
            del changes["code"]
    return Point.of(core.name, board, changes)

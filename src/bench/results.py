"""The results file. It is rewritten whole after every seed, so a run can be resumed."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any, Self

from ..errors import InputError
from ..output import whole_file
from .point import Point

FORMAT, VERSION = "ofdm-im-bench", 1


@dataclass
class Result:
    """What is known of one point. `hardware` is a digest of the circuit.

    `outdated` marks a result that is kept although the circuit has since changed.
    """

    point: Point
    hardware: str = ""
    refused: str | None = None
    bits_per_symbol: float = 0
    table_bits: int = 0
    clocks_per_symbol: float = 0
    placements: list[dict[str, Any]] = field(default_factory=list)
    outdated: bool = False

    def for_seeds(self, seeds: Collection[int]) -> Self:
        return replace(self, placements=[p for p in self.placements if p["seed"] in seeds])

    def median(self, figure: str) -> float:
        return median(placed[figure] or 0 for placed in self.placements)

    @property
    def symbol_ns(self) -> float:
        return 1000 * self.clocks_per_symbol / self.median("fmax_mhz")

    @property
    def megabits_per_second(self) -> float:
        return 1000 * self.point.copies * self.bits_per_symbol / self.symbol_ns

    def as_json(self) -> dict[str, Any]:
        facts = self.point._asdict() | asdict(self)
        del facts["point"]
        for name, usual in (Point._field_defaults | {"outdated": False}).items():
            if facts[name] == usual:  # a row names only what is not the default
                del facts[name]
        if "options" in facts:
            facts["options"] = json.loads(facts["options"])
        if self.placements:
            facts["fmax_mhz"] = self.median("fmax_mhz")
            facts["symbol_ns"] = round(self.symbol_ns, 3)
            facts["megabits_per_second"] = round(self.megabits_per_second, 3)
        return facts


def as_json(results: dict[Point, Result]) -> dict[str, Any]:
    rows = [results[point].as_json() for point in sorted(results)]
    return {"format": FORMAT, "version": VERSION, "results": rows}


def save(path: Path, results: dict[Point, Result]) -> None:
    with whole_file(path, at_once=True) as file:
        file.write(json.dumps(as_json(results), indent=1).encode() + b"\n")


def load(path: Path) -> dict[Point, Result]:
    """The results so far; none if the file is not there."""
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError
        if (version := stored["version"]) == VERSION:
            return _by_design([_result(row) for row in stored["results"]])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not a whole bench results file; move it away, or choose another --out"
        ) from None
    raise InputError(f"{path} has format version {version}, not {VERSION}; upgrade ofdm-im")


def _by_design(stored: list[Result]) -> dict[Point, Result]:
    """Key each by its canonical point. Of two spellings of one design, the second keeps its own."""
    known = {result.point: result for result in stored}
    for result in stored:
        if (point := result.point.canonical()) not in known:
            known[point] = replace(known.pop(result.point), point=point)
    return known


def _result(row: dict[str, Any]) -> Result:
    fields = {name: row[name] for name in Point._fields if name in row}
    fields["options"] = json.dumps(fields.get("options", {}), sort_keys=True)
    point = Point(**fields)
    row = {"outdated": False} | row
    result = Result(point, **{name: row[name] for name in list(vars(Result(point)))[1:]})
    result.as_json()  # fails on a damaged placement
    return result

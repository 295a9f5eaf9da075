"""Filling in a point's result."""

import hashlib
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.back import rtlil

from ..boards.catalogue.boards import find_board
from ..boards.flow import steps
from ..boards.flow.report import Placement
from ..boards.top.harness import CoreOnly
from ..boards.top.level import TopLevel
from ..cores import Core
from ..errors import Error, InputError
from ..export.stock import Exported
from ..hdl.im.engines import ENGINES
from ..sim.python_bench import PythonBench
from ..sim.stimulus import Stalls
from .point import Point
from .results import Result

_ECP5_PASS = "2"  # raise it when boards/flow/ecp5 makes something else of the same circuit


def measure(
    point: Point, earlier: Result | None, seeds: Sequence[int], logs: Path | None = None
) -> Iterator[Result]:
    """Yield the result each time it grows. What `earlier` holds of the same hardware is kept.

    With `logs`, the tools' files stay in a folder under it.
    """
    try:
        core = point.create()
    except InputError as error:
        yield Result(point, refused=str(error))
        return
    result, hardware = earlier, digest(point, core)
    if result is None or result.hardware != hardware:
        plain_engine = point.engine and point.options == "{}"
        result = Result(
            point,
            hardware,
            bits_per_symbol=core.bits_per_symbol,
            table_bits=ENGINES[point.engine].table_bits(core.scheme)
            if plain_engine
            else core.table_bits,
            clocks_per_symbol=clocks_per_symbol(core),
        )
        yield result
    result.outdated = False
    done = {placed["seed"] for placed in result.placements}
    if result.refused or done >= set(seeds):
        return
    board = find_board(point.board)
    top, mhz = _top(point, core), steps.measuring_clock(board)
    with tempfile.TemporaryDirectory(prefix="ofdm-im-") as scratch:
        folder = logs / re.sub(r"\W+", "-", str(point))[:200] if logs else Path(scratch)
        try:
            synthesised = steps.synthesise(top, board, folder, clock_mhz=mhz)
            for seed in sorted(set(seeds) - done):
                placed = synthesised.place(seed, options=point.nextpnr_flags)
                result.placements.append(_figures(placed))
                yield result
        except steps.DoesNotFit as error:
            result.refused = str(error)
            yield result


def digest(point: Point, core: Core) -> str:
    """It changes when the circuit does."""
    netlist = rtlil.convert(core.standalone() if point.alone else core.self_test(), emit_src=False)
    if find_board(point.board).part.family == "ecp5":
        netlist += _ECP5_PASS
    return hashlib.sha256(netlist.encode()).hexdigest()[:16]


def _top(point: Point, core: Core) -> TopLevel:
    if point.flow != "build":
        return Exported(core, point.flow, copies=point.copies)
    return CoreOnly(core, copies=point.copies) if point.alone else TopLevel(core)


def clocks_per_symbol(core: Core) -> float:
    """The simulated cost of one more symbol, from two runs that are checked against the model.

    A core with no cycle model may hold a whole packet, which would count, so it declares its own.
    So does one for a list of schemes.
    """
    if core.mcs or core.timing(core.directed(), Stalls.random()) is None:
        return core.clocks_per_symbol
    bench, cycles = PythonBench(core.create()), []
    for symbols in (8, 16):
        payload = np.random.default_rng(0).bytes(int(symbols * core.bits_per_symbol) // 8)
        outcome = core.check(bench, core.stimulus(payload), Stalls.random())
        if outcome.first_mismatch:
            raise Error(f"{core} differs from its model at {outcome.first_mismatch}")
        cycles.append(outcome.cycles)
    return (cycles[1] - cycles[0]) / 8


def _figures(placed: Placement) -> dict[str, Any]:
    """The placement, with only the ends of its critical path and the share that is wire."""
    path = placed.critical_path
    return asdict(placed) | {
        "critical_path": {
            "from": path[0].cell,
            "to": path[-1].cell,
            "routing_ns": round(sum(hop.delay_ns for hop in path if hop.kind == "routing"), 2),
        }
        if path
        else None
    }

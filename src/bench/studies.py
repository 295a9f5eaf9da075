"""Which designs are measured."""

from collections.abc import Collection, Iterator, Sequence

from ..cores import CORES
from ..hdl.im.design import MAX_LANES
from ..hdl.im.engines import ENGINE_NAMES
from .point import Point

STUDIES = ("paper", "lanes", "parts", "cores")
SIZES = (8, 16, 32, 64)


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
            kind = CORES[name]
            plain = [{"fec": "3/4"} if kind.coded == "required" else {}] * bool(cores)
            for changes in kind.published or plain:
                yield Point.of(name, board, changes).canonical()
    else:
        for small in ("icebreaker", "hx8k"):
            yield from (Point(small, 64, 2, engine, 1) for engine in ("serial", "ring"))
        yield Point("icebreaker", 32, 2, "ring", 32)
        yield Point("ulx3s-85f", 128, 2, "ring", 8)

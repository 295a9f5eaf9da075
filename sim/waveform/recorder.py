"""Writing down a run's rows, and from Amaranth's simulator the design's signals too."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from ...errors import InputError
from ...output import whole_file
from ..harness import Trace
from ..python_bench import PythonBench
from .dump import find_converter, keep_latest, write_fst, write_vcd
from .gtkwave import layout, layout_path
from .log import Log, Shown
from .opening import Events
from .panel import Get, Later
from .rigs import Rig

_FORGET_EVERY = 1000  # clocks


class Recorder:
    """Records the `wanted` clocks of a run on `bench`, whose referee must be given `watch`.

    Probes count symbols from reset, so they run on the clocks before those too.
    """

    def __init__(self, rig: Rig, wanted: range, design: IO[str], rows: IO[str]) -> None:
        self.bench, self._panel, self._ports = rig.bench, rig.panel, rig.ports
        rig.sample, rig.sampled_clocks = self._sample, wanted.stop
        self.log, self.events = Log(rig.panel.groups, wanted.start, rows), Events()
        self._places = {row: place for place, row in enumerate(self.log.rows)}
        self._wanted, self._dumping = wanted, ExitStack()
        self._unjudged: deque[list[Shown | Later]] = deque()
        self._unwritten: deque[list[Shown | Later]] = deque()
        self.sampled = self._judged = 0
        self.design: IO[str] | None = None
        if isinstance(rig.bench, PythonBench):
            # Amaranth dumps only from time 0, so what comes too early is dropped as the run goes.
            self._dumping.enter_context(rig.bench.simulator.write_vcd(design))
            self.design = design

    def _sample(self, get: Get) -> None:
        clock, wanted, events = self.sampled, self._wanted, self.events
        self.sampled += 1
        if clock == wanted.stop:
            self._dumping.close()
        if clock >= wanted.stop:
            return
        if (
            self.design
            and 0 < clock <= wanted.start
            and (wanted.start - clock) % _FORGET_EVERY == 0
        ):
            keep_latest(self.design)
        self._panel.read(get)
        taken, given = self._panel.input, self._panel.output
        if events.first_input is None and taken["valid"].value and taken["ready"].value:
            events.first_input = clock
        if events.first_output is None and given["valid"].value:
            events.first_output = clock
        if clock in wanted:
            self._ports.cycle.show(clock)
            self._unjudged.append([row.value for row in self.log.rows])

    def watch(self, actual: Trace, expected: Trace) -> None:
        clocks = range(self._judged, self._wanted.stop)
        for clock, judged in zip(clocks, self._ports.judged(actual, expected), strict=False):
            if clock in self._wanted:
                values = self._unjudged.popleft()
                for row, value in judged.items():
                    values[self._places[row]] = value
                self._unwritten.append(values)
                if judged[self._ports.mismatch]:
                    self.events.note_mismatch(clock)
        self._judged += len(actual.valid)
        while self._unwritten and not any(map(_is_unknown, self._unwritten[0])):
            self._write()

    def close(self) -> None:
        self._dumping.close()
        while self._unwritten:
            self._write()
        if self.events.mismatches:
            self._ports.unfold()

    def _write(self) -> None:
        self.log.add([v.value if isinstance(v, Later) else v for v in self._unwritten.popleft()])


def _is_unknown(value: Shown | Later) -> bool:
    return isinstance(value, Later) and value.value is None


@contextmanager
def recording(build: Callable[[], Rig], path: Path, wanted: range) -> Iterator[Recorder]:
    """The dump, in FST if `path` ends so, and its layout are written whole or not at all."""
    is_fst = path.suffix.lower() == ".fst"
    if is_fst:
        find_converter()
    with (
        whole_file(path) as dump,
        whole_file(layout_path(path)) as save,
        tempfile.TemporaryFile("w+", encoding="utf-8") as design,
        tempfile.TemporaryFile("w+", encoding="utf-8") as rows,
    ):
        rig = build()  # only now, so that a bad name is refused at once
        recorder = Recorder(rig, wanted, design, rows)
        try:
            yield recorder
        finally:
            recorder.close()
        if not recorder.log.clocks:
            raise InputError(
                f"the run ends after {recorder.sampled:,} clocks, and --clocks starts at "
                f"{wanted.start:,}; start sooner"
            )
        (write_fst if is_fst else write_vcd)(dump, recorder.design, recorder.log)
        scene = rig.panel.scene and rig.panel.scene(recorder.log)
        save.write(layout(path, recorder.log, recorder.events, scene).encode())

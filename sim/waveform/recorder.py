"""Running a core on Amaranth's simulator while its rows and signals are written down."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ...errors import InputError
from ...output import whole_file
from ..harness import Trace
from ..python_bench import PythonBench
from .dump import find_converter, keep_latest, write_fst, write_vcd
from .gtkwave import layout, layout_path
from .log import Log, Shown
from .opening import Events
from .panel import Get, Later, Panel, Scope
from .ports import Ports

View = Callable[[Panel], None]
_FORGET_EVERY = 1000  # clocks


class Recorder:
    """Records the `wanted` clocks of a run on `bench`, whose referee must be given `watch`.

    Probes count symbols from reset, so they run on the clocks before those too.
    """

    def __init__(
        self, core: Any, view: View, wanted: range, design: IO[str], rows: IO[str]
    ) -> None:
        self.bench = bench = PythonBench(core, self._sample)
        hierarchy = bench.fragment.prepare()
        self._panel = panel = Panel(Scope(hierarchy, hierarchy.fragment) / "dut")
        self._ports = Ports(panel)
        view(panel)
        self._ports.add_payloads()
        self.log, self.events = Log(panel.groups, wanted.start, rows), Events()
        self._places = {row: place for place, row in enumerate(self.log.rows)}
        self._wanted, self._design, self._dumping = wanted, design, ExitStack()
        self._unjudged: deque[list[Shown | Later]] = deque()
        self._unwritten: deque[list[Shown | Later]] = deque()
        self.sampled = self._judged = 0
        # Amaranth dumps only from time 0, so what comes too early is dropped as the run goes.
        self._dumping.enter_context(bench.simulator.write_vcd(design))

    def _sample(self, get: Get) -> None:
        clock, wanted, events, core = self.sampled, self._wanted, self.events, self.bench.core
        self.sampled += 1
        if clock == wanted.stop:
            self._dumping.close()
        if clock >= wanted.stop:
            return
        if 0 < clock <= wanted.start and (wanted.start - clock) % _FORGET_EVERY == 0:
            keep_latest(self._design)
        self._panel.read(get)
        if events.first_input is None and get(core.i.valid) and get(core.i.ready):
            events.first_input = clock
        if events.first_output is None and get(core.o.valid):
            events.first_output = clock
        if clock in wanted:
            self._ports.cycle.show(clock)
            self._unjudged.append([row.value for row in self.log.rows])

    def watch(self, actual: Trace, expected: Trace) -> None:
        for clock, judged in enumerate(self._ports.judged(actual, expected), self._judged):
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
def recording(core: Any, view: View, path: Path, wanted: range) -> Iterator[Recorder]:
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
        recorder = Recorder(core, view, wanted, design, rows)
        try:
            yield recorder
        finally:
            recorder.close()
        if not recorder.log.clocks:
            raise InputError(
                f"the run ends after {recorder.sampled:,} clocks, and --clocks starts at "
                f"{wanted.start:,}; start sooner"
            )
        (write_fst if is_fst else write_vcd)(dump, design, recorder.log)
        save.write(layout(path, recorder.log, recorder.events).encode())

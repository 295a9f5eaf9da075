"""A whole simulation as `ofdm-im sim` runs it: a back end, a waveform and progress."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import ToolError
from ..progress import Progress, say
from .compiled_bench import CompiledBench
from .cxxrtl import find_compiler
from .harness import Bench, CycleModel, Outcome, compare
from .python_bench import PythonBench
from .stimulus import Stalls, Words
from .waveform import recording

BACKENDS = ("auto", "python", "compiled")
WAVEFORM_CLOCKS = 20_000
_WORTH_COMPILING = 40_000  # subcarriers; Amaranth's simulator takes about ten seconds over them


@dataclass(frozen=True)
class Job:
    """A core, what to send it, and how to predict what it does."""

    core: Any
    beats: Words
    stalls: Stalls
    model: Callable[[], CycleModel]
    clocks: int  # about how long the run is
    lanes: int = 1
    most_beats: int | None = None  # stop once the core should have sent this many


def run_job(
    job: Job, emitted: Callable[[Words], None], *, backend: str = "auto", vcd: Path | None = None
) -> tuple[Outcome, str]:
    """The outcome, and the back end that gave it."""
    if vcd is not None:
        with recording(job.core, vcd, job.clocks) as bench:
            if job.clocks <= WAVEFORM_CLOCKS and backend != "compiled":
                return _run(job, bench, "Simulating", emitted), "python"
            if job.clocks > WAVEFORM_CLOCKS:
                say(f"The waveform will hold the first {WAVEFORM_CLOCKS:,} clocks")
            _run(job, bench, "Recording", lambda _: None, WAVEFORM_CLOCKS)
    chosen = _choose_bench(job, backend)
    name = "python" if isinstance(chosen, PythonBench) else "compiled"
    return _run(job, chosen, "Simulating", emitted), name


def _choose_bench(job: Job, backend: str) -> Bench:
    if backend == "compiled":
        return CompiledBench(job.core)
    if backend == "auto" and job.clocks * job.lanes >= _WORTH_COMPILING:
        if not find_compiler():
            say("Using Amaranth's simulator; with a C++ compiler this would be far quicker")
        else:
            try:
                return CompiledBench(job.core)
            except ToolError as error:
                say(f"Using Amaranth's simulator, because {error}")
    return PythonBench(job.core)


def _run(
    job: Job, bench: Bench, what: str, emitted: Callable[[Words], None], limit: int | None = None
) -> Outcome:
    with Progress(what, unit=f"clocks of about {limit or job.clocks:,}") as progress:
        return compare(
            bench,
            job.model(),
            job.beats,
            job.stalls,
            emitted=emitted,
            limit=limit,
            most_beats=job.most_beats,
            progress=progress.update,
        )

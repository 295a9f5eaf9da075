"""A whole simulation as `ofdm-im sim` runs it: a back end, a waveform and progress."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from ..errors import ToolError
from ..progress import Progress, say
from .compiled_bench import CompiledBench
from .cxxrtl import find_compiler
from .harness import Bench, Outcome
from .python_bench import PythonBench
from .stage import Stage
from .stimulus import Stalls, Words
from .waveform.recorder import recording
from .waveform.rigs import Rig, compiled_rig, python_rig

BACKENDS = ("auto", "python", "compiled")
WAVEFORM_CLOCKS = 20_000
_AROUND = 200  # clocks that are worth seeing on either side of a fault
_WORTH_COMPILING = 40_000  # Amaranth's simulator takes about ten seconds over this much
_Built = TypeVar("_Built")


@dataclass(frozen=True)
class Job:
    """A stage, and what to send it."""

    stage: Stage
    beats: Words
    stalls: Stalls
    clocks: int  # about how long the run is
    effort: int = 1  # how long a clock takes to simulate, where a one-lane mapper's is 1
    most_beats: int | None = None  # with a cycle model, stop once this many should have left


def run_job(
    job: Job,
    emitted: Callable[[Words], None],
    *,
    backend: str = "auto",
    vcd: Path | None = None,
    recorded: range | None = None,
) -> Outcome:
    """`vcd` gets the `recorded` clocks, or else the first WAVEFORM_CLOCKS."""
    if vcd is None:
        return _run(job, _choose_bench(job, backend), "Simulating", emitted=emitted)
    wanted, outcome = recorded or range(WAVEFORM_CLOCKS), None
    part = replace(job, clocks=min(job.clocks, wanted.stop))
    with recording(lambda: _choose_rig(part, backend), vcd, wanted) as recorder:
        is_compiled = recorder.design is None
        if is_compiled:
            say("The waveform will hold the layout's rows; --backend python adds every signal")
        if recorded is None and job.clocks > wanted.stop:
            say(f"The waveform will hold the first {wanted.stop:,} clocks; see --clocks")
        if is_compiled or (job.clocks <= wanted.stop and backend != "compiled"):
            outcome = _run(job, recorder.bench, "Simulating", emitted=emitted, watch=recorder.watch)
        else:
            _run(job, recorder.bench, "Recording", wanted.stop, watch=recorder.watch)
    outcome = outcome or _run(job, _choose_bench(job, backend), "Simulating", emitted=emitted)
    if (first := outcome.first_mismatch) is not None and first.cycle not in wanted:
        around = f"{max(0, first.cycle - job.stage.latency - _AROUND)}:{first.cycle + _AROUND}"
        say(f"The first mismatch is outside the waveform; to see it, run with --clocks {around}")
    return outcome


def _choose_bench(job: Job, backend: str) -> Bench:
    compiled = _compile(job, backend, lambda: CompiledBench(job.stage.create()))
    return compiled or PythonBench(job.stage.create())


def _choose_rig(job: Job, backend: str) -> Rig:
    stage, compiled = job.stage, None
    if backend == "compiled" or find_compiler():
        compiled = _compile(job, backend, lambda: compiled_rig(stage.create(), stage.view))
    return compiled or python_rig(stage.create(), stage.view)


def _compile(job: Job, backend: str, build: Callable[[], _Built]) -> _Built | None:
    """What `build` compiles, or None if the job is for Amaranth's simulator."""
    if backend == "compiled":
        return build()
    if backend == "auto" and job.clocks * job.effort >= _WORTH_COMPILING:
        if not find_compiler():
            say("Using Amaranth's simulator; with a C++ compiler this would be far quicker")
        else:
            try:
                return build()
            except ToolError as error:
                say(f"Using Amaranth's simulator, because {error}")
    return None


def _run(job: Job, bench: Bench, what: str, limit: int | None = None, **options: Any) -> Outcome:
    if job.most_beats is not None:
        options["most_beats"] = job.most_beats
    with Progress(what, min(limit or job.clocks, job.clocks), "clocks") as progress:
        return job.stage.check(
            bench, job.beats, job.stalls, progress=progress.update, limit=limit, **options
        )

"""Running a core beside its cycle model. A core is any component with streams `i` and `o`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..hdl.lib.streams import leaves
from .stimulus import Stalls, Words, to_int, window


class Trace(NamedTuple):
    """A core's outputs, with an entry a clock. `payload` means nothing where `valid` is false.

    `taps` holds the core's attribute of that name, if it has one. No model predicts it.
    """

    ready: NDArray[np.bool_]
    valid: NDArray[np.bool_]
    payload: Words
    taps: Words | None = None

    def first(self, clocks: int) -> "Trace":
        return Trace(self.ready[:clocks], self.valid[:clocks], self.payload[:clocks])


class Bench(Protocol):
    """A simulated core with a source and a sink."""

    name: str
    core: Any
    batch: int
    """Clocks to run between two looks at the result."""

    @property
    def sent(self) -> int:
        """The beats that the core has taken since `start`."""

    def start(self, beats: Words, stalls: Stalls) -> None:
        """Reset the core for one clock, whatever it is doing, and begin to send `beats`."""

    def run(self, clocks: int) -> Trace: ...


class CycleModel(Protocol):
    def predict(self, clocks: int) -> Trace:
        """The next `clocks` clocks; fewer, and then none, once the core has long been idle."""


@dataclass(frozen=True)
class Mismatch:
    cycle: int
    signal: str
    hardware: int
    model: int

    def __str__(self) -> str:
        return (
            f"cycle {self.cycle}: {self.signal} is {self.hardware} in the hardware "
            f"and {self.model} in the model"
        )


@dataclass
class Outcome:
    cycles: int = 0  # from the first input to the last output, both counted
    beats: int = 0  # that the hardware emitted
    mismatches: int = 0  # clocks on which any output differed
    first_mismatch: Mismatch | None = None
    backend: str = ""
    every_clock: bool = True  # whether a cycle model judged the timing too
    seen: dict[str, Any] = field(default_factory=dict)  # what a stage's own check noted


class Referee:
    """Counts what a core sent and where it differed from a model, a batch of clocks at a time.

    `emitted` gets the beats that the hardware sent, `progress` the clocks so far, and `watch`
    each batch of the hardware's and the model's trace.
    """

    def __init__(
        self,
        bench: Bench,
        stalls: Stalls,
        *,
        emitted: Callable[[Words], None] = lambda _: None,
        progress: Callable[[int], None] = lambda _: None,
        watch: Callable[[Trace, Trace], None] = lambda *_: None,
    ) -> None:
        self.outcome, self.now = Outcome(backend=bench.name), 0
        self._layout, self._stalls = bench.core.o.payload.shape(), stalls
        self._emitted, self._progress, self._watch = emitted, progress, watch
        self._first_input: int | None = None

    def accepting(self, clocks: int) -> NDArray[np.bool_]:
        """On which of the next clocks the sink is ready."""
        return window(self._stalls.accept, self.now, clocks)

    def judge(self, actual: Trace, expected: Trace) -> None:
        outcome, now = self.outcome, self.now
        wrong = differences(actual, expected)
        outcome.mismatches += int(np.count_nonzero(wrong))
        if outcome.mismatches and outcome.first_mismatch is None:
            at = int(np.argmax(wrong))
            outcome.first_mismatch = next(_mismatches(self._layout, actual, expected, at, now + at))

        if self._first_input is None:
            skip = max(0, int(np.argmax(self._stalls.offer)) - now)
            if len(takes := np.flatnonzero(actual.ready[skip:])):
                self._first_input = now + skip + int(takes[0])
        sent = np.flatnonzero(actual.valid & self.accepting(len(wrong)))
        if len(sent):
            outcome.beats += len(sent)
            outcome.cycles = now + int(sent[-1]) + 1 - (self._first_input or 0)
            self._emitted(actual.payload.take(sent, axis=0))
        self.now += len(wrong)
        self._watch(actual, expected)
        self._progress(self.now)


class Due:
    """The beats that a core still owes, drawn from its model as they are needed."""

    def __init__(self, batches: Iterable[Words], words: int) -> None:
        self._batches, self._waiting = iter(batches), np.zeros((0, words), np.uint32)

    def available(self, wanted: int) -> int:
        """How many of the next `wanted` there are."""
        parts, have = [self._waiting], len(self._waiting)
        while have < wanted and (batch := next(self._batches, None)) is not None:
            parts.append(batch)
            have += len(batch)
        self._waiting = np.concatenate(parts) if len(parts) > 1 else self._waiting
        return min(have, wanted)

    def take(self, leaving: NDArray[np.bool_]) -> tuple[Words, NDArray[np.bool_]]:
        """The beat that is next on each clock, and whether there is one."""
        left = int(np.count_nonzero(leaving))
        have = self.available(left + 1)
        places: NDArray[np.int64] = np.cumsum(leaving) - leaving
        beats = self._waiting if have else np.zeros((1, self._waiting.shape[1]), np.uint32)
        self._waiting = self._waiting[left:]
        return beats.take(places, axis=0, mode="clip"), places < have


def differences(actual: Trace, expected: Trace) -> NDArray[np.bool_]:
    """The clocks on which any output is not the model's."""
    wrong = (actual.ready != expected.ready) | (actual.valid != expected.valid)
    differing = np.flatnonzero(actual.payload != expected.payload) // actual.payload.shape[1]
    wrong[differing] |= expected.valid[differing]
    return wrong


def compare(
    bench: Bench,
    model: CycleModel,
    beats: Words,
    stalls: Stalls,
    *,
    limit: int | None = None,
    most_beats: int | None = None,
    **listeners: Any,
) -> Outcome:
    """Check every clock, or stop after `limit` of them or once `most_beats` are due.

    `listeners` are those of `Referee`.
    """
    bench.start(beats, stalls)
    referee = Referee(bench, stalls, **listeners)
    while limit is None or referee.now < limit:
        batch = bench.batch if limit is None else min(bench.batch, limit - referee.now)
        expected = model.predict(batch)
        clocks = len(expected.ready)
        if not clocks:
            break
        if most_beats is not None:
            due = np.flatnonzero(expected.valid & referee.accepting(clocks))
            if len(due) >= most_beats:
                clocks = int(due[most_beats - 1]) + 1
                expected, limit = expected.first(clocks), referee.now + clocks
            most_beats -= len(due)
        referee.judge(bench.run(clocks), expected)
    return referee.outcome


def _mismatches(
    layout: Any, actual: Trace, expected: Trace, at: int, cycle: int
) -> Iterator[Mismatch]:
    seen, wanted = (
        [
            ("i.ready", int(trace.ready[at])),
            ("o.valid", int(trace.valid[at])),
            *_fields(layout, to_int(trace.payload[at])),
        ]
        for trace in (actual, expected)
    )
    for (signal, hardware), (_, model) in zip(seen, wanted, strict=True):
        if hardware != model:
            yield Mismatch(cycle, signal, hardware, model)


def _fields(layout: Any, payload: int) -> Iterator[tuple[str, int]]:
    for name, offset, shape in leaves(layout, "o.payload"):
        bits = payload >> offset & (1 << shape.width) - 1
        yield name, bits - (bits >> shape.width - 1 << shape.width if shape.signed else 0)

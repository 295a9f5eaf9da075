"""Running a core beside its cycle model. A core is any component with streams `i` and `o`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data
from numpy.typing import NDArray

from .stimulus import Stalls, Words, to_int, window


class Trace(NamedTuple):
    """A core's outputs, with an entry a clock. `payload` means nothing where `valid` is false."""

    ready: NDArray[np.bool_]
    valid: NDArray[np.bool_]
    payload: Words

    def first(self, clocks: int) -> "Trace":
        return Trace(self.ready[:clocks], self.valid[:clocks], self.payload[:clocks])


class Bench(Protocol):
    """A simulated core with a source and a sink."""

    core: Any
    batch: int
    """Clocks to run between two looks at the result."""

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


def compare(
    bench: Bench,
    model: CycleModel,
    beats: Words,
    stalls: Stalls,
    *,
    emitted: Callable[[Words], None] = lambda _: None,
    progress: Callable[[int], None] = lambda _: None,
    limit: int | None = None,
    most_beats: int | None = None,
) -> Outcome:
    """Check every clock, or stop after `limit` of them or once `most_beats` are due.

    `emitted` gets the beats that the hardware sent.
    """
    bench.start(beats, stalls)
    outcome, now, first_input = Outcome(), 0, None
    first_offer = int(np.argmax(stalls.offer))
    while limit is None or now < limit:
        expected = model.predict(bench.batch if limit is None else min(bench.batch, limit - now))
        clocks = len(expected.ready)
        if not clocks:
            break
        accepting = window(stalls.accept, now, clocks)
        if most_beats is not None:
            due = np.flatnonzero(expected.valid & accepting)
            if len(due) >= most_beats:
                clocks = int(due[most_beats - 1]) + 1
                expected, limit = expected.first(clocks), now + clocks
            most_beats -= len(due)
        actual = bench.run(clocks)
        wrong = (actual.ready != expected.ready) | (actual.valid != expected.valid)
        differing = np.flatnonzero(actual.payload != expected.payload) // actual.payload.shape[1]
        wrong[differing] |= expected.valid[differing]
        outcome.mismatches += int(np.count_nonzero(wrong))
        if outcome.mismatches and outcome.first_mismatch is None:
            at = int(np.argmax(wrong))
            layout = bench.core.o.payload.shape()
            outcome.first_mismatch = next(_mismatches(layout, actual, expected, at, now + at))

        if first_input is None:
            skip = max(0, first_offer - now)
            if len(takes := np.flatnonzero(actual.ready[skip:])):
                first_input = now + skip + int(takes[0])
        sent = np.flatnonzero(actual.valid & accepting[:clocks])
        if len(sent):
            outcome.beats += len(sent)
            outcome.cycles = now + int(sent[-1]) + 1 - (first_input or 0)
            emitted(actual.payload.take(sent, axis=0))
        now += clocks
        progress(now)
    return outcome


def _mismatches(
    layout: Any, actual: Trace, expected: Trace, at: int, cycle: int
) -> Iterator[Mismatch]:
    seen, wanted = (
        [
            ("i.ready", int(trace.ready[at])),
            ("o.valid", int(trace.valid[at])),
            *_fields("o.payload", layout, to_int(trace.payload[at])),
        ]
        for trace in (actual, expected)
    )
    for (signal, hardware), (_, model) in zip(seen, wanted, strict=True):
        if hardware != model:
            yield Mismatch(cycle, signal, hardware, model)


def _fields(name: str, shape: Any, bits: int) -> Iterator[tuple[str, int]]:
    if isinstance(shape, data.Layout):
        for key, field in shape:
            part = f"{name}[{key}]" if isinstance(key, int) else f"{name}.{key}"
            yield from _fields(part, field.shape, bits >> field.offset)
    else:
        plain = Shape.cast(shape)
        bits &= (1 << plain.width) - 1
        yield name, bits - (bits >> plain.width - 1 << plain.width if plain.signed else 0)

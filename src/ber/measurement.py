"""`Measurement`: what every kind of experiment offers, from one point to a sweep."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cache
from math import inf, log
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..errors import InputError, instance_of, real_number, whole_number
from ..model.codec import Codec
from ..model.rates import shannon_esn0
from . import own, report, snr
from .point import Counts, Point
from .runs import Run, finish

P = TypeVar("P", bound=Counts)

_HIGHEST_DB = 70


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped a sweep. `records` has its finished points."""

    def __init__(self, records: list[report.Record]) -> None:
        super().__init__(f"the {len(records)} finished points are this exception's records")
        self.records = records


class Trial(NamedTuple):
    """The size of what is sent and judged as one: a symbol, a word or a burst."""

    bits: int
    samples: int
    first_batch: int  # in samples
    largest_batch: int


class Measurement(ABC, Generic[P]):
    """One curve. Eb is the energy that the data subcarriers spend on a bit of payload.

    `jobs` shares the work among so many processes. An `executor` runs it in their place, with
    `jobs` batches under way: by default, one for each core here. Neither changes a count.
    """

    scheme: Codec
    channel: Any
    errors: int
    max_bits: int
    seed: int
    label: str | None

    def measure(
        self, ebn0_db: float, *, jobs: int | None = None, executor: Executor | None = None
    ) -> P:
        """One point."""
        run: Any = Run(self, ebn0_db)
        finish([run], jobs, executor)
        return run.point

    def sweep(
        self,
        ebn0_db: Iterable[float] | None = None,
        *,
        esn0_db: Iterable[float] | None = None,
        jobs: int | None = None,
        executor: Executor | None = None,
    ) -> list[report.Record]:
        """A `record` for each Eb/N0 or each Es/N0, as `pandas.DataFrame` and `save_plot` take them.

        Ctrl-C raises `SweepInterrupted`, which holds those that were finished.
        """
        if (ebn0_db is None) == (esn0_db is None):
            raise InputError("give a sweep either ebn0_db or esn0_db")
        given: Any = esn0_db if ebn0_db is None else ebn0_db
        levels = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
        if ebn0_db is None:
            levels = [snr.to_ebn0(self.scheme, snr.check_db("Es/N0", db)) for db in levels]
        runs = [Run(self, db) for db in levels]
        try:
            finish(runs, jobs, executor)
        except KeyboardInterrupt:
            raise SweepInterrupted(finished(runs)) from None
        return finished(runs)

    def threshold(
        self,
        target: float,
        *,
        step: float = 0.25,
        jobs: int | None = None,
        executor: Executor | None = None,
    ) -> float:
        """The Es/N0 in dB at which the BER, word error rate or burst loss falls to `target`.

        It is interpolated between two points `step` apart, and is infinite if a floor lies above.
        """
        target, step = real_number("target", target, 1e-12, 0.4), real_number("step", step, 0.01, 9)
        chances = self.max_bits / (1 if isinstance(self.empty(0), Point) else self._trial.bits)
        if chances * target < 10:
            raise InputError(f"a point would see under ten errors at {target:g}; raise `max_bits`")

        @cache
        def excess(place: int) -> float:
            ebn0_db = snr.to_ebn0(self.scheme, place * step)
            rate = self.measure(ebn0_db, jobs=jobs, executor=executor).rate
            return log((rate or 0.5 / chances) / target)

        # From below, where errors are plenty and points are cheap.
        place = round(shannon_esn0(self.scheme.bits_per_subcarrier) / step)
        while excess(place) > 0:
            if place * step > _HIGHEST_DB:
                return inf
            place += 1 + int(excess(place))
        while excess(place - 1) <= 0:
            place -= 1
        return step * (place + excess(place) / (excess(place - 1) - excess(place)))

    def record(self, point: P) -> report.Record:
        """A point as a flat dictionary, with all that is needed to measure it again."""
        facts = {"curve": str(self), "seed": self.seed, "conditions": own.name_of(self.channel)}
        return report.record(point, facts | self._facts(point))

    @abstractmethod
    def empty(self, ebn0_db: float) -> P:
        """A point with nothing counted."""

    def batch_sizes(self) -> Iterator[int]:
        """The trials in each batch, up to `max_bits`. They start small, as errors may be plenty."""
        trial = self._trial
        left, samples = -(-self.max_bits // trial.bits), trial.first_batch
        while size := min(max(1, samples // trial.samples), left):
            yield size
            left, samples = left - size, min(2 * samples, trial.largest_batch)

    def batch(self, ebn0_db: float, number: int, size: int) -> P:
        """The counts of a point's batch of this number."""
        return self._batch(ebn0_db, size, snr.generator(self.seed, ebn0_db, number))

    def enough(self, point: P) -> bool:
        """Whether a point may stop."""
        return point.failures >= self.errors

    @property
    @abstractmethod
    def _trial(self) -> Trial: ...

    @abstractmethod
    def _batch(self, ebn0_db: float, count: int, rng: np.random.Generator) -> P: ...

    @abstractmethod
    def _facts(self, point: P) -> report.Record:
        """What a record holds beside the point and its scheme."""

    def _check_effort(self) -> None:
        if self.label is not None:
            instance_of("the label", self.label, str, '"my detector"')
        vars(self).update(
            errors=whole_number("the number of errors", self.errors, 1, 10**12),
            max_bits=whole_number("the number of bits", self.max_bits, 1, 10**15),
            seed=whole_number("the seed", self.seed, 0, 2**64 - 1),
        )


def finished(runs: Iterable[Any]) -> list[report.Record]:
    """The records of those runs that are done."""
    return [run.experiment.record(run.point) for run in runs if run.done]

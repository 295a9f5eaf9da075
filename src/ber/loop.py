"""The Monte Carlo loop: ever larger batches, until enough has gone wrong."""

from abc import ABC, abstractmethod
from functools import cache
from math import inf, log
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..errors import InputError, real_number, whole_number
from ..model.codec import Codec
from ..progress import Progress
from . import report, snr
from .point import Counts, Point

P = TypeVar("P", bound=Counts)

_HIGHEST_DB = 70


class Trial(NamedTuple):
    """The size of what is sent and judged as one: a symbol, a word or a burst."""

    bits: int
    samples: int
    first_batch: int  # in samples
    largest_batch: int


class Measurement(ABC, Generic[P]):
    """One curve. A subclass says what a batch of trials does, and this runs the batches."""

    scheme: Codec
    errors: int
    max_bits: int
    seed: int

    def measure(self, ebn0_db: float) -> P:
        """One point. Eb is the energy that the data subcarriers spend on a bit of payload."""
        point, trial = self._empty(ebn0_db), self._trial
        rng = snr.generator(self.seed, point.ebn0_db)
        most, batch = -(-self.max_bits // trial.bits), trial.first_batch
        with Progress(f"{self} at Eb/N0 = {point.ebn0_db:.4g} dB", unit="bits") as progress:
            while not self._enough(point) and point.trials < most:
                count = min(max(1, batch // trial.samples), most - point.trials)
                point.add(self._batch(point.ebn0_db, count, rng))
                progress.update(point.trials * trial.bits)
                batch = min(2 * batch, trial.largest_batch)
        return point

    def threshold(self, target: float, *, step: float = 0.25) -> float:
        """The Es/N0 in dB at which the BER, word error rate or burst loss falls to `target`.

        It is interpolated between two points `step` apart, and is infinite if a floor lies above.
        """
        target, step = real_number("target", target, 1e-12, 0.4), real_number("step", step, 0.01, 9)
        chances = self.max_bits / (1 if isinstance(self._empty(0), Point) else self._trial.bits)
        if chances * target < 10:
            raise InputError(f"a point would see under ten errors at {target:g}; raise `max_bits`")

        @cache
        def excess(place: int) -> float:
            point = self.measure(snr.to_ebn0(self.scheme, place * step))
            return log((point.rate or 0.5 / chances) / target)

        # From below, where errors are plenty and points are cheap.
        place = round(snr.shannon_esn0(self.scheme.bits_per_subcarrier) / step)
        while excess(place) > 0:
            if place * step > _HIGHEST_DB:
                return inf
            place += 1 + int(excess(place))
        while excess(place - 1) <= 0:
            place -= 1
        return step * (place + excess(place) / (excess(place - 1) - excess(place)))

    def record(self, point: P) -> report.Record:
        """A point as a flat dictionary, with all that is needed to measure it again."""
        return report.record(point, {"curve": str(self), "seed": self.seed, **self._facts(point)})

    @property
    @abstractmethod
    def _trial(self) -> Trial: ...

    @abstractmethod
    def _empty(self, ebn0_db: float) -> P: ...

    @abstractmethod
    def _batch(self, ebn0_db: float, count: int, rng: np.random.Generator) -> P: ...

    @abstractmethod
    def _facts(self, point: P) -> report.Record:
        """What a record holds beside the point and its scheme."""

    def _enough(self, point: P) -> bool:
        return point.failures >= self.errors

    def _check_effort(self) -> None:
        vars(self).update(
            errors=whole_number("the number of errors", self.errors, 1, 10**12),
            max_bits=whole_number("the number of bits", self.max_bits, 1, 10**15),
            seed=whole_number("the seed", self.seed, 0, 2**64 - 1),
        )

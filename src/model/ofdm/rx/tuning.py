"""The front end: from a capture as it was recorded to complex samples around 0 Hz."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import ceil

import numpy as np

from ....errors import InputError
from ...arrays import Complexes
from .. import sound
from ..resampling import EDGE, Resampler, resampler, shifted
from .tape import Frames, Tape

MIN_OVERSAMPLE, MAX_OVERSAMPLE = 0.9, 1024  # the usual bins take 0.83 of the sender's rate
_LONGEST_ROW = 1 << 14  # of the resampler, which then meets any ratio to 30 ppm


@dataclass(frozen=True)
class Tuning:
    """One way to read a capture: shift it down by `offset`, in cycles a sample, and filter and
    resample it to 1 / `decimation` of its rate. It is I and Q, or else sound on one `channel`."""

    offset: float = 0
    decimation: float = 1
    channel: int | None = None

    @cached_property
    def ratio(self) -> Fraction:
        """The capture's samples for each of the result's: `decimation`, or very nearly."""
        return Fraction(self.decimation).limit_denominator(int(_LONGEST_ROW / self.decimation))

    @property
    def reach(self) -> int:
        """How many of the capture's samples to each side a sample of the result depends on."""
        return 0 if self.ratio == 1 else self._resampler.margin

    @property
    def _resampler(self) -> Resampler:
        edge = EDGE if self.ratio > 1 else 0.47  # a slow capture has little guard band
        return resampler(self.ratio.denominator, self.ratio.numerator, edge)

    def place(self, sample: int) -> int:
        """Where in the capture a sample of the result lies."""
        return sample if self.decimation == 1 else round(sample * self.ratio)

    def sample(self, place: int) -> int:
        """The inverse of `place`, rounded up."""
        return ceil(place / self.ratio)

    def read(self, tape: Tape, start: int, stop: int, *, scaled: bool = True) -> Complexes:
        """Samples of the result. If `scaled`, their squares neither overflow nor vanish."""
        if self.ratio == 1:
            return self._shifted(tape, start, stop, scaled)
        filter = self._resampler
        (row, skip), rows = divmod(start, filter.given), -(-stop // filter.given)
        places = row * filter.taken - filter.margin, rows * filter.taken + filter.margin
        return filter.rows(self._shifted(tape, *places, scaled))[skip : skip + stop - start]

    def _shifted(self, tape: Tape, start: int, stop: int, scaled: bool) -> Complexes:
        span = tape.span(start, stop, self.channel)
        axes = span.view(span.real.dtype)
        peak = scaled and max(float(axes.max(initial=0)), -float(axes.min(initial=0)))
        if peak and not 1e-2 < peak < 1e5:
            np.ldexp(axes, -np.frexp(peak)[1], out=axes)
        if self.channel is not None:
            span *= 2  # half of a real signal lies at the negative frequencies
        if self.offset:
            return shifted(span, -self.offset, start)
        return span.astype(np.complex64, copy=False)

    def stream(self, pieces: Iterable[Frames]) -> Iterator[Complexes]:
        """The whole result, at the capture's scale."""
        tape, done = Tape(), 0
        for piece in pieces:
            tape.append(piece)
            if (ready := self.sample(tape.end - self.reach)) > done:
                yield self.read(tape, done, done := ready, scaled=False)
                tape.forget(self.place(done) - 2 * self.reach - 2)
        if self.sample(tape.end) > done:
            yield self.read(tape, done, self.sample(tape.end), scaled=False)

    def stretch(self, tape: Tape, start: int, margin: int, final: bool) -> "Stretch":
        """From place `start` to the tape's end, and `margin` samples more to each side."""
        first, end = self.sample(start) - margin, self.sample(tape.end)
        samples = self.read(tape, first, end + margin)
        return Stretch(samples, first, end - first, final, self, tape)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Tuned `samples`, from number `first` on. The capture reaches to index `end` of them, and
    goes on later unless it is `final`."""

    samples: Complexes
    first: int
    end: int
    final: bool
    tuning: Tuning
    tape: Tape

    @property
    def captured(self) -> slice:
        """The samples that are not the silence around the capture."""
        return slice(max(0, -self.first), self.end)

    def place(self, index: int) -> int:
        return self.tuning.place(self.first + index)

    def index(self, place: int) -> int:
        return self.tuning.sample(place) - self.first

    def recorded(self, start: int, stop: int) -> Frames:
        """What the capture held between two indices, as real numbers."""
        span = self.tape.span(self.place(start), self.place(stop), self.tuning.channel)
        return span.view(span.real.dtype)

    def holding(self, samples: Complexes) -> "Stretch":
        return replace(self, samples=samples)


def tunings(channels: int | None, rate: float | None, offset: float | None) -> list[Tuning]:
    """The ways to read complex samples, or so many `channels` of real ones at `rate`."""
    found = [Tuning(offset or 0)] * (channels in (None, 2))
    if channels and rate and sound.MIN_RATE <= rate <= sound.MAX_RATE:
        centre = offset or sound.CARRIER / rate
        found += [Tuning(centre, rate / sound.BASEBAND_RATE, each) for each in range(channels)]
    if found:
        return found
    raise InputError(
        f"the sound has {rate or 0:,.0f} samples a second, and the band up to 10 kHz needs "
        f"{sound.MIN_RATE:,} to {sound.MAX_RATE:,}; record it again at {sound.SOUND_RATE:,}"
    )

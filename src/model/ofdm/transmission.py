"""`Transmission`: a payload of any length as a stream of bursts, quickly, in a burst's memory.

It gives what modulator.py defines, in single precision and for many bursts at once.
"""

import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, whole_number
from ..arrays import Complexes, Reals
from ..burst import header, payload
from ..burst.scheme_field import name_scheme
from ..fec import spreading
from ..fec.scheme import AnyScheme
from . import header_code
from .layout import Bins, Layout, pilot_values
from .levels import Samples, axes, levelled
from .modulator import burst_length
from .resampling import resample
from .sound import STEPS, check_layout, to_sound
from .window import Section, windowed

DEFAULT_BURST_BYTES = 1500
MAX_GAP, MAX_OVERSAMPLE = 10**9, 64
_BATCH = 1 << 19  # samples mapped at once
_PIECE = 1 << 17  # samples transformed at once, which stay in the cache


@dataclass(frozen=True)
class Transmission:
    """`gap` and `window` count samples before oversampling.

    The samples are complex, or with `sound` real. They are bound for integers of `width` bits, or
    for floating point if that is None. With `fill`, every burst is raised to full scale.
    """

    layout: Layout
    gap: int = 0
    window: int = 0
    oversample: int = 1
    width: int | None = None
    sound: bool = False
    fill: bool = False

    def __post_init__(self) -> None:
        longest = min(self.layout.cp, self.layout.fft // 2)
        vars(self).update(
            gap=whole_number("`gap`", self.gap, 0, MAX_GAP),
            window=whole_number("`window`, which overlaps the prefix,", self.window, 0, longest),
            oversample=whole_number("`oversample`", self.oversample, 1, MAX_OVERSAMPLE),
            width=None if self.width is None else whole_number("`width`", self.width, 2, 32),
        )
        if self.sound:
            check_layout(self.layout)

    @property
    def steps(self) -> int:
        """The samples that are given for each one of a burst."""
        return STEPS if self.sound else self.oversample

    def of_bytes(
        self, scheme: AnyScheme, chunks: Iterable[bytes], burst_bytes: int, transfer: int
    ) -> Iterator[Samples]:
        """The bursts of one transfer, from its bytes in chunks of any size. None of them clips."""
        self.layout.check_holds(scheme.n)
        ends: deque[tuple[int, bool]] = deque()
        sections = self._bursts(scheme, chunks, burst_bytes, transfer, ends)
        limit = 1 - 2.0 ** (1 - min(self.width or 16, 16))
        return levelled(self._shaped(sections), ends, limit, self.fill)

    def of_values(self, batches: Iterable[Complexes]) -> Iterator[Samples]:
        """One preamble, then batches of (symbols, n) subcarrier values with pilots."""
        rows = self._payload((batch.reshape(1, -1) for batch in batches), self.layout.data_bins, 0)
        return self._shaped(chain([self._preamble(1)], rows))

    def length(self, scheme: AnyScheme, size: int, burst_bytes: int) -> int:
        """The samples that `of_bytes` gives for `size` bytes."""
        full = max(size - 1, 0) // burst_bytes
        period = burst_length(scheme, self.layout, burst_bytes, last=False) + self.gap
        last = burst_length(scheme, self.layout, size - full * burst_bytes)
        return (full * period + last + self.window) * self.steps

    def raw_length(self, symbols: int) -> int:
        """The samples that `of_values` gives."""
        plain = self.layout.preamble_length + symbols * self.layout.symbol_length
        return (plain + self.window) * self.steps

    def rounded(self, samples: Samples) -> Samples:
        """As integers of `width` bits hold them, saturated, with full scale still at 1."""
        if self.width is None:
            return samples
        steps = self.integers(samples)
        steps *= 2.0 ** (1 - self.width)
        return steps if self.sound else steps.view(np.result_type(steps, np.complex64))

    def integers(self, samples: Samples, peak: float = np.inf) -> Reals:
        """The whole numbers behind `rounded`: I and Q in turn, or the sound. `peak` bounds them."""
        assert self.width is not None
        limit, parts = 1 << self.width - 1, axes(samples)
        steps = np.multiply(parts, limit, dtype=np.float64 if self.width > 24 else None)
        np.rint(steps, out=steps)
        return steps if peak * limit <= limit - 1 else steps.clip(-limit, limit - 1, out=steps)

    def _shaped(self, sections: Iterable[Section]) -> Iterator[Samples]:
        pieces = windowed(sections, self.layout.fft, self.window)
        if self.sound:
            return to_sound(pieces)
        if self.oversample == 1:
            return pieces
        return resample(pieces, self.oversample, 1, self.layout.edge)

    def _bursts(
        self,
        scheme: AnyScheme,
        chunks: Iterable[bytes],
        burst_bytes: int,
        transfer: int,
        ends: deque[tuple[int, bool]],
    ) -> Iterator[Section]:
        """Before a burst's samples, or a long gap's, `ends` gets the place where they will end."""
        layout, name = self.layout, name_scheme(scheme)
        period = burst_length(scheme, layout, burst_bytes, last=False) + self.gap
        bins = layout.data_bins[spreading.subcarriers(layout.n) if scheme.coded else slice(None)]
        abreast, first, crc = max(1, _PIECE // period), 0, 0
        for cuts, last in _batches(chunks, burst_bytes, max(1, _BATCH // period)):
            numbers = range(first, first := first + len(cuts))
            check_burst_count(numbers.stop)
            shared: dict[str, Any] = {"scheme": name, "length": len(cuts[0]), "transfer": transfer}
            packed = b"".join(header.Header(number=n, last=last, **shared).pack() for n in numbers)
            crc = zlib.crc32(b"".join(cuts), crc)
            framed = [payload.framed(cut, crc if last else None) for cut in cuts]
            chips, bits = header_code.encode(layout, packed), payload.scrambled_bits(scheme, framed)
            gap = 0 if last else self.gap
            if not last:
                stops = [*range(period - gap + _PIECE, period, _PIECE), period]
                places = product(numbers, stops)
                ends.extend(((n * period + at) * self.steps, at == stops[0]) for n, at in places)
            if period > _BATCH and not scheme.coded:
                step = _BATCH // layout.symbol_length * scheme.bits_per_word
                parts = (bits[:, at : at + step] for at in range(0, bits.size, step))
                batches = (payload.word_values(scheme, part) for part in parts)
                yield from self._sections(chips, batches, bins, gap)
                continue
            values = payload.word_values(scheme, bits, single=True)
            for row in range(0, len(cuts), abreast):
                rows = slice(row, row + abreast)
                sections = self._sections(chips[rows], [values[rows]], bins, gap)
                yield from [Section.joined(sections)] if abreast > 1 else sections

    def _sections(
        self, chips: Reals, values: Iterable[Complexes], bins: Bins, gap: int
    ) -> Iterator[Section]:
        """`chips` and each of `values` have a row for each burst."""
        yield self._preamble(len(chips))
        yield self._symbols(chips.reshape(len(chips), -1), self.layout.header_bins, 0)
        yield from self._payload(values, bins, chips.shape[1])
        for start in range(0, gap, _PIECE):
            yield Section.silence(len(chips), min(_PIECE, gap - start))

    def _preamble(self, count: int) -> Section:
        samples = np.tile(self.layout.preamble.astype(np.complex64), (count, 1))
        return Section.of_fields(samples, self.layout.short_length)

    def _payload(self, batches: Iterable[Complexes], bins: Bins, first: int) -> Iterator[Section]:
        step = _PIECE // self.layout.symbol_length * len(bins)
        for values in batches:
            for at in range(0, values.shape[1], step):
                yield self._symbols(values[:, at : at + step], bins, first + at // len(bins))
            first += values.shape[1] // len(bins)

    def _symbols(self, values: Complexes | Reals, bins: Bins, first: int) -> Section:
        """Each row of `values` goes on the `bins` of one symbol after another, and then zeros."""
        layout, (count, given) = self.layout, values.shape
        symbols = -(-given // len(bins))
        # Gathering spectra from the values, a zero and both pilots is quicker than scattering.
        tones = np.empty((count, given + 3), np.complex64)
        tones[:, :given], tones[:, given:] = values, (0, 1, -1)
        tones.view(np.float32)[...] *= layout.scale * layout.fft
        sources = _sources(layout, bins.tobytes(), given, first)
        time: NDArray[Any] = np.empty((count, symbols, layout.symbol_length), np.complex64)
        np.fft.ifft(tones.take(sources, axis=1, mode="clip"), out=time[..., layout.cp :])
        time[..., : layout.cp] = time[..., layout.fft :]
        return Section.of_fields(time.reshape(count, -1), layout.symbol_length)


@lru_cache(maxsize=4)
def _sources(layout: Layout, packed_bins: bytes, given: int, first: int) -> Bins:
    """For each symbol and bin, its place among `given` values and then 0, 1 and -1."""
    bins = np.frombuffer(packed_bins, np.intp)
    symbols = -(-given // len(bins))
    sources = np.full((symbols, layout.fft), given)
    sources[:, bins] = np.arange(symbols * len(bins)).clip(0, given).reshape(symbols, -1)
    sources[:, layout.pilot_bins] = given + 1 + (pilot_values(first, symbols) < 0)
    return sources


def check_burst_count(count: int) -> None:
    if count > header.MAX_BURSTS:
        raise InputError(
            f"a transfer holds at most {header.MAX_BURSTS:,} bursts, and this one needs more; "
            f"raise `burst_bytes` (up to {header.MAX_LENGTH}), or split the file"
        )


def _batches(chunks: Iterable[bytes], size: int, most: int) -> Iterator[tuple[list[bytes], bool]]:
    """Lists of up to `most` payloads of `size`, then the last payload alone and marked."""
    held = b""
    for chunk in chunks:
        held += chunk
        full = (len(held) - 1) // size * size if held else 0  # a byte must stay for the last
        for start in range(0, full, most * size):
            places = range(start, min(start + most * size, full), size)
            yield [held[place : place + size] for place in places], False
        held = held[full:]
    yield [held], True
